//! Finds tests for hard faults near the tests that are known, by simulation alone.
//!
//! Where a fault needs its inputs near a threshold, or an operand of a certain size, a solver works
//! that out anew for each fault. A test of its neighbour has it already. So patterns that detected
//! something are varied and crossed, for as long as that detects more than search would in the time.

use super::problem::{Inputs, Problem, inputs_of};
use crate::{Control, Detail, Result, Roster};
use kensa_model::{Rng, Vectors};

/// The patterns that are simulated together.
const GENERATION: usize = 2048;

/// The fewest and the most generations over which the search must have paid.
const PATIENCE: (u64, u64) = (3, 100);

/// A run of columns whose length is as likely short as long.
fn run(width: usize, rng: &mut Rng) -> std::ops::Range<usize> {
    let longest = 2 << rng.below(width.ilog2() as usize + 1);
    let length = 1 + rng.below(longest.min(width));
    let start = rng.below(width + length - 1).saturating_sub(length - 1).min(width - length);
    start..start + length
}

/// Changes a pattern in one way. The ways that move bits keep the number of ones.
fn vary(child: &mut Inputs, mate: &Inputs, rng: &mut Rng) {
    let width = child.len();
    let run = run(width, rng);
    let (kind, level) = (rng.below(8), rng.flip());
    let ones = |bits: &[bool]| bits.iter().filter(|&&bit| bit).count();
    let before = ones(&child[run.clone()]);
    match kind {
        0 => (0..=rng.below(3)).for_each(|_| child[rng.below(width)] ^= true),
        1 => child[run.clone()].fill(level),
        2 => {
            let odds = 2 + rng.below(7);
            run.clone().for_each(|column| child[column] = level ^ (rng.below(odds) == 0));
        }
        3 => child[run.clone()].copy_from_slice(&mate[run.clone()]),
        4 => {
            let from = rng.below(width - run.len() + 1);
            child.copy_within(from..from + run.len(), run.start);
        }
        5 => child[run.clone()].rotate_left(if level { 1 } else { run.len() - 1 }),
        6 => child[run.clone()].iter_mut().for_each(|bit| *bit ^= true),
        _ => child[run.clone()].rotate_left(rng.below(run.len())),
    }
    if rng.flip() {
        // The other columns make up for the ones that the run won or lost.
        let after = ones(&child[run.clone()]);
        let mut owed = after.abs_diff(before);
        for _ in 0..4 * owed + 8 {
            let column = rng.below(width);
            if owed > 0 && !run.contains(&column) && child[column] == (after > before) {
                (child[column], owed) = (after < before, owed - 1);
            }
        }
    }
}

fn generation(problem: &Problem<'_>, parents: &[Inputs], rng: &mut Rng) -> Vectors {
    // The latest parents reached what the others did not.
    let pick = |rng: &mut Rng| {
        let among = parents.len().min(8 << rng.below(parents.len().ilog2() as usize + 1));
        &parents[parents.len() - 1 - rng.below(among)]
    };
    let children = (0..GENERATION).map(|_| {
        let mut child = pick(rng).clone();
        (0..=rng.below(2)).for_each(|_| vary(&mut child, pick(rng), rng));
        problem.constrain(child)
    });
    problem.pack(&Vec::from_iter(children))
}

/// Seeks tests for `open` near `parents`, and adds them to those. It ends when a fault costs more
/// than `price` steps, or at the deadline of `control`. Returns each fault that it detected, with the
/// number of its test among the new ones.
pub fn explore(
    problem: &Problem<'_>,
    control: &Control,
    parents: &mut Vec<Inputs>,
    open: &[u32],
    price: u64,
) -> Result<Vec<(u32, u32)>> {
    let faults = open.iter().map(|&fault| fault as usize);
    let mut roster = Roster::new(problem.circuit, problem.targets, faults, |_| None);
    let (given, mut detected, mut totals) = (parents.len(), Vec::new(), vec![0]);
    let before = problem.detected();
    let mut rng = Rng::new(problem.seed((given + open.len()) as u64));
    let cost = (50 * problem.circuit.size() + GENERATION * problem.circuit.width / 2) as u64;
    let patience = (price * (open.len() as u64).min(3) / cost).clamp(PATIENCE.0, PATIENCE.1);
    let pays = |totals: &[usize]| match totals[totals.len().saturating_sub(patience as usize + 1)..]
    {
        [first, .., last] if totals.len() > patience as usize => {
            (last - first) as u64 * price >= patience * cost
        }
        _ => true,
    };
    while problem.circuit.width > 0
        && roster.live() > 0
        && pays(&totals)
        && control.step(&problem.stage("varying tests"), detected.len(), open.len()).is_ok()
    {
        let children = generation(problem, parents, &mut rng);
        roster.run(&problem.simulator, &children, Detail::Detection, |first, effect| {
            *first = effect.patterns().next();
            false
        })?;
        let found = roster.take_dropped().filter_map(|(fault, first)| Some((first?, fault as u32)));
        let mut found = Vec::from_iter(found);
        found.sort_unstable();
        for faults in found.chunk_by(|a, b| a.0 == b.0) {
            let row = (parents.len() - given) as u32;
            detected.extend(faults.iter().map(|&(_, fault)| (fault, row)));
            parents.push(inputs_of(&children, faults[0].0));
        }
        totals.push(detected.len());
        problem.count_detected(before + detected.len());
    }
    Ok(detected)
}
