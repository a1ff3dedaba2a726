//! Binding by weighted minimum clique partitioning, against self-loops or against deep loops.
//!
//! Morita and Hosokawa, "Evaluation of Binding Methods for Testability to Reduce the Number of
//! Loops of Datapath Intensive Circuits", sections 4.1 and 4.2.

use crate::problem::Problem;
use kensa_plugin::model::datapath::{Binding, CliqueSearch, Distances, Groups, Sharing};
use std::collections::BTreeSet;

/// Placements tried for one class, times its items.
const WORK: usize = 2_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Against {
    SelfLoops,
    DeepLoops,
}

pub fn bind(problem: &Problem<'_>, against: Against) -> Binding {
    let distances = Distances::of_operations(problem.behaviour);
    let units = partition(&problem.units, |item, clique| {
        clique
            .iter()
            .map(|&other| operation_weight(problem, &distances, against, [item, other]))
            .sum()
    });
    let graph = SharingGraph::new(problem, &units, against);
    problem
        .binding(&units, &partition(&problem.registers, |item, clique| graph.added(item, clique)))
}

/// The steps between two operations, times a factor for the variables on the path between them.
pub fn operation_weight(
    problem: &Problem<'_>,
    distances: &Distances,
    against: Against,
    [a, b]: [usize; 2],
) -> u64 {
    let factors = if against == Against::SelfLoops { [100, 10, 1] } else { [1, 10, 100] };
    let steps = problem.schedule.starts[a].abs_diff(problem.schedule.starts[b]);
    distances
        .between(a, b)
        .map_or(0, |length| u64::from(steps) * factors[length.min(3) as usize - 1])
}

/// For each class, the lightest partition found into as many cliques as left edge needs.
fn partition(sharing: &Sharing, added: impl Fn(usize, &[usize]) -> u64) -> Groups {
    let (fewest, (fixed, free)) = (sharing.left_edge(), sharing.fixed_and_free());
    let added =
        |item: usize, clique: &[usize]| sharing.fits(item, clique).then(|| added(item, clique));
    let mut groups = Groups::new();
    for class in BTreeSet::from_iter(fewest.iter().map(|group| sharing.span(group[0]).class)) {
        let of_class = |groups: &Groups| -> Groups {
            groups.iter().filter(|group| sharing.span(group[0]).class == class).cloned().collect()
        };
        let items: Vec<usize> =
            free.iter().copied().filter(|&it| sharing.span(it).class == class).collect();
        let (fewest, mut start) = (of_class(&fewest), of_class(&fixed));
        start.resize(fewest.len(), Vec::new());
        let search =
            CliqueSearch { items: &items, added: &added, budget: WORK / (items.len() + 20) };
        groups.extend(search.run(start).map_or(fewest, |found| found.0));
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// The graph whose vertices are units and whose edges are variables. A copy is a unit of its own.
struct SharingGraph {
    writers: Groups,
    readers: Groups,
    distances: Distances,
    against: Against,
}

impl SharingGraph {
    fn new(problem: &Problem<'_>, units: &Groups, against: Against) -> Self {
        let operations = &problem.behaviour.operations;
        let copies = (0..operations.len()).filter(|&at| operations[at].class().is_none());
        let vertices: Groups = units.iter().cloned().chain(copies.map(|at| vec![at])).collect();
        let mut writers = vec![Vec::new(); problem.behaviour.variables.len()];
        let mut readers = writers.clone();
        for (vertex, members) in vertices.iter().enumerate() {
            for operation in members.iter().map(|&at| &operations[at]) {
                writers[operation.result.index()].push(vertex);
                operation.sources().for_each(|variable| readers[variable.index()].push(vertex));
            }
        }
        readers.iter_mut().chain(&mut writers).for_each(Vec::dedup);
        let ends = writers.iter().zip(&readers);
        let edges = ends
            .flat_map(|(from, to)| from.iter().flat_map(move |&a| to.iter().map(move |&b| (a, b))));
        SharingGraph { distances: Distances::new(vertices.len(), edges), writers, readers, against }
    }

    /// The units on the shortest path from one variable to another.
    fn path(&self, from: usize, to: usize) -> Option<u32> {
        let pairs =
            self.readers[from].iter().flat_map(|&a| self.writers[to].iter().map(move |&b| (a, b)));
        Some(pairs.filter_map(|(a, b)| self.distances.from(a, b)).min()? + 1)
    }

    /// Twice the paper's weight of an edge or, for one variable twice, of a vertex.
    fn weight(&self, a: usize, b: usize) -> u64 {
        match self.path(a, b).into_iter().chain(self.path(b, a)).min() {
            Some(1) => 2,
            Some(_) if a != b && self.against == Against::SelfLoops => 1,
            Some(units) if a != b => 2 * u64::from(units),
            _ => 0,
        }
    }

    /// A clique of variables weighs as much as its heaviest vertex or edge.
    fn added(&self, item: usize, clique: &[usize]) -> u64 {
        let own = clique.iter().chain([&item]).map(|&it| self.weight(item, it)).max().unwrap_or(0);
        let mut heaviest = 0;
        for (at, &a) in clique.iter().enumerate() {
            if heaviest >= own {
                break;
            }
            heaviest = clique[at..].iter().map(|&b| self.weight(a, b)).fold(heaviest, u64::max);
        }
        own.saturating_sub(heaviest)
    }
}
