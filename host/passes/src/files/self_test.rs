//! The artifacts of X-filling and field self-test, and their formats.

use kensa_core::{Catalogue, Writer};
use kensa_formats::behaviours::{opb, self_test};
use kensa_model::symbolic::{Problem, SelfTest, StatusSequence};

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Problem>(|problem, _| problem.validate());
    catalogue.add_kind::<SelfTest>(|test, _| test.validate());
    catalogue.add_kind::<StatusSequence>(|sequence, design| {
        sequence.validate(&*design.find().ok_or("a status sequence needs an RTL design")?)
    });
    catalogue.add_writer(Writer {
        kind: "pseudo-boolean",
        needs: &["pseudo-boolean"],
        extensions: &["opb"],
        write: |design, _| Ok(opb::write(&*design.get()?)),
    });
    catalogue.add_writer(Writer {
        kind: "self-test",
        needs: &["self-test"],
        extensions: &["v"],
        write: |design, _| Ok(self_test::write(&*design.get()?)),
    });
}
