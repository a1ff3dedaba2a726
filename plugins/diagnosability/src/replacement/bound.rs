//! A lower bound on the patterns: pairs of faults, no two of which one pattern can tell apart.
//!
//! They are a clique in the graph of conflicts, which is grown by local search. The solver is asked
//! about an edge only when the search needs it.

use super::ledger::{Ledger, Pair};
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;

const ROUNDS: usize = 200;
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
    let mut known: FxHashMap<[Pair; 2], bool> = FxHashMap::default();
    let mut clique: Vec<Vertex> = Vec::new();
    for round in 0..ROUNDS {
        kensa_plugin::progress("proving a lower bound", round, ROUNDS);
        for list in &mut lists {
            rng.shuffle(list);
            let has_member = list.first().is_some_and(|own| clique.iter().any(|it| it.1 == own.1));
            for &vertex in list.iter().take(if has_member { 1 } else { 4 }) {
                if ledger.steps >= limit || clique.len() == patterns {
                    return clique.len();
                }
                let mut share_a_test = |other: Vertex| {
                    let pairs = [vertex.0.min(other.0), vertex.0.max(other.0)];
                    other.1 == vertex.1
                        || *known.entry(pairs).or_insert_with(|| {
                            let start = ledger.stimuli()[vertex.1].clone();
                            ledger.rebuild(&start, &[vertex.0, other.0], None, u64::MAX).apart[1]
                        })
                };
                let rivals: Vec<usize> =
                    (0..clique.len()).filter(|&at| share_a_test(clique[at])).take(2).collect();
                match rivals[..] {
                    [] => clique.push(vertex),
                    [only] => clique[only] = vertex,
                    // Members that refuse one vertex often refuse the next, so they are asked first.
                    _ => rivals
                        .into_iter()
                        .enumerate()
                        .for_each(|(front, at)| clique.swap(front, at)),
                }
            }
        }
    }
    clique.len()
}
