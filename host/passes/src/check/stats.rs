//! The `stats` pass.

use kensa_core::{Context, Result};
use kensa_engine::{Collapse, FaultList};
use kensa_model::{Netlist, PassSpec, Report, row};
use std::collections::BTreeMap;

pub fn spec() -> PassSpec {
    PassSpec::new("stats", "Count the inputs, outputs, flip-flops, gates and faults")
        .help(
            "Gates include buffers and inverters. Lines are stems and fanout branches, each with \
             two faults; `faults` counts their classes under gate-level equivalence. Depth is the \
             most gates on a path between inputs, outputs and flip-flops.",
        )
        .needs("netlist")
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let netlist = context.design.get::<Netlist>()?;
    let faults = FaultList::new(&netlist, Collapse::Gates)?;
    let mut depths = vec![0u32; netlist.nets.len()];
    let mut counts: BTreeMap<String, usize> = BTreeMap::new();
    for net in netlist.evaluation_order()?.into_iter().filter(|&net| netlist[net].gate.is_logic()) {
        let deepest = netlist[net].fanin.iter().map(|fanin| depths[fanin.index()]).max();
        depths[net.index()] = deepest.unwrap_or(0) + 1;
        *counts.entry(format!("{:?}", netlist[net].gate).to_lowercase()).or_default() += 1;
    }
    let mut report = Report::new()
        .metric("inputs", netlist.inputs.len())
        .metric("outputs", netlist.outputs.len())
        .metric("flops", netlist.flops.len())
        .metric("scan_flops", netlist.scanned().count())
        .metric("gates", netlist.gate_count());
    report = report
        .metric("depth", depths.into_iter().max().unwrap_or(0))
        .metric("lines", faults.uncollapsed() / 2)
        .metric("faults", faults.faults().len());
    Ok(report.table("gates", &["gate", "count"], counts.into_iter().map(|(gate, n)| row![gate, n])))
}
