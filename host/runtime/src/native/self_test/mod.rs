//! The host's side of X-filling and field self-test.

mod pass;

use crate::{Registry, Writer};
use kensa_formats::x_filling::{opb, self_test};
use kensa_model::symbolic::{Problem, SelfTest, StatusSequence};

pub fn register(registry: &mut Registry) {
    registry.add_kind::<Problem>(|problem, _| problem.validate());
    registry.add_kind::<SelfTest>(|test, _| test.validate());
    registry.add_kind::<StatusSequence>(|sequence, design| {
        sequence.validate(&*design.find().ok_or("a status sequence needs an RTL design")?)
    });
    registry.add_writer(Writer {
        kind: "pseudo-boolean",
        needs: &["pseudo-boolean"],
        extensions: &["opb"],
        write: |design, _| Ok(opb::write(&*design.get()?)),
    });
    registry.add_writer(Writer {
        kind: "self-test",
        needs: &["self-test"],
        extensions: &["v"],
        write: |design, _| Ok(self_test::write(&*design.get()?)),
    });
    registry.add_pass(pass::spec(), pass::run);
}
