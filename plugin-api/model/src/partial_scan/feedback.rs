//! The fewest vertices that break every cycle of a directed graph.
//!
//! The graph is reduced by the rules of Levy and Low and of Lin and Jou, none of which loses the
//! optimum. Each strongly connected part that is left gets a branch-and-bound search.

use petgraph::graph::DiGraph;
use std::collections::BTreeSet;

/// Vertices that break every cycle.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FeedbackSet {
    /// The vertices, in rising order.
    pub vertices: Vec<usize>,
    /// No set is smaller than this.
    pub lower_bound: usize,
}

impl FeedbackSet {
    /// Whether the set is proved to be as small as can be.
    pub fn is_optimal(&self) -> bool {
        self.vertices.len() == self.lower_bound
    }
}

/// Breaks the cycles, self-loops included. After about `work` steps the search turns greedy.
pub fn feedback_vertices(
    vertices: usize,
    arcs: impl IntoIterator<Item = (usize, usize)>,
    mut work: u64,
) -> FeedbackSet {
    let mut whole = Graph::new(vertices, arcs);
    whole.reduce(&mut work);
    let mut set = FeedbackSet { lower_bound: whole.taken.len(), vertices: whole.taken.clone() };
    let mut parts = whole.components(|_, _| true);
    parts.retain(|part| part.len() > 1);
    parts.sort_by_key(Vec::len);
    for mut part in parts {
        part.sort_unstable();
        let inside = |(at, &from): (usize, &usize)| {
            let onward = whole.after[from].iter().filter_map(|to| part.binary_search(to).ok());
            onward.map(|to| (at, to)).collect::<Vec<_>>()
        };
        let graph = Graph::new(part.len(), part.iter().enumerate().flat_map(inside));
        let (found, bound) = graph.search(&mut work);
        set.vertices.extend(found.into_iter().map(|at| part[at]));
        set.lower_bound += bound;
    }
    set.vertices.sort_unstable();
    set
}

#[derive(Clone)]
struct Graph {
    after: Vec<BTreeSet<usize>>,
    before: Vec<BTreeSet<usize>>,
    taken: Vec<usize>,
    /// Vertices whose neighbourhood changed since the local rules last saw them.
    changed: BTreeSet<usize>,
}

impl Graph {
    fn new(vertices: usize, arcs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let (after, changed) = (vec![BTreeSet::new(); vertices], (0..vertices).collect());
        let mut graph = Graph { before: after.clone(), after, taken: Vec::new(), changed };
        arcs.into_iter().for_each(|(from, to)| graph.link(from, to));
        graph
    }

    fn link(&mut self, from: usize, to: usize) {
        self.after[from].insert(to);
        self.before[to].insert(from);
    }

    fn unlink(&mut self, from: usize, to: usize) {
        self.after[from].remove(&to);
        self.before[to].remove(&from);
        self.changed.extend([from, to]);
    }

    fn arcs(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..).zip(&self.after).flat_map(|(from, after)| after.iter().map(move |&to| (from, to)))
    }

    fn size(&self) -> u64 {
        self.after.iter().map(|it| 1 + it.len() as u64).sum()
    }

    fn is_mutual(&self, a: usize, b: usize) -> bool {
        self.after[a].contains(&b) && self.after[b].contains(&a)
    }

    /// Takes a vertex into the set, or else rules it out by joining its neighbours.
    fn decide(&mut self, vertex: usize, take: bool) {
        let (before, after) = (self.before[vertex].clone(), self.after[vertex].clone());
        before.iter().for_each(|&from| self.unlink(from, vertex));
        after.iter().for_each(|&to| self.unlink(vertex, to));
        if take {
            self.taken.push(vertex);
        } else {
            before.iter().for_each(|&from| after.iter().for_each(|&to| self.link(from, to)));
        }
    }

    /// A set leaves at most one vertex of a clique, so a vertex that only a clique feeds, or that
    /// feeds only a clique, can be exchanged for that one.
    fn reduce_locally(&mut self) {
        while let Some(vertex) = self.changed.pop_first() {
            let is_clique = |side: &BTreeSet<usize>| {
                side.iter().all(|&a| side.range(a + 1..).all(|&b| self.is_mutual(a, b)))
            };
            if self.after[vertex].contains(&vertex) {
                self.decide(vertex, true);
            } else if is_clique(&self.before[vertex]) || is_clique(&self.after[vertex]) {
                self.decide(vertex, false);
            }
        }
    }

    fn components(&self, keep: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
        let kept = self.arcs().filter(|&(from, to)| keep(from, to));
        let graph = DiGraph::<(), ()>::from_edges(kept.map(|(from, to)| (from as u32, to as u32)));
        let parts = petgraph::algo::kosaraju_scc(&graph).into_iter();
        parts.map(|part| part.into_iter().map(|node| node.index()).collect()).collect()
    }

    /// Drops the one-way arcs that lie only on cycles which contain a shorter one.
    fn drop_idle_arcs(&mut self, work: &mut u64) {
        *work = work.saturating_sub(4 * self.size());
        let mut parts = vec![usize::MAX; self.after.len()];
        for (number, part) in self.components(|a, b| !self.is_mutual(a, b)).iter().enumerate() {
            part.iter().for_each(|&vertex| parts[vertex] = number);
        }
        let one_way = self.arcs().filter(|&(from, to)| !self.is_mutual(from, to));
        for (from, to) in one_way.collect::<Vec<_>>() {
            let mut shortcuts = |side: &[BTreeSet<usize>], near: usize, far: usize| {
                side[near].iter().all(|&it| {
                    *work = work.saturating_sub(1);
                    side[far].contains(&it) || self.is_mutual(it, near)
                })
            };
            if parts[from] != parts[to]
                || shortcuts(&self.before, from, to)
                || shortcuts(&self.after, to, from)
            {
                self.unlink(from, to);
            }
        }
    }

    fn reduce(&mut self, work: &mut u64) {
        while !self.changed.is_empty() {
            self.reduce_locally();
            if *work > 0 {
                self.drop_idle_arcs(work);
            }
        }
    }

    /// What is taken, and what disjoint cliques and then one more cycle must add to it.
    fn lower_bound(&self) -> usize {
        let mut order: Vec<usize> = (0..self.after.len()).collect();
        order.sort_by_key(|&it| self.after[it].len());
        let (mut used, mut bound) = (vec![false; order.len()], self.taken.len());
        for vertex in order {
            let mut clique = vec![vertex];
            for &other in self.after[vertex].iter().filter(|&&it| !used[it] && !used[vertex]) {
                if clique.iter().all(|&member| self.is_mutual(member, other)) {
                    clique.push(other);
                }
            }
            bound += clique.len() - 1;
            clique.iter().for_each(|&member| used[member] |= clique.len() > 1);
        }
        let rest = self.components(|from, to| !used[from] && !used[to]);
        bound + rest.iter().filter(|part| part.len() > 1).count()
    }

    /// The best set found, and a lower bound.
    fn search(self, work: &mut u64) -> (Vec<usize>, usize) {
        let first_bound = self.lower_bound();
        let (mut open, mut best) = (vec![self.clone()], None::<Vec<usize>>);
        // Open branches are copies of the graph, so their number is limited too.
        let (most_open, mut is_whole) = (1 + 4_000_000 / self.size() as usize, true);
        while let Some(mut graph) = open.pop() {
            graph.reduce(work);
            let left = (0..graph.after.len()).filter(|&it| !graph.after[it].is_empty());
            match left.max_by_key(|&it| graph.before[it].len() * graph.after[it].len()) {
                _ if best.as_ref().is_some_and(|best| best.len() <= graph.lower_bound()) => {}
                None => best = Some(graph.taken),
                Some(_) if *work == 0 && best.is_some() => {
                    is_whole = false;
                    break;
                }
                Some(busiest) => {
                    if *work > 0 && open.len() < most_open {
                        open.push(graph.clone());
                        open.last_mut().expect("just pushed").decide(busiest, false);
                    } else {
                        is_whole = false;
                    }
                    graph.decide(busiest, true);
                    open.push(graph);
                }
            }
        }
        let best = best.unwrap_or_default();
        let found = best.len();
        if is_whole { (best, found) } else { (self.without_spares(best), first_bound) }
    }

    /// Gives back each vertex of `set` that closes no cycle, the last one taken first.
    fn without_spares(&self, mut set: Vec<usize>) -> Vec<usize> {
        let mut cut = vec![false; self.after.len()];
        set.iter().for_each(|&vertex| cut[vertex] = true);
        for &vertex in set.iter().rev() {
            let (mut seen, mut open) = (cut.clone(), vec![vertex]);
            cut[vertex] = false;
            while let Some(next) = open.pop().filter(|_| !cut[vertex]) {
                cut[vertex] = self.after[next].contains(&vertex);
                open.extend(
                    self.after[next].iter().filter(|&&it| !std::mem::replace(&mut seen[it], true)),
                );
            }
        }
        set.retain(|&vertex| cut[vertex]);
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rng;

    fn breaks_all(vertices: usize, arcs: &[(usize, usize)], set: u32) -> bool {
        let mut left = !set & ((1 << vertices) - 1);
        for _ in 0..vertices {
            left &= arcs
                .iter()
                .filter(|arc| left >> arc.0 & 1 == 1)
                .fold(0, |fed, arc| fed | 1 << arc.1);
        }
        left == 0
    }

    #[test]
    fn the_search_matches_brute_force_and_the_fallback_brackets_it() {
        let (mut rng, mut unproved) = (Rng::new(8), 0);
        for _ in 0..400 {
            let vertices = 2 + rng.below(11);
            let count = rng.below(vertices * 6);
            let mut arcs =
                Vec::from_iter((0..count).map(|_| (rng.below(vertices), rng.below(vertices))));
            arcs.retain(|arc| arc.0 != arc.1 || rng.below(8) == 0);
            let sets = (0..1u32 << vertices).filter(|&set| breaks_all(vertices, &arcs, set));
            let least = sets.map(u32::count_ones).min().unwrap() as usize;
            for work in [u64::MAX, 0] {
                let set = feedback_vertices(vertices, arcs.iter().copied(), work);
                assert!(breaks_all(vertices, &arcs, set.vertices.iter().map(|it| 1 << it).sum()));
                assert!((set.lower_bound..=set.vertices.len()).contains(&least), "{arcs:?}");
                assert!(work == 0 || set.is_optimal());
                unproved += usize::from(!set.is_optimal());
            }
        }
        assert!(unproved > 0);
    }
}
