//! State machines: their format and passes.

use crate::{Reader, Registry, Writer};
use kensa_formats::kiss2;
use kensa_model::fsm::{Fsm, FsmTests, StateCodes};
use kensa_model::{Artifact, Netlist};

pub fn register(registry: &mut Registry) {
    registry.add_kind::<Fsm>(|fsm, _| fsm.validate());
    registry.add_kind::<StateCodes>(|codes, design| {
        codes.validate(&*design.find().ok_or("state codes need a state machine")?)
    });
    registry.add_kind::<FsmTests>(|tests, design| {
        tests.validate(&*design.find().ok_or("these tests need a state machine")?)
    });
    register_kiss2(registry);
}

fn register_kiss2(registry: &mut Registry) {
    registry.add_reader(Reader {
        makes: "fsm",
        extensions: &["kiss2", "kiss"],
        recognise: kiss2::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "a state machine")?;
            let (fsm, codes) = kiss2::read(source, &mut loader.warnings)?;
            let netlist = loader.design.shared(Netlist::KIND).cloned();
            loader.design.set(fsm);
            codes.into_iter().for_each(|codes| loader.design.set(codes));
            // A netlist given beside the table is the user's own implementation of it.
            if let Some(netlist) = netlist {
                let sources = Netlist::DERIVED_FROM.iter().map(|&kind| kind.into()).collect();
                loader.design.set_shared(Netlist::KIND, netlist, sources);
            }
            Ok(())
        },
    });
    registry.add_writer(Writer {
        kind: "fsm",
        needs: &["fsm"],
        extensions: &["kiss2", "kiss"],
        write: |design, _| Ok(kiss2::write(&*design.get()?, design.find().as_deref())),
    });
}
