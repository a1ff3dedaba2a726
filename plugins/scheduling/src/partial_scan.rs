//! Force-directed scheduling that settles ties by a provisional binding, toward few scan registers.
//!
//! Oka, Ichihara and Inoue, "An Acceleration of a Scheduling Algorithm in High-Level Synthesis
//! for Acyclic Partial Scan".

use crate::force::{Assignment, Field};
use crate::problem::{Problem, Starts};
use kensa_plugin::model::datapath::{CliqueSearch, Distances, Groups, exclusive};

/// Sharing a unit with a direct reader of one's result forces that result into a scan register.
const ADJACENT: u64 = 100;
/// A longer path makes a loop too, but leaves a choice of where to cut it.
const CONNECTED: u64 = 10;

/// The cliques of one class of unit, and their summed weight.
type Weight = (usize, u64);

pub struct ProvisionalBinder {
    distances: Distances,
    accelerate: bool,
    /// For each class, its operations.
    members: Groups,
    /// For each class, its weight under the present schedule, where that is known.
    known: Vec<Option<Weight>>,
    /// How often a class was partitioned.
    pub computed: usize,
    /// How often the acceleration saved that.
    pub reused: usize,
}

impl ProvisionalBinder {
    pub fn new(problem: &Problem<'_>, accelerate: bool) -> Self {
        let of = |class| {
            problem.operations().filter(|&at| problem.class_of[at] == Some(class)).collect()
        };
        let members: Groups = (0..problem.classes.len()).map(of).collect();
        let (distances, known) =
            (Distances::of_operations(problem.behaviour), vec![None; members.len()]);
        ProvisionalBinder { distances, accelerate, members, known, computed: 0, reused: 0 }
    }

    /// The paper's `sel_by_pb`: the candidate whose provisional binding is lightest.
    pub fn choose(&mut self, field: &Field<'_>, candidates: &[Assignment]) -> Assignment {
        if let [only] = *candidates {
            let unchanged = try_out(field, only).1;
            self.known
                .iter_mut()
                .zip(unchanged)
                .for_each(|(known, same)| *known = known.filter(|_| same));
            return only;
        }
        let weighed = candidates.iter().map(|&candidate| (self.weigh(field, candidate), candidate));
        let total = |weights: &[Weight]| {
            weights.iter().fold((0, 0), |sum, it| (sum.0 + it.0, sum.1 + it.1))
        };
        let (weights, lightest) = weighed.min_by_key(|it| total(&it.0)).expect("a candidate");
        self.known = weights.into_iter().map(Some).collect();
        lightest
    }

    fn weigh(&mut self, field: &Field<'_>, candidate: Assignment) -> Vec<Weight> {
        let (starts, unchanged) = try_out(field, candidate);
        let weigh = |(class, unchanged): (usize, bool)| {
            if let Some(weight) = self.known[class].filter(|_| unchanged && self.accelerate) {
                self.reused += 1;
                return weight;
            }
            self.computed += 1;
            let weight = self.partition(field.problem, &starts, class);
            self.known[class] = self.known[class].or(unchanged.then_some(weight));
            weight
        };
        unchanged.into_iter().enumerate().map(weigh).collect()
    }

    /// It looks at the steps only to see who is compatible, which is why the acceleration is exact.
    fn partition(&self, problem: &Problem<'_>, starts: &Starts, class: usize) -> Weight {
        let guard = |at: usize| &problem.behaviour.operations[at].guard;
        let compatible = |a: usize, b: usize| match (starts[a], starts[b]) {
            (Some(first), Some(second)) => {
                first.abs_diff(second) >= problem.cycles[a]
                    || first == second && exclusive(guard(a), guard(b))
            }
            _ => true,
        };
        let added = |item: usize, clique: &[usize]| {
            let edge = |&other: &usize| {
                compatible(item, other).then(|| match self.distances.between(item, other) {
                    None => 0,
                    Some(1) => ADJACENT,
                    Some(_) => CONNECTED,
                })
            };
            clique.iter().map(edge).sum()
        };
        let items = &self.members[class];
        let mut first_fit = Groups::new();
        for &item in items {
            match first_fit.iter_mut().find(|it| it.iter().all(|&other| compatible(item, other))) {
                Some(clique) => clique.push(item),
                None => first_fit.push(vec![item]),
            }
        }
        let search =
            CliqueSearch { items, added: &added, budget: if items.len() <= 16 { 300 } else { 0 } };
        let found = (first_fit.len()..).find_map(|cliques| search.run(vec![Vec::new(); cliques]));
        found.map_or((0, 0), |(cliques, weight)| (cliques.len(), weight))
    }
}

/// The starts that are settled after an assignment, and for each class whether the paper's
/// property 3 shows its provisional compatibility to be as before: no other operation of the class
/// is settled with it, and a distribution below 1 shows that none is in its step.
fn try_out(field: &Field<'_>, (at, step): Assignment) -> (Starts, Vec<bool>) {
    let problem = field.problem;
    let settled = |(first, last): (u32, u32)| (first == last).then_some(first);
    let mut starts: Starts = problem.operations().map(|it| settled(field.frame(it))).collect();
    let mut unchanged = vec![true; problem.classes.len()];
    for (node, frame) in field.narrowed(at, (step, step)) {
        if let (Some(&Some(class)), Some(start)) = (problem.class_of.get(node), settled(frame)) {
            starts[node] = Some(start);
            let load =
                &field.distribution[class][start as usize..][..problem.cycles[node] as usize];
            unchanged[class] &= node == at && load.iter().all(|&load| load < 1.0);
        }
    }
    (starts, unchanged)
}
