//! Chooses among patterns that exist.

use super::problem::{Inputs, Problem, inputs_of};
use crate::Result;
use crate::sim::set_bits;
use kensa_model::Vectors;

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

/// Drops the patterns that later ones make unnecessary (reverse-order simulation).
pub fn prune(problem: &Problem<'_>, mut patterns: Vec<Inputs>) -> Result<Vec<Inputs>> {
    let reversed = problem.pack(patterns.iter().rev());
    let (simulator, mut needed) = (&problem.simulator, vec![false; patterns.len()]);
    let need = |pattern: u32| needed[pattern as usize] = true;
    match problem.options.detections as usize {
        1 => simulator
            .first_detections(problem.targets, &reversed)?
            .into_iter()
            .flatten()
            .for_each(need),
        wanted => simulator
            .detectors(problem.targets, &reversed, wanted)?
            .into_iter()
            .flatten()
            .for_each(need),
    }
    patterns.retain(|_| needed.pop() == Some(true));
    Ok(patterns)
}
