//! What a tour covers, kept up to date while its steps come and go.

use crate::graph::{Graph, Step, TestId};

pub struct Tally<'a> {
    graph: &'a Graph<'a>,
    /// For each key fault, the steps that detect it.
    hits: Vec<u32>,
    /// For each weighted test, the weight of the edge into each of its visits.
    visits: Vec<Vec<u32>>,
    pub undetected: usize,
    /// The weighted tests visited.
    pub vertices: u64,
    /// The sum, over those, of the heaviest edge taken into each.
    pub edges: u64,
}

impl<'a> Tally<'a> {
    pub fn of(graph: &'a Graph<'a>, steps: &[Step]) -> Self {
        let (faults, tests) = (graph.pool.key_faults, graph.pool.tests.len());
        let (hits, visits) = (vec![0; faults], vec![Vec::new(); tests]);
        let mut tally = Tally { graph, hits, visits, undetected: faults, vertices: 0, edges: 0 };
        for at in 0..steps.len() {
            tally.detect(steps[at], true);
            tally.visit(steps, at, true);
        }
        tally
    }

    /// The weight of the heaviest edge taken into `test`; `None` if it is not visited.
    pub fn heaviest(&self, test: TestId) -> Option<u32> {
        self.visits[test.index()].iter().copied().max()
    }

    /// Counts, or stops counting, the faults of a step.
    pub fn detect(&mut self, step: Step, comes: bool) {
        for &fault in step.test.map_or(&[][..], |test| self.graph.detects(test)) {
            let hits = &mut self.hits[fault as usize];
            self.undetected -= usize::from(*hits == 0);
            *hits = if comes { *hits + 1 } else { *hits - 1 };
            self.undetected += usize::from(*hits == 0);
        }
    }

    /// Counts, or stops counting, the vertex at `at` and the edge into it.
    pub fn visit(&mut self, steps: &[Step], at: usize, comes: bool) {
        let Some(test) = steps.get(at).and_then(|&step| self.graph.vertex(step)) else { return };
        let weight = at.checked_sub(1).map_or(0, |before| self.graph.edge(steps[before], test));
        let old = self.heaviest(test);
        let visits = &mut self.visits[test.index()];
        if comes {
            visits.push(weight);
        } else {
            visits.swap_remove(visits.iter().position(|&w| w == weight).expect("it was counted"));
        }
        let new = self.heaviest(test);
        self.vertices = self.vertices + u64::from(new.is_some()) - u64::from(old.is_some());
        self.edges = self.edges + u64::from(new.unwrap_or(0)) - u64::from(old.unwrap_or(0));
    }

    /// Whether `step` alone detects some fault.
    pub fn is_essential(&self, step: Step) -> bool {
        let sole = |&fault: &u32| self.hits[fault as usize] == 1;
        step.test.is_some_and(|test| self.graph.detects(test).iter().any(sole))
    }

    /// Whether `step` is the only visit to a weighted test.
    pub fn is_only_visit(&self, step: Step) -> bool {
        step.test.is_some_and(|test| self.visits[test.index()].len() == 1)
    }

    /// What one vertex is worth in edge weight: a point of W1STC counts as three of W2STC, because
    /// the paper ranks it first.
    pub fn vertex_worth(&self) -> f64 {
        3.0 * (self.graph.edge_total as f64 / self.graph.weighted.len().max(1) as f64).max(1.0)
    }

    /// Both weighted coverages together, in units of edge weight.
    pub fn value(&self) -> f64 {
        self.vertices as f64 * self.vertex_worth() + self.edges as f64
    }
}
