//! The pass `bind`.

use kensa_plugin::model::datapath::{Behaviour, Binding, Schedule, Structure, build_rtl};
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    PassSpec::new("bind", "Give operations their units and variables their registers, and build the RTL")
        .needs("behaviour")
        .needs("schedule")
        .makes("binding")
        .makes("rtl")
        .makes("fsm")
        .param("method", ParamKind::choice(&["left-edge"]), "left-edge", "The algorithm.")
}

pub fn run(design: &mut Design, _params: &Params) -> Result<Report> {
    let (behaviour, schedule) = (design.get::<Behaviour>()?, design.get::<Schedule>()?);
    let binding = Binding::left_edge(&behaviour, &schedule);
    binding.validate(&behaviour, &schedule)?;
    let built = build_rtl(&behaviour, &schedule, &binding)?;
    design.set(&binding)?;
    design.run("build-rtl")?;
    let structure = Structure::of_rtl(&built.rtl);
    let depth = structure.sequential_depths(&structure.depths()).max().unwrap_or(0);
    Ok(Report::new()
        .metric("registers", built.registers.len())
        .metric("units", built.units.len())
        .metric("sequential_depth", depth))
}
