//! A lower bound on the patterns: pairs of faults, no two of which one pattern can tell apart.
//!
//! They are a clique in the graph of conflicts, which is grown by local search. The solver is asked
//! about an edge only when the search needs it.

use super::ledger::{Ledger, Pair};
use kensa_plugin::prelude::*;

const ROUNDS: usize = 100;
/// Members that are forced into a pattern to find its likeliest vertex.
const PROBES: usize = 6;
/// Of a pattern with more essential pairs than this, none is tried.
const MOST_ESSENTIAL: usize = 2000;

/// A pair, and the one pattern that tells it apart.
type Vertex = (Pair, usize);

/// The size of the largest clique found within about `steps`.
pub fn independent_pairs(ledger: &mut Ledger<'_>, steps: u64, rng: &mut Rng) -> usize {
    let (limit, patterns) = (ledger.steps + steps, ledger.stimuli().len());
    let mut lists: Vec<Vec<Vertex>> = (0..patterns)
        .map(|pattern| {
            ledger
                .essential_pairs(pattern, MOST_ESSENTIAL)
                .into_iter()
                .flatten()
                .map(|pair| (pair, pattern))
                .collect()
        })
        .collect();
    // A pattern that exists for few pairs most likely has one that fits nowhere else.
    lists.sort_by_key(Vec::len);
    let mut clique: Vec<Vertex> = Vec::new();
    for round in 0..ROUNDS {
        kensa_plugin::progress("proving a lower bound", round, ROUNDS);
        for list in &mut lists {
            rng.shuffle(list);
            let has_member = list.first().is_some_and(|own| clique.iter().any(|it| it.1 == own.1));
            if list.len() > 1 && ledger.steps < limit {
                put_displaced_first(ledger, list, &clique, rng);
            }
            for &vertex in list.iter().take(if has_member { 1 } else { 2 }) {
                if ledger.steps >= limit || clique.len() == patterns {
                    return clique.len();
                }
                match rivals(ledger, vertex, &clique)[..] {
                    [] => clique.push(vertex),
                    [only] => clique[only] = vertex,
                    _ => {}
                }
            }
        }
    }
    clique.len()
}

/// Forces some members of the clique into a pattern, and sorts its pairs by how often they give way.
fn put_displaced_first(
    ledger: &mut Ledger<'_>,
    list: &mut [Vertex],
    clique: &[Vertex],
    rng: &mut Rng,
) {
    let (start, mut kept) = (ledger.stimuli()[list[0].1].clone(), vec![0; list.len()]);
    for _ in 0..PROBES.min(clique.len()) {
        let pairs = Vec::from_iter(
            [&clique[rng.below(clique.len())]].into_iter().chain(&*list).map(|it| it.0),
        );
        let apart = ledger.rebuild(&start, &pairs, Some(20), u64::MAX).apart;
        kept.iter_mut().zip(&apart[1..]).for_each(|(kept, &apart)| *kept += u32::from(apart));
    }
    let mut ranked: Vec<(u32, Vertex)> = kept.into_iter().zip(list.iter().copied()).collect();
    ranked.sort_by_key(|it| it.0);
    list.iter_mut().zip(ranked).for_each(|(place, it)| *place = it.1);
}

/// Up to two members of the clique that share a test with the vertex.
fn rivals(ledger: &mut Ledger<'_>, (pair, pattern): Vertex, clique: &[Vertex]) -> Vec<usize> {
    let start = ledger.stimuli()[pattern].clone();
    let (mut rivals, mut others): (Vec<usize>, Vec<usize>) =
        (0..clique.len()).partition(|&at| clique[at].1 == pattern);
    while rivals.len() < 2 {
        let pairs = Vec::from_iter([pair].into_iter().chain(others.iter().map(|&at| clique[at].0)));
        let apart = ledger.rebuild(&start, &pairs, None, u64::MAX).apart;
        // Those before the first that fits were refused by the vertex alone.
        let Some(first) = apart[1..].iter().position(|&fits| fits) else { break };
        rivals.extend(others.iter().zip(&apart[1..]).filter(|it| *it.1).map(|it| *it.0));
        others.drain(..=first);
    }
    rivals
}
