//! State machines: their checks and their format.

use kensa_core::{Catalogue, Reader, Writer};
use kensa_formats::behaviours::kiss2;
use kensa_model::Artifact;
use kensa_model::fsm::{Fsm, FsmTests, StateCodes};
use std::sync::Arc;

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Fsm>(|fsm, _| fsm.validate());
    catalogue.add_kind::<StateCodes>(|codes, design| {
        codes.validate(&*design.find().ok_or("state codes need a state machine")?)
    });
    catalogue.add_kind::<FsmTests>(|tests, design| {
        tests.validate(&*design.find().ok_or("these tests need a state machine")?)
    });
    register_kiss2(catalogue);
}

fn register_kiss2(catalogue: &mut Catalogue) {
    catalogue.add_reader(Reader {
        makes: "fsm",
        extensions: &["kiss2", "kiss", "blif"],
        recognise: kiss2::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "a state machine")?;
            let (fsm, codes) = kiss2::read(source, &mut loader.warnings)?;
            // A netlist given beside the table is the user's own implementation of it, and stays.
            let sources = Fsm::DERIVED_FROM.iter().map(|&kind| kind.into()).collect();
            loader.design.put(Fsm::KIND, Arc::new(fsm), sources, false);
            codes.into_iter().for_each(|codes| loader.design.set(codes));
            Ok(())
        },
    });
    catalogue.add_writer(Writer {
        kind: "fsm",
        needs: &["fsm"],
        extensions: &["kiss2", "kiss"],
        write: |design, _| Ok(kiss2::write(&*design.get()?, design.find().as_deref())),
    });
}
