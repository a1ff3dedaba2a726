//! The paper's choice of points, and its table.

use super::{Choice, reduction};
use crate::study::Study;
use crate::z_dfd::{Analysis, Candidates, Order, Selection, select};
use kensa_plugin::prelude::*;
use std::collections::BTreeSet;

/// The shares of the lines that the paper's tables have a row for.
const TABLE_SHARES: [f64; 4] = [3.0, 2.0, 1.0, 0.5];
const COLUMNS: [&str; 7] =
    ["p", "points", "points_percent", "np", "np_reduction", "undistinguished", "reduction"];

pub fn choose(design: &Design, study: &Study, budget: usize, order: Order) -> Result<Choice> {
    let lines = study.list.lines();
    let analysis = Analysis::of(study)?;
    let candidates = Candidates::of(study, &analysis);
    let mut sizes = BTreeSet::from(TABLE_SHARES.map(|share| Budget::Percent(share).of(lines)));
    sizes.insert(budget);
    let selections = select(&analysis, &candidates, order, &sizes, &mut kensa_plugin::rng());
    let undistinguished: Vec<u64> =
        selections.iter().map(|it| study.undistinguished_with(design, &it.points)).collect();
    let none = selections.len() - 1;
    let chosen = (1..none).find(|&at| selections[at].points.len() <= budget).unwrap_or(none);

    let sets = || selections.iter().zip(&undistinguished);
    let rows = sets().map(|(Selection { label, points, np }, &pairs)| {
        let share = percent(points.len() as u64, lines as u64);
        let falls = [reduction(selections[none].np, *np), reduction(undistinguished[none], pairs)];
        row![label.as_str(), points.len(), share, *np, falls[0], pairs, falls[1]]
    });
    let curve =
        sets().rev().map(|(selection, &pairs)| (selection.points.len() as f64, pairs as f64));
    let details = Report::new()
        .metric("after_rule_1", candidates.after_rules[1])
        .metric("after_rule_2", candidates.after_rules[2])
        .metric("after_rule_3", candidates.after_rules[3])
        .table("procedure_2", &COLUMNS, rows)
        .series("undistinguished", ("observation points", "undistinguished pairs"), curve);
    Ok(Choice {
        candidates: candidates.after_rules[0],
        points: selections[chosen].points.clone(),
        np: [none, chosen].map(|at| selections[at].np),
        undistinguished: [none, chosen].map(|at| undistinguished[at]),
        details,
    })
}
