//! Weighted minimum clique partitioning, and the path lengths that its weights come from.
//!
//! After Takasaki, Inoue and Fujiwara, "A Binding Method in High-Level Synthesis for Testable
//! Data Paths Based on Acyclic Partial Scan Design".

use super::{Behaviour, Groups};

/// The search for the lightest partition of items into a given number of cliques.
pub struct CliqueSearch<'a> {
    /// The items to place, in the order to place them in.
    pub items: &'a [usize],
    /// What an item adds to the weight of a clique; `None` where it does not fit.
    pub added: &'a dyn Fn(usize, &[usize]) -> Option<u64>,
    /// How many placements to try after the first, greedy, partition.
    pub budget: usize,
}

impl CliqueSearch<'_> {
    /// Fills `groups`, which may be empty or hold fixed items, by branch and bound. Gives the
    /// lightest partition found and its weight; that is the optimum unless the budget ran out.
    pub fn run(&self, mut groups: Groups) -> Option<(Groups, u64)> {
        let mut best: Option<(Groups, u64)> = None;
        // For each item placed: its group, and its untried choices with the weight after each.
        let mut path: Vec<(usize, Vec<(u64, usize)>)> = Vec::new();
        let (mut choices, mut budget) = (Vec::new(), self.budget + self.items.len());
        match self.items.first() {
            Some(&first) => choices.extend(self.choices(first, &groups, 0)),
            None => return Some((groups, 0)),
        }
        loop {
            let lighter =
                |choice: &(u64, usize)| best.as_ref().is_none_or(|best| choice.0 < best.1);
            let Some((weight, group)) = choices.pop().filter(lighter).filter(|_| budget > 0) else {
                let Some((group, untried)) = path.pop() else { return best };
                groups[group].pop();
                choices = untried;
                continue;
            };
            budget -= 1;
            groups[group].push(self.items[path.len()]);
            path.push((group, std::mem::take(&mut choices)));
            match self.items.get(path.len()) {
                Some(&next) => choices = self.choices(next, &groups, weight),
                None => best = Some((groups.clone(), weight)),
            }
        }
    }

    /// Where `item` fits, the lightest last. Empty groups are all alike, so only one is offered.
    fn choices(&self, item: usize, groups: &Groups, weight: u64) -> Vec<(u64, usize)> {
        let empty = groups.iter().position(Vec::is_empty);
        let offered = (0..groups.len()).filter(|&at| !groups[at].is_empty() || Some(at) == empty);
        let mut choices: Vec<(u64, usize)> = offered
            .filter_map(|at| Some((weight + (self.added)(item, &groups[at])?, at)))
            .collect();
        choices.sort_unstable_by(|a, b| b.cmp(a));
        choices
    }
}

/// The lengths of the shortest paths between all nodes of a directed graph.
pub struct Distances {
    nodes: usize,
    lengths: Vec<u16>,
}

impl Distances {
    /// Of the graph with these nodes, fewer than 65535, and edges.
    pub fn new(nodes: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut graph = petgraph::Graph::<(), ()>::new();
        (0..nodes).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(edges.into_iter().map(|(from, to)| (from as u32, to as u32)));
        let mut lengths = vec![u16::MAX; nodes * nodes];
        for from in graph.node_indices() {
            for (to, length) in petgraph::algo::dijkstra(&graph, from, None, |_| 1u16) {
                lengths[from.index() * nodes + to.index()] = length;
            }
        }
        Distances { nodes, lengths }
    }

    /// Between the operations of a behaviour, counting the variables on the way.
    pub fn of_operations(behaviour: &Behaviour) -> Self {
        let mut writers = vec![Vec::new(); behaviour.variables.len()];
        let operations = behaviour.operations.iter().enumerate();
        operations.clone().for_each(|(at, it)| writers[it.result.index()].push(at));
        let writers = &writers;
        let edges = operations.flat_map(|(to, it)| {
            it.sources().flat_map(move |it| writers[it.index()].iter().map(move |&from| (from, to)))
        });
        Self::new(behaviour.operations.len(), edges)
    }

    /// The edges on the shortest path from one node to another.
    pub fn from(&self, from: usize, to: usize) -> Option<u32> {
        Some(self.lengths[from * self.nodes + to]).filter(|&it| it != u16::MAX).map(u32::from)
    }

    /// The same in whichever direction is shorter.
    pub fn between(&self, a: usize, b: usize) -> Option<u32> {
        self.from(a, b).into_iter().chain(self.from(b, a)).min()
    }
}
