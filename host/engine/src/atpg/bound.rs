//! A lower bound on the size of a complete test set: faults no two of which share a test.
//!
//! The independent fault set of Akers, Joseph and Krishnamurthy. Every incompatibility is proved.

use super::cover::Cover;
use super::problem::{Inputs, Problem};
use super::triage::Triage;
use crate::Result;
use kensa_model::Rng;
use rayon::prelude::*;

/// Faults among which the set is sought; their pairs are all examined.
const CANDIDATES: usize = 3000;
const SHARE: usize = 32;

/// Mutually incompatible faults. Each needs a pattern of its own, so most are to be found among
/// the faults that few of `patterns` detect.
pub fn independent_faults(
    problem: &Problem<'_>,
    triage: &Triage,
    patterns: &[Inputs],
) -> Result<Vec<u32>> {
    let cover = Cover::new(problem, &triage.order, patterns.to_vec(), 2)?;
    let mut builder = problem.builder(0);
    let mut demands = |fault: u32| {
        builder.release();
        builder.require(&problem.targets[fault as usize], 0.0);
        builder.implied().len()
    };
    // Take from each pattern in turn its most demanding essential fault, then its next, and so on.
    let mut ranked: Vec<(usize, u32)> = Vec::new();
    for pattern in cover.alive() {
        let mut essentials: Vec<u32> = cover.essentials(pattern).collect();
        essentials.sort_by_cached_key(|&fault| std::cmp::Reverse(demands(fault)));
        ranked.extend(essentials.into_iter().enumerate());
    }
    ranked.sort_unstable();
    let shared = cover.scarce.iter().copied().filter(|&fault| cover.count(fault) == 2);
    let faults: Vec<u32> =
        ranked.into_iter().map(|(_, fault)| fault).chain(shared).take(CANDIDATES).collect();
    let conflicts = incompatibilities(problem, &faults, patterns)?;
    // Among all of them the search can stay in a dense part whose cliques are small, so it is made
    // among the most promising ones too.
    let sizes = std::iter::successors(Some(patterns.len().max(1)), |size| Some(2 * size));
    let mut clique = largest_clique(&conflicts, &mut builder.rng);
    for size in sizes.take_while(|&size| size < faults.len()) {
        let found = largest_clique(&conflicts[..size], &mut builder.rng);
        if found.len() > clique.len() {
            clique = found;
        }
    }
    Ok(clique.into_iter().map(|at| faults[at]).collect())
}

/// For each pair of `faults`, whether it is proved that no pattern detects both.
fn incompatibilities(
    problem: &Problem<'_>,
    faults: &[u32],
    patterns: &[Inputs],
) -> Result<Vec<Vec<bool>>> {
    let targets: Vec<_> = faults.iter().map(|&fault| problem.targets[fault as usize]).collect();
    let detectors = problem.simulator.detectors(&targets, &problem.pack(patterns), 2)?;
    // Chance finds a shared test for most pairs that have one, far sooner than search.
    let random = super::random_stimuli(
        problem.circuit,
        &problem.options.held,
        8192,
        &mut Rng::new(problem.options.seed),
    );
    let by_chance = problem.simulator.detection_matrix(&targets, &random)?;
    let numbers: Vec<usize> = (0..faults.len()).collect();
    let rows = numbers.par_chunks(SHARE).with_max_len(1).map(|share| {
        let mut builder = problem.builder(0);
        let mut row = |first: usize| {
            problem.step("proving a lower bound", first, faults.len())?;
            // The witness must meet what the first fault needs, as one of its tests does.
            builder.start(&patterns[detectors[first][0] as usize]);
            builder.require_all(&targets[first]);
            let together = |second: usize| {
                detectors[first].iter().any(|pattern| detectors[second].contains(pattern))
                    || by_chance[first].iter().zip(&by_chance[second]).any(|(a, b)| a & b != 0)
            };
            Ok((0..faults.len())
                .map(|second| !together(second) && builder.excludes(&targets[second]))
                .collect())
        };
        share.iter().map(|&first| row(first)).collect::<Result<Vec<Vec<bool>>>>()
    });
    let mut rows: Vec<Vec<bool>> =
        rows.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    for (a, b) in (0..faults.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        rows[a][b] |= rows[b][a];
        rows[b][a] = rows[a][b];
    }
    Ok(rows)
}

/// A large clique among the vertices that have a row, by tabu search:
/// add a vertex where one fits, else swap one in.
fn largest_clique(edges: &[Vec<bool>], rng: &mut Rng) -> Vec<usize> {
    const STEPS: usize = 20_000;
    let mut missing = vec![0u32; edges.len()];
    let mut free_at = vec![0; edges.len()];
    let (mut clique, mut best): (Vec<usize>, Vec<usize>) = Default::default();
    for step in 1..=STEPS.min(40 * edges.len()) {
        let fitting = |limit: u32| -> Vec<usize> {
            (0..edges.len())
                .filter(|&vertex| missing[vertex] <= limit && free_at[vertex] < step)
                .collect()
        };
        let slack = if step % 200 == 0 { [0, 3, u32::MAX] } else { [0, 1, 2] };
        let Some(choices) = slack.into_iter().map(fitting).find(|choices| !choices.is_empty())
        else {
            continue;
        };
        let entering = choices[rng.below(choices.len())];
        for leaving in clique.extract_if(.., |member| !edges[entering][*member]) {
            missing
                .iter_mut()
                .zip(&edges[leaving])
                .for_each(|(count, &edge)| *count -= u32::from(!edge));
            free_at[leaving] = step + 3 + rng.below(8);
        }
        missing
            .iter_mut()
            .zip(&edges[entering])
            .for_each(|(count, &edge)| *count += u32::from(!edge));
        free_at[entering] = usize::MAX;
        clique.push(entering);
        if clique.len() > best.len() {
            best.clone_from(&clique);
        }
    }
    best
}
