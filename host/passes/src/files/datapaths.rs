//! Behaviours and RTL: their checks and formats.

use crate::synthesise::elaborate::set_rtl;
use kensa_core::{Catalogue, Design, Reader, Writer};
use kensa_formats::behaviours::{beh, dfg, picture, rtl, verilog};
use kensa_model::datapath::{Behaviour, Binding, Rtl, Schedule};
use std::sync::Arc;

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Behaviour>(|behaviour, _| behaviour.validate());
    catalogue.add_kind::<Schedule>(|schedule, design| schedule.validate(&*behaviour_of(design)?));
    catalogue.add_kind::<Binding>(|binding, design| {
        let schedule = design.find::<Schedule>().ok_or("a binding needs a schedule")?;
        // Artifacts that change together are checked in any order.
        let behaviour = behaviour_of(design)?;
        schedule.validate(&behaviour)?;
        binding.validate(&behaviour, &schedule)
    });
    catalogue.add_kind::<Rtl>(|rtl, _| rtl.validate());
    register_readers(catalogue);
    register_writers(catalogue);
}

fn behaviour_of(design: &Design) -> Result<Arc<Behaviour>, String> {
    let behaviour = design.find::<Behaviour>().ok_or("it needs a behaviour")?;
    behaviour.validate().map(|()| behaviour)
}

fn register_readers(catalogue: &mut Catalogue) {
    catalogue.add_reader(Reader {
        makes: "behaviour",
        extensions: &["beh"],
        recognise: beh::recognise,
        read: |sources, loader| {
            let behaviour = beh::read(loader.single(sources, "a behaviour")?)?;
            loader.design.set(behaviour);
            Ok(())
        },
    });
    catalogue.add_reader(Reader {
        makes: "behaviour",
        extensions: &["dot", "gv"],
        recognise: dfg::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "a behaviour")?;
            let behaviour = dfg::read_with_warnings(source, &mut loader.warnings)?;
            loader.design.set(behaviour);
            Ok(())
        },
    });
    catalogue.add_reader(Reader {
        makes: "rtl",
        extensions: &["rtl"],
        recognise: rtl::recognise,
        read: |sources, loader| {
            let rtl = rtl::read(loader.single(sources, "an RTL design")?)?;
            set_rtl(&mut loader.design, rtl);
            Ok(())
        },
    });
}

fn register_writers(catalogue: &mut Catalogue) {
    let writer = |extensions, write| Writer { kind: "rtl", needs: &["rtl"], extensions, write };
    catalogue.add_writer(writer(&["rtl"], |design, _| Ok(rtl::write(&*design.get()?))));
    catalogue.add_writer(writer(&["v"], |design, _| Ok(verilog::write(&*design.get()?))));
    catalogue.add_writer(writer(&["dot"], |design, _| Ok(picture::write(&*design.get()?))));
}
