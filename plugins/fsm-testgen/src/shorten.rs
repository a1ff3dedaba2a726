//! The shortest tour that detects every stuck-at fault, choosing the tests and their order at once.
//!
//! Each move takes a few related tests out, and covers the faults that this exposes with whichever
//! tests of the pool fit the tour most cheaply. Now and then the postman reorders the whole.

use crate::anneal::{Annealing, pick, some_of, unit};
use crate::graph::{Graph, TestId};
use crate::postman;
use kensa_plugin::model::Rng;

/// The tests of one fault that an insertion looks at.
const CHOICES: usize = 24;
/// Moves between two calls of the postman.
const REORDER_EVERY: usize = 64;
/// What a test costs beyond its cycle: of two tours of one length, fewer tests leave more freedom.
const TEST_COST: f64 = 0.15;
const TEMPERATURES: (f64, f64) = (0.35, 0.05);

/// Tests in the order of a short tour. `effort` scales the work; at 0 it is the postman's tour of
/// the pool's stuck-at set.
pub fn shortest(graph: &Graph<'_>, effort: u64, rng: &mut Rng) -> Vec<TestId> {
    let mut start: Vec<TestId> = graph.pool.stuck_at.iter().map(|&test| TestId(test)).collect();
    start.sort_unstable();
    start.dedup();
    let mut best = postman::order(graph, &start, rng);
    let mut search = Search::new(graph, &best);
    let cost = |order: &[TestId]| graph.length(order) as f64 + TEST_COST * order.len() as f64;
    let (mut current, mut best_length) = (cost(&best), graph.length(&best));
    let size = best.len() as u64;
    let mut annealing =
        Annealing::new(effort * (size * size * 10_000).min(60_000_000), TEMPERATURES);
    for round in 1.. {
        if annealing.is_over() {
            break;
        }
        let before = search.order.clone();
        if round % REORDER_EVERY == 0 {
            search.order = postman::order(graph, &before, rng);
            search.work += 40 * (graph.arcs.len() + before.len());
        } else {
            search.ruin(rng);
            search.recreate(rng);
        }
        annealing.spend(std::mem::take(&mut search.work) + 2 * before.len() + 100);
        let proposed = cost(&search.order);
        if annealing.accepts(proposed - current, rng) {
            current = proposed;
            search.journal.clear();
            if graph.length(&search.order) < best_length {
                (best, best_length) = (search.order.clone(), graph.length(&search.order));
            }
        } else {
            search.undo(before);
        }
    }
    best
}

/// A place in the order, with the state before it and the state needed after it, if any.
#[derive(Clone, Copy)]
struct Gap {
    place: usize,
    from: usize,
    to: Option<usize>,
    length: usize,
}

struct Search<'a> {
    graph: &'a Graph<'a>,
    order: Vec<TestId>,
    /// For each key fault, its tests.
    tests_of: Vec<Vec<TestId>>,
    /// For each key fault, how many tests of the order detect it.
    hits: Vec<u32>,
    /// For each key fault, the XOR of those tests: the test itself, where there is one.
    holders: Vec<u32>,
    /// For each test, the faults that only it detects.
    essential: Vec<u32>,
    exposed: Vec<u32>,
    /// The tests that came or went since the last accepted move, and whether each came.
    journal: Vec<(TestId, bool)>,
    work: usize,
}

impl<'a> Search<'a> {
    fn new(graph: &'a Graph<'a>, order: &[TestId]) -> Self {
        let (faults, tests) = (graph.pool.key_faults, graph.pool.tests.len());
        let mut tests_of = vec![Vec::new(); faults];
        for test in (0..tests).map(TestId::new) {
            graph.detects(test).iter().for_each(|&fault| tests_of[fault as usize].push(test));
        }
        let mut search = Search {
            graph,
            order: order.to_vec(),
            tests_of,
            hits: vec![0; faults],
            holders: vec![0; faults],
            essential: vec![0; tests],
            exposed: Vec::new(),
            journal: Vec::new(),
            work: 0,
        };
        order.iter().for_each(|&test| search.count(test, true));
        search
    }

    fn count(&mut self, test: TestId, comes: bool) {
        self.work += 2 * self.graph.detects(test).len();
        for &fault in self.graph.detects(test) {
            let (hits, holder) =
                (&mut self.hits[fault as usize], &mut self.holders[fault as usize]);
            if *hits == 1 {
                self.essential[*holder as usize] -= 1;
            }
            *hits = if comes { *hits + 1 } else { *hits - 1 };
            *holder ^= test.0;
            match *hits {
                0 => self.exposed.push(fault),
                1 => self.essential[*holder as usize] += 1,
                _ => {}
            }
        }
    }

    fn remove(&mut self, place: usize) {
        let test = self.order.remove(place);
        self.count(test, false);
        self.journal.push((test, false));
    }

    fn undo(&mut self, order: Vec<TestId>) {
        while let Some((test, came)) = self.journal.pop() {
            self.count(test, !came);
        }
        self.exposed.clear();
        self.order = order;
    }

    /// Takes out tests that follow one another, that start in one state, or that hold the faults
    /// of one other test.
    fn ruin(&mut self, rng: &mut Rng) {
        for _ in 0..1 + rng.below(2) {
            let Some(seed) = pick(&self.order, rng) else { return };
            let graph = self.graph;
            let mut related: Vec<TestId> = match rng.below(3) {
                0 => some_of(&self.order, 1 + rng.below(4), rng).collect(),
                1 => {
                    let near = |test: &TestId| graph.ends(*test).0 == graph.ends(seed).0;
                    self.order.iter().copied().filter(near).collect()
                }
                _ => {
                    let rival = pick(graph.detects(seed), rng)
                        .and_then(|fault| pick(&self.tests_of[fault as usize], rng));
                    let faults = graph.detects(rival.unwrap_or(seed)).iter().map(|&f| f as usize);
                    faults.filter(|&f| self.hits[f] == 1).map(|f| TestId(self.holders[f])).collect()
                }
            };
            rng.shuffle(&mut related);
            for test in related.into_iter().take(4) {
                if let Some(place) = self.order.iter().position(|&other| other == test) {
                    self.remove(place);
                }
            }
            self.work += self.order.len();
        }
    }

    fn recreate(&mut self, rng: &mut Rng) {
        rng.shuffle(&mut self.exposed);
        while let Some(fault) = self.exposed.pop() {
            if self.hits[fault as usize] == 0 {
                let (test, place) = self.best_insertion(fault as usize, rng);
                self.order.insert(place, test);
                self.count(test, true);
                self.journal.push((test, true));
            }
        }
        for place in (0..self.order.len()).rev() {
            if self.essential[self.order[place].index()] == 0 {
                self.remove(place);
            }
        }
    }

    /// The places where a test can go. Of those without free steps, one for each state will do.
    fn gaps(&self, rng: &mut Rng) -> Vec<Gap> {
        let (graph, places) = (self.graph, self.order.len() + 1);
        let mut met = vec![false; graph.exits.len()];
        let first = rng.below(places);
        let gap = |place: usize| {
            let from = place.checked_sub(1).map_or(graph.reset, |at| graph.ends(self.order[at]).1);
            let to = self.order.get(place).map(|&test| graph.ends(test).0);
            let length = to.map_or(0, |to| graph.distance(from, to));
            let repeated = to == Some(from) && std::mem::replace(&mut met[from], true);
            (!repeated).then_some(Gap { place, from, to, length })
        };
        (first..places).chain(0..first).filter_map(gap).collect()
    }

    /// The test of `fault`, and its place, that costs least for each exposed fault it detects.
    fn best_insertion(&mut self, fault: usize, rng: &mut Rng) -> (TestId, usize) {
        let (graph, gaps) = (self.graph, self.gaps(rng));
        self.work += 2 * self.order.len();
        let mut best = (f64::MAX, TestId(0), 0);
        let mut cheapest: Option<((usize, usize), (usize, usize))> = None;
        for test in some_of(&self.tests_of[fault], CHOICES, rng) {
            let (from, to) = graph.ends(test);
            let detour = |gap: &Gap| {
                let onward = gap.to.map_or(0, |next| graph.distance(to, next));
                (graph.distance(gap.from, from) + 1 + onward - gap.length, gap.place)
            };
            // The pool lists parallel tests together, so one search often serves several.
            let known = cheapest.filter(|&(ends, _)| ends == (from, to)).map(|(_, found)| found);
            let (cycles, place) = known.unwrap_or_else(|| {
                self.work += gaps.len();
                gaps.iter().map(detour).min_by_key(|&(cycles, _)| cycles).expect("the end is a gap")
            });
            cheapest = Some(((from, to), (cycles, place)));
            let detects = graph.detects(test);
            let gain = detects.iter().filter(|&&fault| self.hits[fault as usize] == 0).count();
            self.work += detects.len() + 4;
            let price = (cycles as f64 + 1.0) / gain as f64 * (1.0 + 0.4 * unit(rng));
            if price < best.0 {
                best = (price, test, place);
            }
        }
        (best.1, best.2)
    }
}
