//! Compaction by simulation alone, for circuits with far more faults than inputs.
//!
//! A pattern is dropped, and each of the others in turn is replaced by the best of many mutants of
//! itself, until every fault is detected again. A fault gains weight for as long as it is homeless.

use super::cover::Cover;
use super::problem::{Inputs, Problem, inputs_of};
use super::select::best_pattern;
use crate::Result;
use kensa_model::{Rng, Vectors};

const MUTANTS: usize = 512;

/// Replaces `best` by the smallest set found that detects `faults`, as it does. None is under `floor`. The
/// search ends after `patience` rounds without a gain.
pub fn compact(
    problem: &Problem<'_>,
    faults: &[u32],
    best: &mut Vec<Inputs>,
    floor: usize,
    patience: usize,
) -> Result<()> {
    let mut cover = Cover::new(problem, faults, best.clone(), best.len())?;
    let mut weights = vec![1u32; problem.targets.len()];
    let (mut rng, mut stalls) = (Rng::new(problem.options.seed), 0);
    loop {
        problem.control.step("mutating patterns", stalls, patience)?;
        if cover.uncovered().next().is_none() {
            (*best, stalls) = (cover.patterns.iter().flatten().cloned().collect(), 0);
            let weakest = cover.alive().min_by_key(|&pattern| cover.essential_counts[pattern]);
            let Some(weakest) = weakest.filter(|_| best.len() > floor.max(1)) else { break };
            cover.remove(weakest);
            continue;
        }
        if stalls == patience {
            break;
        }
        for pattern in Vec::from_iter(cover.alive()) {
            improve(problem, &mut cover, pattern, &weights, &mut rng)?;
        }
        cover.uncovered().for_each(|fault| weights[fault as usize] += 1);
        stalls += 1;
    }
    Ok(())
}

/// The pattern itself, and then copies with a few neighbouring or scattered inputs changed.
fn mutants(problem: &Problem<'_>, inputs: &Inputs, rng: &mut Rng) -> Vectors {
    let width = inputs.len();
    let mut words = Vec::from_iter(
        (0..MUTANTS / 64 * width).map(|at| 0u64.wrapping_sub(inputs[at % width].into())),
    );
    for mutant in 1..MUTANTS {
        let (mut column, scattered) = (rng.below(width), rng.flip());
        for _ in 0..=rng.below(4) {
            words[mutant / 64 * width + column] ^= 1 << (mutant % 64);
            column = if scattered { rng.below(width) } else { (column + 1) % width };
        }
    }
    super::constrained(problem.circuit, &problem.options.held, words, MUTANTS)
}

fn improve(
    problem: &Problem<'_>,
    cover: &mut Cover,
    pattern: usize,
    weights: &[u32],
    rng: &mut Rng,
) -> Result<()> {
    let Some(inputs) = &cover.patterns[pattern] else { return Ok(()) };
    let mutants = mutants(problem, inputs, rng);
    let at_stake = Vec::from_iter(cover.essentials(pattern).chain(cover.uncovered()));
    let targets = Vec::from_iter(at_stake.iter().map(|&fault| problem.targets[fault as usize]));
    let rows = problem.simulator.detection_matrix(&targets, &mutants)?;
    let votes = rows.iter().zip(at_stake.iter().map(|&fault| weights[fault as usize]));
    // The last of equals wins, so the pattern drifts wherever that costs nothing.
    let best = best_pattern(MUTANTS, votes);
    if best > 0 {
        let inputs = inputs_of(&mutants, best);
        let detected = cover.simulate(problem, std::slice::from_ref(&inputs))?.remove(0);
        cover.replace(pattern, inputs, detected);
    }
    Ok(())
}
