//! What must hold of a design after its edits, as tracing it afresh shows.

use super::Checked;
use super::chains::Promises;
use super::original::{Bit, Original};
use kensa_model::cells::{MappedFlop, Mapping, Rule};
use kensa_model::scan::Mode;
use kensa_model::{NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

/// The findings that no edit may add, in words.
const FORBIDDEN: [(Rule, &str); 3] = [
    (Rule::Loop, "would be on a combinational loop"),
    (Rule::MultipleDrivers, "would have several drivers"),
    (Rule::Undriven, "would have no driver"),
];

pub fn findings(original: &Original<'_>, after: &Mapping) -> Checked<()> {
    for (rule, what) in FORBIDDEN {
        let [old, new] = [original.mapping(), after].map(|mapping| {
            let found = mapping.findings.iter().filter(|finding| finding.rule == rule);
            Vec::from_iter(found.map(|finding| finding.at.as_str()))
        });
        // An old loop may be cut in a new place.
        if new.len() > old.len() {
            let old = FxHashSet::from_iter(old);
            let place = new.iter().find(|place| !old.contains(*place)).unwrap_or(&new[0]);
            return Err(format!("`{place}` {what}"));
        }
    }
    Ok(())
}

/// `flops` has each flip-flop of `after` under the bit that the edits know it by.
pub fn chains(
    promises: &Promises,
    after: &Netlist,
    flops: &FxHashMap<Bit, &MappedFlop>,
) -> Checked<()> {
    let test = &after.annotations.test;
    let traced = test.chained();
    let lost =
        promises.chained.iter().map(|cell| flops[cell].net).filter(|net| !traced.contains(net));
    if let Some(net) = lost.min() {
        return Err(format!(
            "`{}` would be on no chain that shifts; give every cell a place, falling edges first, \
             and put logic only on data wires",
            after[net].name
        ));
    }
    let Some((enable, level)) = promises.enable else { return Ok(()) };
    let order = after.evaluation_order().map_err(|problem| problem.to_string())?;
    let shift = Mode::new(after, &order, &[&test.shift[..], &[(NetId(enable.0), level)]].concat());
    let domains = FxHashMap::from_iter(flops.values().map(|flop| (flop.net, flop.domain)));
    for (cell, wire) in &promises.links {
        let (flop, (source, _)) = (flops[cell], shift.source(NetId(wire.0)));
        let launch = domains.get(&source).copied().flatten();
        let runs_through =
            launch.zip(flop.domain).is_some_and(|(from, to)| !from.falling && to.falling);
        let problem = match () {
            () if !flop.shifts => "its clock does not run during shift; run `scan-insert` first",
            () if flop.loose != [false; 2] => "its reset is not off during shift",
            () if runs_through => {
                "it acts on a falling edge, after a cell that acts on a rising one"
            }
            () if shift.source(flop.data).0 != source => "other logic is in the way",
            () => continue,
        };
        return Err(format!("`{}` would not shift: {problem}", after[flop.net].name));
    }
    Ok(())
}
