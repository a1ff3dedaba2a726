//! The pass `testability`: the structural measures of any RTL design.

pub mod balanced;
pub mod cycles;

use crate::sequential_depth;
use crate::unit_depth::unit_depth;
use kensa_plugin::model::datapath::{Kind, Rtl, Structure};
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    PassSpec::new("testability", "Measure the depths, loops, reconvergence and area of RTL")
        .help(
            "Depths count the registers between the input registers and the output registers, \
             and status counts as an output. Loops through different units count apart, and a \
             register that only holds is no loop. `scan_registers` cuts every loop. Where a count \
             would take too long it is a bound, and its `_exact` metric is false.",
        )
        .needs("rtl")
        .optional(
            "steps",
            ParamKind::integer(1..=1000),
            "The steps over which reconvergence is counted; by default the controller's, or 4.",
        )
}

/// The size and the sequential depth.
pub fn summary(rtl: &Rtl) -> Report {
    let structure = Structure::of_rtl(rtl);
    Report::new()
        .metric("registers", rtl.registers().count())
        .metric("units", rtl.units().count())
        .metric("muxes", rtl.all(Kind::Mux).count())
        .metric(
            "mux_inputs",
            rtl.all(Kind::Mux).map(|id| rtl[id].data_inputs().len()).sum::<usize>(),
        )
        .metric("area", rtl.ids().map(|id| rtl.area(id)).sum::<u64>())
        .metric("sequential_depth", sequential_depth::depth(&structure, &structure.depths()).0)
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    Ok(measure(&design.get()?, params.optional("steps")?))
}

pub fn measure(rtl: &Rtl, steps: Option<u32>) -> Report {
    let structure = Structure::of_rtl(rtl);
    let (depths, transfers) = (structure.depths(), structure.transfers());
    let (registers, units): (Vec<_>, Vec<_>) = (rtl.registers().collect(), rtl.units().collect());
    let ports = || units.iter().flat_map(|&it| &rtl[it].inputs).map(|it| depths.input(it.index()));
    let combined = |unit: usize| unit_depth(&structure, &depths, unit);
    let loops = cycles::count_loops(registers.len(), &transfers);
    let (scanned, exact) = cycles::scan_registers(registers.len(), &transfers);
    let steps =
        steps.unwrap_or(rtl.controller.as_ref().map_or(4, |fsm| fsm.states.len() as u32 - 1));
    let structures = balanced::balanced_structures(registers.len(), &transfers, steps, true);
    let unit_rows = units.iter().map(|&id| {
        let input = |side: usize| rtl[id].inputs.get(side).and_then(|it| depths.input(it.index()));
        row![
            rtl[id].name.as_str(),
            input(0),
            input(1),
            depths.output(id.index()),
            combined(id.index())
        ]
    });
    let register_rows = registers.iter().enumerate().map(|(at, &id)| {
        row![
            rtl[id].name.as_str(),
            depths.input(id.index()),
            depths.output(id.index()),
            scanned.contains(&at)
        ]
    });
    summary(rtl)
        .metric("unit_depth", units.iter().map(|it| combined(it.index())).max().unwrap_or(0))
        .metric("unit_input_depth", ports().flatten().max().unwrap_or(0))
        .metric(
            "unit_output_depth",
            units.iter().filter_map(|it| depths.output(it.index())).max().unwrap_or(0),
        )
        .metric("constant_inputs", ports().filter(Option::is_none).count())
        .metric("self_loops", loops.own)
        .metric("global_loops", loops.global)
        .metric("loop_depth", loops.depth)
        .metric("loops_exact", loops.exact)
        .metric("reconvergences", structures.values().sum::<u64>())
        .metric("scan_registers", scanned.len())
        .metric("scan_registers_exact", exact)
        .table(
            "units",
            &["unit", "left_depth", "right_depth", "output_depth", "unit_depth"],
            unit_rows,
        )
        .table("registers", &["register", "input_depth", "output_depth", "scan"], register_rows)
        .table(
            "reconvergence",
            &["depth", "paths", "count"],
            structures.iter().map(|(key, &count)| row![key.0, key.1, count]),
        )
}
