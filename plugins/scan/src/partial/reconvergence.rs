//! Finds and removes balanced reconvergence structures, by counting paths one cycle at a time.
//!
//! Hosokawa, Hiraoka and Ohta, "A Testability Evaluation of Balanced Reconvergence Structures
//! Based on Partial Scan Design". As in their example, the paths of a structure really part at
//! its first vertex and really meet at its last.

use kensa_plugin::model::partial_scan::StateGraph;
use std::collections::BTreeMap;

/// Equally deep paths between two vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Structure {
    pub from: usize,
    pub to: usize,
    /// The unscanned flip-flops on each path, its ends aside.
    pub depth: usize,
    /// Stops at the largest `u64`.
    pub paths: u64,
}

/// The largest structures that may stay.
#[derive(Clone, Copy)]
pub struct Limits {
    pub paths: u64,
    pub depth: usize,
}

/// The paths of one length from the source to a vertex.
#[derive(Clone, Copy)]
struct Arrival {
    paths: u64,
    /// The vertex by which they all leave the source, if there is just one.
    first: Option<usize>,
    meets: bool,
}

fn onward(graph: &StateGraph, vertex: usize) -> impl Iterator<Item = usize> {
    let after = if graph.in_kernel(vertex) { &graph.after[vertex][..] } else { &[] };
    after.iter().copied().filter(move |&next| next != vertex)
}

/// For each depth, where the paths from `source` arrive. The kernel has no cycle but self-loops.
fn unroll(graph: &StateGraph, source: usize) -> Vec<BTreeMap<usize, Arrival>> {
    let first = graph.after[source].iter().filter(|&&next| next != source);
    let mut level: BTreeMap<_, _> =
        first.map(|&it| (it, Arrival { paths: 1, first: Some(it), meets: false })).collect();
    let mut levels = Vec::new();
    while level.values().any(|it| {
        level.values().next().is_some_and(|one| it.first.is_none() || it.first != one.first)
    }) {
        let mut deeper = BTreeMap::<usize, Arrival>::new();
        for (&vertex, arrival) in &level {
            for next in onward(graph, vertex) {
                let join = |met: &mut Arrival| {
                    let first = met.first.filter(|_| met.first == arrival.first);
                    *met = Arrival {
                        paths: met.paths.saturating_add(arrival.paths),
                        first,
                        meets: true,
                    };
                };
                deeper.entry(next).and_modify(join).or_insert(Arrival { meets: false, ..*arrival });
            }
        }
        levels.push(std::mem::replace(&mut level, deeper));
    }
    levels
}

fn found_in(levels: &[BTreeMap<usize, Arrival>], from: usize) -> impl Iterator<Item = Structure> {
    levels.iter().enumerate().flat_map(move |(depth, level)| {
        let ends = level.iter().filter(|it| it.1.meets && it.1.first.is_none());
        ends.map(move |(&to, arrival)| Structure { from, to, depth, paths: arrival.paths })
    })
}

/// The structures that start at `source`.
pub fn structures(graph: &StateGraph, source: usize) -> Vec<Structure> {
    found_in(&unroll(graph, source), source).collect()
}

/// For each flip-flop, how many of the oversized structures from `source` it lies inside.
fn offenders(graph: &StateGraph, source: usize, limits: Limits) -> BTreeMap<usize, u64> {
    let levels = unroll(graph, source);
    let oversized =
        found_in(&levels, source).filter(|it| it.paths > limits.paths || it.depth > limits.depth);
    let numbers: BTreeMap<(usize, usize), usize> =
        oversized.map(|it| (it.depth, it.to)).zip(0..).collect();
    let blank = vec![0u64; numbers.len().div_ceil(64)];
    let merge =
        |to: &mut Vec<u64>, from: &[u64]| to.iter_mut().zip(from).for_each(|(a, b)| *a |= b);
    let (mut inside, mut deeper) =
        (BTreeMap::<usize, Vec<u64>>::new(), BTreeMap::<usize, Vec<u64>>::new());
    for (depth, level) in levels.iter().enumerate().rev().filter(|_| !numbers.is_empty()) {
        let mut reached = BTreeMap::new();
        for &vertex in level.keys() {
            let mut ends = blank.clone();
            onward(graph, vertex)
                .filter_map(|next| deeper.get(&next))
                .for_each(|it| merge(&mut ends, it));
            if ends != blank {
                merge(inside.entry(vertex).or_insert_with(|| blank.clone()), &ends);
            }
            numbers
                .get(&(depth, vertex))
                .into_iter()
                .for_each(|at| ends[at / 64] |= 1 << (at % 64));
            reached.extend((ends != blank).then_some((vertex, ends)));
        }
        deeper = reached;
    }
    inside
        .into_iter()
        .map(|(vertex, ends)| (vertex, ends.iter().map(|it| u64::from(it.count_ones())).sum()))
        .collect()
}

/// Scans the flip-flop that lies in the most oversized structures, until none is left.
pub fn enforce(graph: &mut StateGraph, limits: Limits) {
    let mut tallies = Vec::from_iter((0..graph.names.len()).map(|it| offenders(graph, it, limits)));
    let mut totals = vec![0u64; graph.states()];
    tallies.iter().flatten().for_each(|(&vertex, count)| totals[vertex] += count);
    while let Some(worst) =
        (0..totals.len()).filter(|&it| totals[it] > 0).max_by_key(|&it| totals[it])
    {
        graph.scanned[worst] = true;
        // Scan only ever removes paths, so other sources keep their oversized structures as they are.
        for (source, tally) in tallies.iter_mut().enumerate().filter(|it| it.1.contains_key(&worst))
        {
            tally.iter().for_each(|(&vertex, count)| totals[vertex] -= count);
            *tally = offenders(graph, source, limits);
            tally.iter().for_each(|(&vertex, count)| totals[vertex] += count);
        }
    }
}
