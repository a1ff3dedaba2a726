//! Builds patterns one after another, each packed with the hardest faults that still fit.

use super::Effort;
use super::problem::{Answer, Inputs, Problem, inputs_of};
use super::search::{Attempt, Builder, Tactic};
use super::triage::Triage;
use crate::sim::set_bits;
use crate::{Detail, Result, Roster};
use kensa_model::Vectors;
use rustc_hash::FxHashSet;

/// Patterns that detect each fault of `waiting`, taken in that order, as often as the options ask
/// or as often as distinct patterns can.
pub fn cover(
    problem: &Problem<'_>,
    triage: &Triage,
    builder: &mut Builder<'_>,
    mut waiting: Vec<u32>,
) -> Result<Vec<Inputs>> {
    let (total, detections) = (waiting.len(), problem.options.detections);
    let faults = waiting.iter().map(|&fault| fault as usize);
    let mut roster = Roster::new(problem.circuit, problem.targets, faults, |_| detections);
    let mut done = vec![false; problem.targets.len()];
    let mut patterns: Vec<Inputs> = Vec::new();
    let mut distinct = FxHashSet::default();
    while let Some(&first) = waiting.first() {
        problem.control.step("generating tests", total - waiting.len(), total)?;
        let mut inputs = None;
        if begin(problem, triage, builder, first)? {
            pack(problem, builder, &waiting[1..])?;
            inputs = Some(problem.echo(builder.inputs()));
        }
        if inputs.as_ref().is_some_and(|inputs| distinct.contains(inputs)) {
            inputs = another(problem, builder, first, &patterns)?;
        }
        if let Some(inputs) = inputs {
            roster.run(
                &problem.simulator,
                &problem.pack([&inputs]),
                Detail::Detection,
                |left, _| {
                    *left -= 1;
                    *left > 0
                },
            )?;
            roster.take_dropped().for_each(|(fault, _)| done[fault] = true);
            distinct.extend((detections > 1).then(|| inputs.clone()));
            patterns.push(inputs);
            done[first as usize] |= detections == 1;
        } else {
            done[first as usize] = true;
        }
        waiting.retain(|&fault| !done[fault as usize]);
    }
    Ok(patterns)
}

/// The best few of random patterns that detect every fault, by greedy set cover. A fault weighs
/// the more, the fewer of them detect it.
pub fn select(problem: &Problem<'_>, pool: &Vectors) -> Result<Vec<Inputs>> {
    // Only the hardest faults that are left have a say in each choice.
    const VOTERS: usize = 1000;
    let mut rows = problem.simulator.detection_matrix(problem.targets, pool)?;
    let count = |row: &Vec<u64>| row.iter().map(|word| word.count_ones()).sum::<u32>();
    rows.retain(|row| count(row) > 0);
    rows.sort_by_cached_key(count);
    let mut patterns = Vec::new();
    while !rows.is_empty() {
        problem.control.check()?;
        let votes = rows.iter().take(VOTERS).map(|row| (row, (1 << 20) / count(row)));
        let best = best_pattern(pool.len(), votes);
        rows.retain(|row| row[best / 64] >> (best % 64) & 1 == 0);
        patterns.push(inputs_of(pool, best));
    }
    Ok(patterns)
}

/// Of `count` patterns, the last one that detects the most weight. Each vote is a fault's row of
/// the detection matrix, and its weight.
pub fn best_pattern<'r>(count: usize, votes: impl Iterator<Item = (&'r Vec<u64>, u32)>) -> usize {
    let mut scores = vec![0u64; count];
    for (row, weight) in votes {
        for (group, &word) in row.iter().enumerate() {
            set_bits(word).for_each(|bit| scores[64 * group + bit] += u64::from(weight));
        }
    }
    (0..count).max_by_key(|&pattern| scores[pattern]).unwrap_or(0)
}

/// Starts a pattern that detects `fault`; `false` if no test is found within the budget.
fn begin(
    problem: &Problem<'_>,
    triage: &Triage,
    builder: &mut Builder<'_>,
    fault: u32,
) -> Result<bool> {
    let target = &problem.targets[fault as usize];
    let mut start = |test: &[(usize, bool)], tactic| {
        let inputs = problem.random_inputs(test, &mut builder.rng);
        builder.start(&inputs);
        builder.add(target, tactic) == Attempt::Added
    };
    if let Some(test) = triage.solved.get(&fault) {
        return Ok(start(test, Tactic::KEEP));
    }
    // A fresh search commits to less than a pattern that was made for something else.
    let (known, conflicts) = match triage.pattern(fault) {
        Some(pattern) => (Some(pattern), Tactic::THOROUGH),
        None => (None, 1000),
    };
    Ok(start(&[], Tactic { conflicts, flip_price: Some(0.0) })
        || known.is_some_and(|pattern| start(&pattern, Tactic::KEEP))
        || matches!(problem.solve(fault as usize, &[])?, Answer::Test(test) if start(&test, Tactic::KEEP)))
}

/// Adds as many of `faults` as fit, until the failures have cost too much.
fn pack(problem: &Problem<'_>, builder: &mut Builder<'_>, faults: &[u32]) -> Result<()> {
    let (conflicts, patience) = match problem.options.effort {
        Effort::Fast => (2, 2),
        Effort::Default => (3, 5),
        Effort::High => (10, 40),
    };
    let tactic = Tactic::packing(conflicts);
    let patience = patience * (problem.circuit.size() as u64 + 2000);
    let mut wasted = 0;
    for faults in faults.chunks(1024) {
        problem.control.check()?;
        for &fault in faults {
            let before = builder.work();
            if builder.add(&problem.targets[fault as usize], tactic) != Attempt::Added {
                wasted += builder.work() - before;
                if wasted > patience {
                    return Ok(());
                }
            }
        }
    }
    Ok(())
}

/// A test of `fault` that is none of `patterns`, if there is one.
fn another(
    problem: &Problem<'_>,
    builder: &mut Builder<'_>,
    fault: u32,
    patterns: &[Inputs],
) -> Result<Option<Inputs>> {
    let target = &problem.targets[fault as usize..][..1];
    let detectors =
        problem.simulator.detectors(target, &problem.pack(patterns), usize::MAX)?.remove(0);
    let excluded: Vec<&Inputs> =
        detectors.iter().map(|&pattern| &patterns[pattern as usize]).collect();
    Ok(match problem.solve(fault as usize, &excluded)? {
        Answer::Test(test) => Some(problem.random_inputs(&test, &mut builder.rng)),
        _ => None,
    })
}

/// Drops the patterns that later ones make unnecessary (reverse-order simulation).
pub fn prune(problem: &Problem<'_>, mut patterns: Vec<Inputs>) -> Result<Vec<Inputs>> {
    let reversed = problem.pack(patterns.iter().rev());
    let detectors = problem.simulator.detectors(
        problem.targets,
        &reversed,
        problem.options.detections as usize,
    )?;
    let mut needed = vec![false; patterns.len()];
    detectors.iter().flatten().for_each(|&pattern| needed[pattern as usize] = true);
    patterns.retain(|_| needed.pop() == Some(true));
    Ok(patterns)
}
