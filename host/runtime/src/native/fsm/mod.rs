//! State machines: their format and passes.

mod atpg;
mod grade;
mod replay;
mod synth;

use crate::{Reader, Registry, Writer};
use kensa_formats::kiss2;
use kensa_model::Artifact;
use kensa_model::fsm::{Fsm, FsmTests, StateCodes};
use std::sync::Arc;

pub fn register(registry: &mut Registry) {
    registry.add_kind::<Fsm>(|fsm, _| fsm.validate());
    registry.add_kind::<StateCodes>(|codes, design| {
        codes.validate(&*design.find().ok_or("state codes need a state machine")?)
    });
    registry.add_kind::<FsmTests>(|tests, design| {
        tests.validate(&*design.find().ok_or("these tests need a state machine")?)
    });
    register_kiss2(registry);
    registry.add_pass(synth::spec(), synth::run);
    registry.add_pass(atpg::spec(), atpg::run);
    registry.add_pass(replay::spec(), replay::run);
    registry.add_pass(grade::spec(), grade::run);
}

fn register_kiss2(registry: &mut Registry) {
    registry.add_reader(Reader {
        makes: "fsm",
        extensions: &["kiss2", "kiss"],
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
    registry.add_writer(Writer {
        kind: "fsm",
        needs: &["fsm"],
        extensions: &["kiss2", "kiss"],
        write: |design, _| Ok(kiss2::write(&*design.get()?, design.find().as_deref())),
    });
}
