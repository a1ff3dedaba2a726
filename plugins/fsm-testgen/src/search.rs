//! The paper's search, section 4.3: look at the paths of k steps from the present state, and take
//! the best under five priorities whose order changes after m misses in a row.

use crate::graph::{Graph, Step, TestId};
use std::cmp::Reverse;

/// Of the parallel tests that are alike under priorities 1 to 4, only this many, those with the
/// heaviest edges, are followed.
const WIDTH: usize = 2;

/// The paper's parameters.
#[derive(Clone, Copy)]
pub struct Settings {
    /// k.
    pub depth: usize,
    /// m.
    pub misses: usize,
    /// With a limit, the search goes on after the last stuck-at test until the limit is reached.
    pub limit: Option<usize>,
}

/// What a path gains. Each distance counts the steps before the first test of its kind.
#[derive(Clone, Copy, Default)]
struct Merit {
    stuck_at: usize,
    stuck_at_distance: usize,
    vertices: usize,
    vertex_distance: usize,
    edges: u32,
}

impl Merit {
    /// Priorities 1 to 5, or 3, 4, 5, 1, 2; the greater rank wins.
    fn rank(self, stuck_at_first: bool) -> [isize; 5] {
        let mut rank = [
            self.stuck_at as isize,
            -(self.stuck_at_distance as isize),
            self.vertices as isize,
            -(self.vertex_distance as isize),
            self.edges as isize,
        ];
        rank.rotate_left(if stuck_at_first { 0 } else { 2 });
        rank
    }
}

/// A tour that applies the pool's stuck-at set. It passes the limit if that takes it.
pub fn search(graph: &Graph<'_>, settings: Settings) -> Vec<Step> {
    let mut walk = Walk::new(graph, settings.depth);
    let (mut misses, mut idle) = (0, 0);
    while walk.pending > 0 {
        let choice = walk.choose(misses >= settings.misses);
        if misses < settings.misses {
            misses = if choice.saw_stuck_at { 0 } else { misses + 1 };
        }
        // A choice that gains nothing and leads nowhere would be made again for ever.
        idle = if walk.follow(&choice.path, usize::MAX) { 0 } else { idle + 1 };
        misses = if idle > graph.exits.len() { settings.misses } else { misses };
    }
    let mut useful = walk.steps.len();
    let room = settings.limit.map_or(0, |limit| limit - 1);
    while walk.steps.len() < room && idle <= graph.exits.len() {
        let path = walk.choose(false).path;
        idle = if walk.follow(&path, room) { 0 } else { idle + 1 };
        useful = if idle == 0 { walk.steps.len() } else { useful };
    }
    walk.steps.truncate(useful);
    let end = graph.closing(walk.state());
    [walk.steps, vec![end]].concat()
}

struct Choice {
    stuck_at_first: bool,
    /// For each state, the distance to the nearest stuck-at test left; then the same for vertices.
    beyond: [Vec<usize>; 2],
    rank: Option<[isize; 5]>,
    path: Vec<Step>,
    saw_stuck_at: bool,
}

struct Walk<'a> {
    graph: &'a Graph<'a>,
    depth: usize,
    steps: Vec<Step>,
    /// For each arc, its tests that are in either set.
    tests: Vec<Vec<TestId>>,
    /// For each test, whether it is a stuck-at test yet to be applied.
    owed: Vec<bool>,
    pending: usize,
    /// For each weighted test, the heaviest edge taken into it so far.
    taken: Vec<Option<u32>>,
}

impl<'a> Walk<'a> {
    fn new(graph: &'a Graph<'a>, depth: usize) -> Self {
        let mut owed = vec![false; graph.pool.tests.len()];
        graph.pool.stuck_at.iter().for_each(|&test| owed[test as usize] = true);
        let counts = |test: &TestId| owed[test.index()] || graph.heaviest[test.index()].is_some();
        let tests = graph.arcs.iter().map(|arc| arc.tests.iter().copied().filter(counts).collect());
        let (tests, pending) = (tests.collect(), owed.iter().filter(|&&owed| owed).count());
        Walk {
            graph,
            depth,
            steps: Vec::new(),
            tests,
            taken: vec![None; owed.len()],
            owed,
            pending,
        }
    }

    fn state(&self) -> usize {
        self.steps.last().map_or(self.graph.reset, |&step| self.graph.arc(step).to)
    }

    /// What `step` would gain next: a stuck-at test, a vertex, and edge weight.
    fn gain(&self, step: Step) -> (bool, bool, u32) {
        let owed = step.test.is_some_and(|test| self.owed[test.index()]);
        let Some(test) = self.graph.vertex(step) else { return (owed, false, 0) };
        let weight = self.steps.last().map_or(0, |&before| self.graph.edge(before, test));
        let taken = self.taken[test.index()];
        (owed, taken.is_none(), weight.saturating_sub(taken.unwrap_or(0)))
    }

    fn take(&mut self, step: Step) {
        let (owed, _, weight) = self.gain(step);
        if let Some(test) = self.graph.vertex(step) {
            *self.taken[test.index()].get_or_insert(0) += weight;
        }
        if let Some(test) = step.test.filter(|_| owed) {
            self.owed[test.index()] = false;
            self.pending -= 1;
        }
        self.steps.push(step);
    }

    /// Takes `path` as far as its last gain, or whole if it has none, and tells whether it had any.
    /// Stops at `room` steps, and at the last stuck-at test of all.
    fn follow(&mut self, path: &[Step], room: usize) -> bool {
        let mut last_gain = None;
        for &step in path.iter().take(room - self.steps.len()) {
            let gain = self.gain(step);
            self.take(step);
            last_gain = if gain == (false, false, 0) { last_gain } else { Some(self.steps.len()) };
            if gain.0 && self.pending == 0 {
                break;
            }
        }
        last_gain.inspect(|&length| self.steps.truncate(length)).is_some()
    }

    /// For each state, the distance to the nearest test that `counts`; 0 if there is none.
    fn distances(&self, counts: impl Fn(TestId) -> bool) -> Vec<usize> {
        let arcs = self.graph.arcs.iter().zip(&self.tests);
        let mut goals: Vec<usize> = arcs
            .filter(|(_, tests)| tests.iter().any(|&t| counts(t)))
            .map(|(a, _)| a.from)
            .collect();
        goals.dedup();
        let nearest = |state| goals.iter().map(|&goal| self.graph.distance(state, goal)).min();
        (0..self.graph.exits.len()).map(|state| nearest(state).unwrap_or(0)).collect()
    }

    fn choose(&mut self, stuck_at_first: bool) -> Choice {
        let heaviest = &self.graph.heaviest;
        let unvisited =
            |test: TestId| heaviest[test.index()].is_some() && self.taken[test.index()].is_none();
        let all_visited = !self.graph.weighted.iter().any(|&test| unvisited(test));
        let improvable = |test: TestId| self.taken[test.index()] < heaviest[test.index()];
        let beyond = [
            self.distances(|test| self.owed[test.index()]),
            self.distances(|test| if all_visited { improvable(test) } else { unvisited(test) }),
        ];
        let mut choice =
            Choice { stuck_at_first, beyond, rank: None, path: Vec::new(), saw_stuck_at: false };
        self.explore(0, Merit::default(), &mut choice);
        choice
    }

    /// The steps worth trying next, with their gains.
    fn options(&self) -> Vec<(Step, (bool, bool, u32))> {
        let mut options = Vec::new();
        for &arc in &self.graph.exits[self.state()] {
            let steps = self.tests[arc.index()].iter().map(|&test| self.graph.step(test));
            let mut gains: Vec<_> = steps.map(|step| (step, self.gain(step))).collect();
            gains.retain(|&(_, gain)| gain != (false, false, 0));
            gains.sort_by_key(|&(_, gain)| Reverse(gain));
            for alike in gains.chunk_by(|(_, a), (_, b)| (a.0, a.1) == (b.0, b.1)) {
                options.extend(alike.iter().take(WIDTH));
            }
            options.push((Step { arc, test: None }, (false, false, 0)));
        }
        options
    }

    /// Recurses k deep, and leaves the walk as it found it.
    fn explore(&mut self, length: usize, mut merit: Merit, choice: &mut Choice) {
        if length == self.depth {
            let beyond = |kind: usize| choice.beyond[kind][self.state()];
            merit.stuck_at_distance += if merit.stuck_at == 0 { beyond(0) } else { 0 };
            merit.vertex_distance +=
                if merit.vertices == 0 && merit.edges == 0 { beyond(1) } else { 0 };
            choice.saw_stuck_at |= merit.stuck_at > 0;
            let rank = Some(merit.rank(choice.stuck_at_first));
            if rank > choice.rank {
                (choice.rank, choice.path) =
                    (rank, self.steps[self.steps.len() - length..].to_vec());
            }
            return;
        }
        for (step, (owed, vertex, weight)) in self.options() {
            let mut next = merit;
            next.stuck_at += usize::from(owed);
            next.stuck_at_distance += usize::from(next.stuck_at == 0);
            next.vertices += usize::from(vertex);
            next.vertex_distance += usize::from(next.vertices == 0);
            next.edges += weight;
            let taken = step.test.map(|test| (test.index(), self.taken[test.index()]));
            self.take(step);
            self.explore(length + 1, next, choice);
            self.steps.pop();
            self.pending += usize::from(owed);
            if let Some((test, taken)) = taken {
                (self.owed[test], self.taken[test]) = (owed, taken);
            }
        }
    }
}
