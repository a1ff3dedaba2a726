//! Behaviours and RTL: their formats and passes.

pub mod sequential;

mod cosimulate;
mod elaborate;

use crate::{Design, Reader, Registry, Writer};
use kensa_formats::datapath::{beh, dfg, picture, rtl, verilog};
use kensa_model::datapath::{Behaviour, Binding, Rtl, Schedule};
use std::sync::Arc;

pub fn register(registry: &mut Registry) {
    registry.add_kind::<Behaviour>(|behaviour, _| behaviour.validate());
    registry.add_kind::<Schedule>(|schedule, design| schedule.validate(&*behaviour_of(design)?));
    registry.add_kind::<Binding>(|binding, design| {
        let schedule = design.find::<Schedule>().ok_or("a binding needs a schedule")?;
        // Artifacts that change together are checked in any order.
        let behaviour = behaviour_of(design)?;
        schedule.validate(&behaviour)?;
        binding.validate(&behaviour, &schedule)
    });
    registry.add_kind::<Rtl>(|rtl, _| rtl.validate());
    register_readers(registry);
    register_writers(registry);
    registry.add_pass(elaborate::build_spec(), elaborate::build);
    registry.add_pass(elaborate::spec(), elaborate::run);
    registry.add_pass(cosimulate::spec(), cosimulate::run);
}

fn behaviour_of(design: &Design) -> Result<Arc<Behaviour>, String> {
    let behaviour = design.find::<Behaviour>().ok_or("it needs a behaviour")?;
    behaviour.validate().map(|()| behaviour)
}

/// Sets the RTL, and its controller as the design's state machine.
fn set_rtl(design: &mut Design, rtl: Rtl) {
    let controller = rtl.controller.clone();
    design.set(rtl);
    controller.into_iter().for_each(|fsm| design.set(fsm));
}

fn register_readers(registry: &mut Registry) {
    registry.add_reader(Reader {
        makes: "behaviour",
        extensions: &["beh"],
        recognise: beh::recognise,
        read: |sources, loader| {
            let behaviour = beh::read(loader.single(sources, "a behaviour")?)?;
            loader.design.set(behaviour);
            Ok(())
        },
    });
    registry.add_reader(Reader {
        makes: "behaviour",
        extensions: &["dot", "gv"],
        recognise: dfg::recognise,
        read: |sources, loader| {
            let behaviour = dfg::read(loader.single(sources, "a behaviour")?)?;
            loader.design.set(behaviour);
            Ok(())
        },
    });
    registry.add_reader(Reader {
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

fn register_writers(registry: &mut Registry) {
    let writer = |extensions, write| Writer { kind: "rtl", needs: &["rtl"], extensions, write };
    registry.add_writer(writer(&["rtl"], |design, _| Ok(rtl::write(&*design.get()?))));
    registry.add_writer(writer(&["v"], |design, _| Ok(verilog::write(&*design.get()?))));
    registry.add_writer(writer(&["dot"], |design, _| Ok(picture::write(&*design.get()?))));
}
