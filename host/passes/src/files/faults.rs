//! Lists of faults: their checks, reader and writer.

use crate::grade::listing::{GradedFaults, ListedFaults};
use kensa_core::{Catalogue, Reader, Writer};
use kensa_formats::logs::fault_list;
use kensa_model::conditional::ConditionalFaults;

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<ConditionalFaults>(|faults, design| {
        if ["stuck-at", "transition"].iter().any(|own| faults.model.eq_ignore_ascii_case(own)) {
            return Err(
                "only the host lists the faults of that model; give yours another name".into()
            );
        }
        faults.validate(&*design.find().ok_or("conditional faults need a netlist")?)
    });
    catalogue.add_kind::<GradedFaults>(|faults, design| faults.validate(design.find().as_deref()));
    catalogue.add_kind::<ListedFaults>(|_, _| Ok(()));
    catalogue.add_reader(Reader {
        makes: "fault-list",
        extensions: &["csv", "faults"],
        recognise: fault_list::recognise,
        read: |sources, loader| {
            let listed = ListedFaults::read(loader.single(sources, "a fault list")?)?;
            loader.design.set(listed);
            Ok(())
        },
    });
    catalogue.add_writer(Writer {
        kind: "faults",
        needs: &["graded-faults"],
        extensions: &["faults"],
        write: |design, _| design.get::<GradedFaults>()?.write(design),
    });
}
