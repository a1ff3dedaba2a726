//! The `z-dfd` pass.

mod exact;
mod insert;
mod paper;

use crate::study::Study;
use crate::z_dfd::Order;
use kensa_plugin::prelude::*;

/// What a method chose, and what that does for the original circuit's detected faults.
struct Choice {
    candidates: usize,
    /// In the netlist's order.
    points: Vec<NetId>,
    /// Before and after.
    np: [u64; 2],
    undistinguished: [u64; 2],
    /// The method's own metrics and tables.
    details: Report,
}

pub fn spec() -> PassSpec {
    Study::spec(PassSpec::new("z-dfd", "Insert observation points that help the patterns tell faults apart"))
        .help(
            "The exact method picks the points that split the most pairs of faults with the same responses. \
             The other two are those of Pomeranz, Venkataraman and Reddy: they start from every point that \
             passes three rules, and remove points, in a random or a heuristic order, while N_p stays \
             under a rising target.\n\n\
             The netlist gains an output or a scan flip-flop for each point, and the patterns follow. The \
             pairs counted are always those of the original circuit's detected faults.",
        )
        .makes("netlist")
        .makes("patterns")
        .param("budget", ParamKind::Budget, "1%", "The most points to insert: a count, or a share of the lines.")
        .param("method", ParamKind::choice(&["exact", "random", "heuristic"]), "exact", "How the points are chosen.")
        .param("observe", ParamKind::choice(&["outputs", "flops"]), "outputs", "What a point is: an output, or a scan flip-flop.")
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let mut study = Study::new(design, params)?;
    let as_flops = params.text("observe") == Some("flops");
    if as_flops && !study.netlist.annotations.test.ports.is_empty() {
        return Err("the scan chains are stitched already; run z-dfd before scan-insert, or set observe=outputs".into());
    }
    let lines = study.list.lines();
    let budget = params.get::<Budget>("budget")?.of(lines);
    let Choice { candidates, points, np, undistinguished, details } = match params.text("method") {
        Some("random") => paper::choose(design, &study, budget, Order::Random)?,
        Some("heuristic") => paper::choose(design, &study, budget, Order::Heuristic)?,
        _ => exact::choose(design, &mut study, budget)?,
    };
    let Study { mut netlist, mut patterns, .. } = study;
    let mut report = Report::new()
        .metric("lines", lines)
        .metric("budget", budget)
        .metric("candidates", candidates)
        .metric("points", points.iter().map(|&net| netlist[net].name.as_str()).collect::<Vec<_>>())
        .metric("np_before", np[0])
        .metric("np_after", np[1])
        .metric("undistinguished_before", undistinguished[0])
        .metric("undistinguished_after", undistinguished[1])
        .metric("reduction_percent", reduction(undistinguished[0], undistinguished[1]));
    report.metrics.extend(details.metrics);
    (report.tables, report.series) = (details.tables, details.series);
    if as_flops {
        insert::flops(&mut netlist, &mut patterns, &points);
    } else {
        insert::outputs(&mut netlist, &points);
    }
    design.set(&netlist)?;
    design.set(&patterns)?;
    Ok(report)
}

/// The fall from `from` to `to`, in percent to two decimals.
fn reduction(from: u64, to: u64) -> f64 {
    (1e4 * (from as f64 - to as f64) / from.max(1) as f64).round() / 100.0
}
