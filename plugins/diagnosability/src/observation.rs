//! The `z-dfd` pass.

use crate::study::Study;
use crate::z_dfd::{Analysis, Candidates, Order, Selection, select};
use kensa_plugin::prelude::*;
use std::collections::BTreeSet;

/// The shares of the lines that the paper's tables have a row for.
const TABLE_SHARES: [f64; 4] = [3.0, 2.0, 1.0, 0.5];

pub fn spec() -> PassSpec {
    Study::spec(PassSpec::new("z-dfd", "Insert observation points that help the patterns tell faults apart"))
        .help(
            "The method of Pomeranz, Venkataraman and Reddy. It starts from every point that passes their \
             three rules, and removes points while N_p stays under a rising target. The netlist gains \
             an output for each point that is left, and the patterns' responses follow.",
        )
        .makes("netlist")
        .makes("patterns")
        .param("budget", ParamKind::Budget, "1%", "The most points to insert: a count, or a share of the lines.")
        .param("method", ParamKind::choice(&["random", "heuristic"]), "random", "The order in which points are considered for removal.")
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let study = Study::new(design, params)?;
    let lines = study.list.lines();
    let budget = params.get::<Budget>("budget")?.of(lines);
    let analysis = Analysis::of(&study)?;
    let candidates = Candidates::of(&study, &analysis);
    let order =
        if params.text("method") == Some("heuristic") { Order::Heuristic } else { Order::Random };
    let mut sizes = BTreeSet::from(TABLE_SHARES.map(|share| Budget::Percent(share).of(lines)));
    sizes.insert(budget);
    let selections = select(&analysis, &candidates, order, &sizes, &mut kensa_plugin::rng());

    let undistinguished: Vec<u64> = selections
        .iter()
        .map(|selection| study.undistinguished_with(design, &selection.points))
        .collect();
    let chosen = (1..selections.len())
        .find(|&at| selections[at].points.len() <= budget)
        .ok_or("no set of points fits")?;
    let none = selections.len() - 1;
    let (np_before, before) = (selections[none].np, undistinguished[none]);
    let reduction = |from: u64, to: u64| {
        if from == 0 {
            0.0
        } else {
            (1e4 * (from as f64 - to as f64) / from as f64).round() / 100.0
        }
    };
    let rows =
        selections.iter().zip(&undistinguished).map(|(Selection { label, points, np }, &pairs)| {
            let share = percent(points.len() as u64, lines as u64);
            row![
                label.as_str(),
                points.len(),
                share,
                *np,
                reduction(np_before, *np),
                pairs,
                reduction(before, pairs)
            ]
        });
    let curve = selections
        .iter()
        .zip(&undistinguished)
        .rev()
        .map(|(selection, &pairs)| (selection.points.len() as f64, pairs as f64));
    let points = &selections[chosen].points;
    let report = Report::new()
        .metric("lines", lines)
        .metric("candidates", candidates.after_rules[0])
        .metric("after_rule_1", candidates.after_rules[1])
        .metric("after_rule_2", candidates.after_rules[2])
        .metric("after_rule_3", candidates.after_rules[3])
        .metric(
            "points",
            points.iter().map(|&net| study.netlist[net].name.as_str()).collect::<Vec<_>>(),
        )
        .metric("np_before", np_before)
        .metric("np_after", selections[chosen].np)
        .metric("undistinguished_before", before)
        .metric("undistinguished_after", undistinguished[chosen])
        .table(
            "procedure_2",
            &[
                "p",
                "points",
                "points_percent",
                "np",
                "np_reduction",
                "undistinguished",
                "reduction",
            ],
            rows,
        )
        .series("undistinguished", ("observation points", "undistinguished pairs"), curve);

    let Study { mut netlist, patterns, .. } = study;
    points.iter().for_each(|&net| netlist.add_output(netlist[net].name.clone(), net));
    design.set(&netlist)?;
    design.set(&patterns)?;
    Ok(report)
}
