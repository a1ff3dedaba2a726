//! Lets a test use the services by hand.

use crate::formats::Script;
use kensa_plugin::bindings::kensa::dft::editing;
use kensa_plugin::prelude::*;
use std::hint::black_box;

pub fn call_spec() -> PassSpec {
    let spec = PassSpec::new("call", "Run passes").may_make("netlist").may_make("patterns");
    spec.param("passes", ParamKind::Text, "stats", "Which.")
        .param("keep", ParamKind::integer(0..=1024), "0", "The MiB that it takes first.")
        .param("notes", ParamKind::integer(0..=1024), "0", "The messages that it logs first.")
}

pub fn call(design: &mut Design, params: &Params) -> Result<Report> {
    let _kept = black_box(vec![1u8; params.get::<usize>("keep")? << 20]);
    (0..params.get("notes")?).for_each(|_: u32| kensa_plugin::note("first"));
    design.run(params.text("passes").unwrap_or_default())
}

pub fn apply_spec() -> PassSpec {
    let spec = PassSpec::new("apply", "Apply each list of edits that was read").needs("script");
    spec.makes("netlist").optional("pins", ParamKind::Text, "The inputs that the edits may take.")
}

pub fn apply(design: &mut Design, _: &Params) -> Result<Report> {
    let mut report = Report::new();
    for edits in design.get::<Script>()?.0 {
        report.metrics = serde_json::from_str(&editing::apply(design.raw(), &edits)?)?;
    }
    Ok(report)
}

pub fn measure_spec() -> PassSpec {
    PassSpec::new("measure", "Show what the host tells of the design").needs("netlist")
}

pub fn measure(design: &mut Design, _: &Params) -> Result<Report> {
    let netlist = design.get::<Netlist>()?;
    let name = |net: NetId| netlist[net].name.as_str();
    let nets = netlist.ids().zip(design.testability()).map(|(net, own)| {
        row![name(net), own.zero, own.one, own.observe, own.chance_one, own.chance_observed]
    });
    let counts = design.find::<Patterns>()?.map(|patterns| design.switching(&patterns));
    let counts = counts.into_iter().flatten();
    let counts =
        counts.map(|own| row![own.load, own.unload, own.launch, own.capture, own.capture_cells]);
    let faults = design.graded_faults().unwrap_or_default().into_iter().map(|own| {
        row![
            own.fault.name(&netlist),
            format!("{:?}", own.class).replace("FaultClass::", ""),
            &*own.reason
        ]
    });
    let orders = netlist.shift_orders();
    let chains =
        orders.iter().map(|cells| Vec::from_iter(cells.iter().map(|cell| name(cell.flop))));
    Ok(Report::new()
        .metric("wires", Vec::from_iter(design.data_wires().into_iter().map(name)))
        .metric("chains", Vec::from_iter(chains))
        .table("nets", &["net", "zero", "one", "observe", "chance", "seen"], nets)
        .table("switching", &["load", "unload", "launch", "capture", "cells"], counts)
        .table("faults", &["fault", "class", "reason"], faults))
}
