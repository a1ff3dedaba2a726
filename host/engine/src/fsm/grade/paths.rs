//! Path-delay faults, counted without listing paths.
//!
//! Whether a cycle lets a transition through a pin does not depend on the path that led there. So
//! the beginnings of paths that the same cycles sensitise behave alike from there on, and each
//! node needs only a count for each such set of cycles.

use crate::fsm::cycles::Block;
use crate::fsm::gates::Gates;
use crate::{Control, Result};
use kensa_model::{Gate, Rng};
use std::collections::BTreeMap;

/// Counts of path-delay faults. They are exact up to 2^53, and rounded past it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathGrade {
    /// Two for each path: a rise and a fall at its start.
    pub faults: f64,
    /// The size of the random sample that `robust` and `non_robust` count within, if any.
    pub sample: Option<usize>,
    /// The faults detected robustly.
    pub robust: f64,
    /// The faults detected at least non-robustly.
    pub non_robust: f64,
}

/// A bit for each cycle.
type Cycles = Vec<u64>;

struct Conditions {
    /// For each source, the cycles in which it falls, and those in which it rises.
    launches: BTreeMap<usize, [Cycles; 2]>,
    /// For each pin, the cycles that pass a transition robustly; then the same, non-robustly.
    passes: [Vec<Cycles>; 2],
}

pub fn grade(
    gates: &Gates,
    blocks: &[Block],
    (budget, samples): (usize, usize),
    rng: &mut Rng,
    control: &Control,
) -> Result<PathGrade> {
    let conditions = conditions(gates, blocks, control)?;
    let mut leading = vec![0f64; gates.len()];
    for node in 0..gates.len() {
        let sum: f64 = gates.fanin(node).iter().map(|&fanin| leading[fanin]).sum();
        // The cap keeps sums finite, so that sampling stays defined.
        leading[node] = if gates.is_source(node) { 1.0 } else { sum.min(1e290) };
    }
    let faults = 2.0 * gates.terminals().map(|end| leading[end]).sum::<f64>();
    let exact = |passes| count(gates, &conditions, passes, budget, control);
    if let Some(non_robust) = exact(&conditions.passes[1])?
        && let Some(robust) = exact(&conditions.passes[0])?
    {
        return Ok(PathGrade { faults, sample: None, robust, non_robust });
    }
    let mut found = [0.0; 2];
    for _ in 0..samples {
        control.check()?;
        let mut node = draw(gates.terminals(), |end| leading[end], rng);
        let mut path = Vec::new();
        while !gates.is_source(node) {
            path.push(draw(gates.pins(node), |pin| leading[gates.drivers[pin]], rng));
            node = gates.drivers[path[path.len() - 1]];
        }
        let launch = &conditions.launches[&node][usize::from(rng.flip())];
        for (found, passes) in found.iter_mut().zip(&conditions.passes) {
            let through =
                |at: usize| path.iter().fold(launch[at], |set, &pin| set & passes[pin][at]);
            *found += f64::from((0..blocks.len()).any(|at| through(at) != 0));
        }
    }
    Ok(PathGrade { faults, sample: Some(samples), robust: found[0], non_robust: found[1] })
}

/// One of `among`, in proportion to its weight; some weight must be positive.
fn draw(among: std::ops::Range<usize>, weight: impl Fn(usize) -> f64, rng: &mut Rng) -> usize {
    let total: f64 = among.clone().map(&weight).sum();
    let mut rest = (rng.word() >> 11) as f64 / (1u64 << 53) as f64 * total;
    let mut last = among.start;
    for at in among.filter(|&at| weight(at) > 0.0) {
        (last, rest) = (at, rest - weight(at));
        if rest < 0.0 {
            break;
        }
    }
    last
}

fn conditions(gates: &Gates, blocks: &[Block], control: &Control) -> Result<Conditions> {
    let pins = gates.drivers.len();
    let mut launches: BTreeMap<usize, [Cycles; 2]> =
        gates.sources.iter().map(|&node| (node, Default::default())).collect();
    let mut passes = [(); 2].map(|()| vec![Vec::with_capacity(blocks.len()); pins]);
    let (mut open, mut steadily_open) = (vec![0; pins], vec![0; pins]);
    for block in blocks {
        control.check()?;
        let (before, now) = (gates.settle(&block.before), gates.settle(&block.now));
        for (&node, [falls, rises]) in &mut launches {
            falls.push(before[node].one & now[node].zero);
            rises.push(before[node].zero & now[node].one);
        }
        // The lanes in which a node keeps its value without a hazard, whatever the delays.
        let mut steady = vec![0u64; gates.len()];
        for node in 0..gates.len() {
            let (gate, fanin) = (gates.kinds[node], gates.fanin(node));
            let control = gate.controlling_value();
            let held =
                |&fanin: &usize| control.map_or(0, |value| steady[fanin] & now[fanin].is(value));
            steady[node] = match gate {
                Gate::Input | Gate::Flop | Gate::Unknown => {
                    before[node].against(now[node].inverse())
                }
                _ => {
                    let all = fanin.iter().fold(!0, |lanes, &fanin| lanes & steady[fanin]);
                    fanin.iter().map(held).fold(all, |a, b| a | b)
                }
            };
            let transparent = |side: usize| gates.transparent(node, now[side]);
            gates.all_others(node, &mut open, transparent);
            gates.all_others(node, &mut steadily_open, |side| transparent(side) & steady[side]);
            let seen = node.checked_sub(gates.terminals().start).map_or(!0, |end| block.seen[end]);
            for pin in gates.pins(node) {
                let releases = control.map_or(0, |value| now[gates.drivers[pin]].is(!value));
                passes[0][pin].push(seen & (steadily_open[pin] | open[pin] & releases));
                passes[1][pin].push(seen & open[pin]);
            }
        }
    }
    Ok(Conditions { launches, passes })
}

/// The faults that some cycle launches and passes through every pin; `None` past the budget.
fn count(
    gates: &Gates,
    conditions: &Conditions,
    passes: &[Cycles],
    mut budget: usize,
    control: &Control,
) -> Result<Option<f64>> {
    /// What a map spends on an entry, in words.
    const OVERHEAD: usize = 8;
    let mut beginnings: Vec<BTreeMap<Cycles, f64>> = Vec::with_capacity(gates.len());
    let mut detected = 0.0;
    for node in 0..gates.len() {
        control.check()?;
        let mut here: BTreeMap<Cycles, f64> = BTreeMap::new();
        let launched = conditions.launches.get(&node).into_iter().flatten();
        let extended = gates.pins(node).flat_map(|pin| {
            beginnings[gates.drivers[pin]].iter().map(move |(cycles, &paths)| {
                (cycles.iter().zip(&passes[pin]).map(|(a, b)| a & b).collect::<Cycles>(), paths)
            })
        });
        for (cycles, paths) in launched.map(|cycles| (cycles.clone(), 1.0)).chain(extended) {
            if cycles.iter().any(|&word| word != 0) {
                let Some(left) = budget.checked_sub(cycles.len() + OVERHEAD) else {
                    return Ok(None);
                };
                budget = left;
                *here.entry(cycles).or_default() += paths;
            }
        }
        if gates.terminals().contains(&node) {
            detected += std::mem::take(&mut here).values().sum::<f64>();
        }
        beginnings.push(here);
    }
    Ok(Some(detected))
}
