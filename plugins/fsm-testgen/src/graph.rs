//! The FSM test generation graph, kept implicit.
//!
//! Section 4.1 of the paper has a vertex for each state and input vector, and an edge for each two
//! that can follow one another. Here only the tests are listed. All other vertices between two
//! states are one free step, whose inputs are chosen last, as far as can be from the next step's.

use kensa_plugin::model::Rng;
use kensa_plugin::model::fsm::{Fsm, FsmTests, InputCube, Inputs};
use petgraph::graph::{DiGraph, NodeIndex};
use std::collections::BTreeMap;

kensa_plugin::model::index_type! {
    /// A position in [`Graph::arcs`].
    ArcId
}

kensa_plugin::model::index_type! {
    /// A position in the pool of tests.
    TestId
}

/// The transitions from one state to another, or a cycle that only reads the state and is
/// followed by a reset or by the end.
pub struct Arc {
    pub from: usize,
    pub to: usize,
    /// The inputs that take it; none for a closing cycle.
    pub cubes: Vec<InputCube>,
    pub tests: Vec<TestId>,
    /// Those of `tests` that have weight 1.
    pub weighted: Vec<TestId>,
    /// The flip-flops that change.
    toggles: u32,
}

/// One clock cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    pub arc: ArcId,
    /// `None` where any inputs will do.
    pub test: Option<TestId>,
}

pub struct Graph<'a> {
    pub pool: &'a FsmTests,
    pub reset: usize,
    pub arcs: Vec<Arc>,
    /// For each state, the arcs that a tour may leave it by.
    pub exits: Vec<Vec<ArcId>>,
    /// For each state, the transitions into it.
    pub entries: Vec<Vec<ArcId>>,
    /// For each test of weight 1, the weight of its heaviest incoming edge.
    pub heaviest: Vec<Option<u32>>,
    /// The tests of weight 1.
    pub weighted: Vec<TestId>,
    /// The sum of `heaviest`.
    pub edge_total: u64,
    /// Whether reset is used within a tour, which it is where the machine needs it.
    pub resets: bool,
    arc_of: Vec<ArcId>,
    distances: Vec<u16>,
}

/// The most states: the table of distances grows with the square of their number.
pub const MAX_STATES: usize = 4096;

impl<'a> Graph<'a> {
    /// `pool` must be valid for `fsm`.
    pub fn new(fsm: &Fsm, pool: &'a FsmTests) -> Self {
        let states = fsm.states.len();
        let (arcs, arc_of) = arcs(fsm, pool);
        let mut graph = Graph {
            pool,
            reset: fsm.reset.index(),
            arcs,
            exits: vec![Vec::new(); states],
            entries: vec![Vec::new(); states],
            heaviest: vec![None; pool.tests.len()],
            weighted: pool.n_detection.iter().map(|&test| TestId(test)).collect(),
            edge_total: 0,
            resets: false,
            arc_of,
            distances: Vec::new(),
        };
        for (at, arc) in graph.arcs.iter().enumerate().skip(states) {
            graph.exits[arc.from].push(ArcId::new(at));
            graph.entries[arc.to].push(ArcId::new(at));
        }
        graph.measure_distances();
        let stranded = |arc: &Arc| graph.distance(arc.to, graph.reset) == usize::from(u16::MAX);
        if graph.arcs.iter().any(stranded) {
            graph.resets = true;
            (0..).zip(&mut graph.exits).for_each(|(state, exits)| exits.push(ArcId(state)));
            graph.measure_distances();
        }
        graph.weighted.sort_unstable();
        graph.weighted.dedup();
        for test in graph.weighted.clone() {
            let entries = &graph.entries[graph.arc(graph.step(test)).from];
            let weights = entries.iter().map(|&arc| graph.edge(Step { arc, test: None }, test));
            let heaviest = weights.max().unwrap_or(0);
            graph.heaviest[test.index()] = Some(heaviest);
            graph.edge_total += u64::from(heaviest);
            graph.arcs[graph.arc_of[test.index()].index()].weighted.push(test);
        }
        graph
    }

    fn measure_distances(&mut self) {
        let states = self.exits.len();
        let mut graph = DiGraph::<(), ()>::new();
        (0..states).for_each(|_| _ = graph.add_node(()));
        let arcs = self.exits.iter().flatten().map(|arc| &self.arcs[arc.index()]);
        graph.extend_with_edges(arcs.map(|arc| (arc.from as u32, arc.to as u32)));
        self.distances = vec![u16::MAX; states * states];
        for (from, row) in self.distances.chunks_mut(states).enumerate() {
            for (to, steps) in petgraph::algo::dijkstra(&graph, NodeIndex::new(from), None, |_| 1) {
                row[to.index()] = steps;
            }
        }
    }

    /// The fewest cycles that lead from one state to another.
    pub fn distance(&self, from: usize, to: usize) -> usize {
        self.distances[from * self.exits.len() + to].into()
    }

    pub fn arc(&self, step: Step) -> &Arc {
        &self.arcs[step.arc.index()]
    }

    pub fn step(&self, test: TestId) -> Step {
        Step { arc: self.arc_of[test.index()], test: Some(test) }
    }

    /// The states before and after a test.
    pub fn ends(&self, test: TestId) -> (usize, usize) {
        let test = &self.pool.tests[test.index()];
        (test.from.index(), test.to.index())
    }

    /// The cycle that reads `state` before a reset or the end.
    pub fn closing(&self, state: usize) -> Step {
        Step { arc: ArcId::new(state), test: None }
    }

    pub fn inputs(&self, test: TestId) -> Inputs {
        self.pool.tests[test.index()].inputs
    }

    pub fn detects(&self, test: TestId) -> &'a [u32] {
        &self.pool.tests[test.index()].detects
    }

    /// The test of `step`, if it has weight 1.
    pub fn vertex(&self, step: Step) -> Option<TestId> {
        step.test.filter(|test| self.heaviest[test.index()].is_some())
    }

    /// The inputs that take `arc` and differ most from `next`; `None` for a closing cycle.
    pub fn farthest(&self, arc: &Arc, next: Inputs) -> Option<Inputs> {
        let wish = Inputs(!next.0 & self.pool.live.0);
        arc.cubes.iter().map(|cube| cube.nearest(wish)).max_by_key(|inputs| inputs.distance(next))
    }

    /// The Hamming distance, over state and inputs, from `before` to the test after it. There is
    /// no edge across a reset.
    pub fn edge(&self, before: Step, test: TestId) -> u32 {
        let (arc, next) = (self.arc(before), self.inputs(test));
        let inputs = before.test.map(|test| self.inputs(test)).or_else(|| self.farthest(arc, next));
        inputs.map_or(0, |inputs| arc.toggles + inputs.distance(next))
    }

    /// One of the shortest ways from one reachable state to another, as free steps.
    pub fn route(&self, mut from: usize, to: usize, rng: &mut Rng, steps: &mut Vec<Step>) {
        while from != to {
            let (exits, left) = (&self.exits[from], self.distance(from, to));
            let (late, early) = exits.split_at(rng.below(exits.len()));
            let nearer = |arc: &&ArcId| self.distance(self.arcs[arc.index()].to, to) < left;
            let arc = *early.iter().chain(late).find(nearer).expect("reset leads everywhere");
            steps.push(Step { arc, test: None });
            from = self.arcs[arc.index()].to;
        }
    }

    /// The tour that applies `tests` in this order: from reset, and ending in a closing cycle.
    pub fn connect(&self, tests: &[TestId], rng: &mut Rng) -> Vec<Step> {
        let (mut steps, mut state) = (Vec::new(), self.reset);
        for &test in tests {
            self.route(state, self.ends(test).0, rng, &mut steps);
            steps.push(self.step(test));
            state = self.ends(test).1;
        }
        steps.push(self.closing(state));
        steps
    }

    /// The length of the tour that [`Graph::connect`] makes.
    pub fn length(&self, tests: &[TestId]) -> usize {
        let extend = |(length, state), &test| {
            let (from, to) = self.ends(test);
            (length + self.distance(state, from) + 1, to)
        };
        tests.iter().fold((1, self.reset), extend).0
    }
}

/// The closing cycle of each state and then the transitions, with the arc of each test.
fn arcs(fsm: &Fsm, pool: &FsmTests) -> (Vec<Arc>, Vec<ArcId>) {
    let arc = |from: usize, to: usize| {
        let toggles = pool.codes[from].iter().zip(&pool.codes[to]).filter(|(a, b)| a != b).count();
        let (cubes, tests, weighted) = Default::default();
        Arc { from, to, cubes, tests, weighted, toggles: toggles as u32 }
    };
    let mut arcs: Vec<Arc> = fsm.ids().map(|state| arc(state.index(), fsm.reset.index())).collect();
    let mut ids = BTreeMap::new();
    for (from, exits) in fsm.ids().zip(fsm.reachable_exits()) {
        for exit in exits {
            let at = *ids.entry((from, exit.to)).or_insert_with(|| {
                arcs.push(arc(from.index(), exit.to.index()));
                ArcId::new(arcs.len() - 1)
            });
            arcs[at.index()].cubes.push(exit.inputs);
        }
    }
    let arc_of: Vec<ArcId> = pool.tests.iter().map(|test| ids[&(test.from, test.to)]).collect();
    (0..).zip(&arc_of).for_each(|(test, arc)| arcs[arc.index()].tests.push(TestId(test)));
    (arcs, arc_of)
}
