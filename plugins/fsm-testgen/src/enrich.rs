//! Raises both weighted coverages of a tour within a length limit, by local search. No move may
//! lose a stuck-at fault.

use crate::anneal::{Annealing, pick, some_of};
use crate::graph::{Graph, Step, TestId};
use crate::tally::Tally;
use kensa_plugin::model::Rng;
use std::ops::Range;

/// What a cycle costs, in edge weight: enough to shed idle cycles, too little to forgo coverage.
const CYCLE_COST: f64 = 0.05;
/// The first temperature, as a share of what a vertex is worth; and the last, in edge weight.
const TEMPERATURES: (f64, f64) = (0.08, 0.04);
/// The most steps that one move replaces while it brings a test in.
const WINDOW: usize = 6;

/// A tour at least as good as `start`, which must detect every fault within `limit` cycles.
pub fn enrich(
    graph: &Graph<'_>,
    start: Vec<Step>,
    limit: usize,
    effort: u64,
    rng: &mut Rng,
) -> Vec<Step> {
    let tally = Tally::of(graph, &start);
    let temperatures = (TEMPERATURES.0 * tally.vertex_worth(), TEMPERATURES.1);
    let size = limit.min(3 * graph.weighted.len()) as u64;
    let mut annealing = Annealing::new(effort * (size * size * 2000).min(30_000_000), temperatures);
    let mut tour = Tour { graph, steps: start.clone(), tally, journal: Vec::new(), work: 0 };
    let first_score = tour.score();
    while !annealing.is_over() {
        let before = tour.score();
        match rng.below(16) {
            0..5 => tour.reorder(rng),
            5..9 => tour.substitute(rng),
            9..15 => tour.bring_in(rng),
            _ => _ = tour.cut(1, rng),
        }
        for _ in 0..4 {
            if tour.steps.len() <= limit || !tour.cut(tour.steps.len() - limit, rng) {
                break;
            }
        }
        let valid = tour.steps.len() <= limit && tour.tally.undetected == 0;
        if !(valid && annealing.accepts(before - tour.score(), rng)) {
            tour.undo();
        }
        tour.journal.clear();
        annealing.spend(std::mem::take(&mut tour.work) + 10);
    }
    if tour.score() > first_score { tour.steps } else { start }
}

/// What undoes a change.
enum Undo {
    Splice(Range<usize>, Vec<Step>),
    Exchange([usize; 4]),
}

/// Steps from reset, the last a closing cycle.
struct Tour<'a> {
    graph: &'a Graph<'a>,
    steps: Vec<Step>,
    tally: Tally<'a>,
    journal: Vec<Undo>,
    work: usize,
}

impl Tour<'_> {
    fn score(&self) -> f64 {
        self.tally.value() - CYCLE_COST * self.steps.len() as f64
    }

    fn state(&self, at: usize) -> usize {
        self.graph.arc(self.steps[at]).from
    }

    fn last(&self) -> usize {
        self.steps.len() - 1
    }

    fn tally_range(&mut self, range: Range<usize>, comes: bool) {
        self.work += 3 * range.len();
        range.clone().for_each(|at| self.tally.detect(self.steps[at], comes));
        (range.start..=range.end).for_each(|at| self.tally.visit(&self.steps, at, comes));
    }

    fn splice(&mut self, range: Range<usize>, steps: Vec<Step>) {
        let new = range.start..range.start + steps.len();
        self.tally_range(range.clone(), false);
        let old = self.steps.splice(range, steps).collect();
        self.tally_range(new.clone(), true);
        self.journal.push(Undo::Splice(new, old));
    }

    /// Swaps the stretches `a..b` and `c..d`, which join the same two states.
    fn exchange(&mut self, [a, b, c, d]: [usize; 4]) {
        let after = [a, a + d - c, a + d - b, d];
        let joints = |[a, b, c, d]: [usize; 4]| [a, b, d].into_iter().chain((b != c).then_some(c));
        joints([a, b, c, d]).for_each(|at| self.tally.visit(&self.steps, at, false));
        self.steps[a..d].rotate_right(d - c);
        self.steps[after[1]..d].rotate_left(b - a);
        joints(after).for_each(|at| self.tally.visit(&self.steps, at, true));
        self.work += 6 + (d - a) / 32;
        self.journal.push(Undo::Exchange(after));
    }

    fn undo(&mut self) {
        for change in std::mem::take(&mut self.journal).into_iter().rev() {
            match change {
                Undo::Splice(range, steps) => self.splice(range, steps),
                Undo::Exchange(places) => self.exchange(places),
            }
        }
    }

    /// A place in `among` where the tour is in `state`.
    fn find(&mut self, state: usize, among: Range<usize>, rng: &mut Rng) -> Option<usize> {
        let first = among.start + rng.below(among.len());
        let mut places = (first..among.end).chain(among.start..first).enumerate();
        let found = places.find(|&(_, at)| self.state(at) == state);
        self.work += found.map_or(among.len(), |(tried, _)| tried) / 8;
        found.map(|(_, at)| at)
    }

    /// Takes the same steps in another order, which changes only which edges are covered.
    fn reorder(&mut self, rng: &mut Rng) {
        let (one, last) = (rng.below(self.last()), self.last());
        let other = self.find(self.state(one), 0..last, rng).filter(|&other| other != one);
        let Some((a, c)) = other.map(|other| (one.min(other), one.max(other))) else { return };
        let (b, reach) = match rng.below(3) {
            0 => (a + 1, 1),
            1 => (a + 1 + rng.below((c - a).min(WINDOW)), last),
            _ => (a + 1 + rng.below(c - a), last),
        };
        if let Some(d) = self.find(self.state(b), c + 1..last.min(c + reach) + 1, rng) {
            self.exchange([a, b, c, d]);
        }
    }

    /// Changes the inputs of one step.
    fn substitute(&mut self, rng: &mut Rng) {
        let at = rng.below(self.steps.len());
        let arc = self.graph.arc(self.steps[at]);
        let test = match rng.below(6) {
            0 => None,
            1 => pick(&arc.tests, rng),
            _ => pick(&arc.weighted, rng),
        };
        if test != self.steps[at].test {
            self.splice(at..at + 1, vec![Step { arc: self.steps[at].arc, test }]);
        }
    }

    /// Visits a weighted test that is missing or was not entered by its heaviest edge, in place
    /// of a few steps near its state.
    fn bring_in(&mut self, rng: &mut Rng) {
        let graph = self.graph;
        let wanting = |test: &TestId| self.tally.heaviest(*test) != graph.heaviest[test.index()];
        let Some(test) = some_of(&graph.weighted, 4, rng).find(wanting) else { return };
        let mut core = vec![graph.step(test)];
        if rng.below(3) == 0 {
            let entries = some_of(&graph.entries[graph.ends(test).0], 4, rng);
            let entries = entries.map(|arc| Step { arc, test: None });
            core.splice(0..0, entries.max_by_key(|&step| graph.edge(step, test)));
        }
        let (entry, exit) = (graph.arc(core[0]).from, graph.ends(test).1);
        let near = self.find(entry, 0..self.steps.len(), rng);
        let anchor = near.unwrap_or_else(|| rng.below(self.steps.len()));
        let start = anchor.saturating_sub(rng.below(5).saturating_sub(2));
        let ends = start..=(start + rng.below(WINDOW + 1)).min(self.last());
        let growth = |&end: &usize| self.onward(exit, end) as isize - end as isize;
        let end = ends.min_by_key(growth).expect("the range holds its start");
        let mut steps = Vec::new();
        graph.route(self.state(start), entry, rng, &mut steps);
        steps.extend(core);
        self.rejoin(start..end, steps, rng);
    }

    /// The cycles from `state` back into the tour at `at`; the tour may end in any state.
    fn onward(&self, state: usize, at: usize) -> usize {
        if at == self.last() { 0 } else { self.graph.distance(state, self.state(at)) }
    }

    /// Replaces `range` by `steps` and a shortest way back, with useful tests on the free steps.
    fn rejoin(&mut self, mut range: Range<usize>, mut steps: Vec<Step>, rng: &mut Rng) {
        let graph = self.graph;
        let state = steps.last().map_or(self.state(range.start), |&step| graph.arc(step).to);
        if range.end == self.last() {
            steps.push(graph.closing(state));
            range.end += 1;
        } else {
            graph.route(state, self.state(range.end), rng, &mut steps);
        }
        for at in 0..steps.len() {
            let (arc, replaced) = (steps[at].arc, &self.steps[range.clone()]);
            let kept = replaced.iter().filter(|old| old.arc == arc).filter_map(|old| old.test);
            let fresh = some_of(&graph.arc(steps[at]).weighted, 4, rng);
            let fresh = fresh.filter(|&test| self.tally.heaviest(test).is_none());
            let unused = |&test: &TestId| !steps.contains(&graph.step(test));
            steps[at].test = steps[at].test.or_else(|| kept.chain(fresh).find(unused));
        }
        self.work += 4 * steps.len();
        self.splice(range, steps);
    }

    /// Takes a short cut that loses little for each of the `wanted` cycles it saves, if a few
    /// tries find one.
    fn cut(&mut self, wanted: usize, rng: &mut Rng) -> bool {
        let mut best: Option<(f64, Range<usize>)> = None;
        for _ in 0..6 {
            let start = rng.below(self.steps.len());
            let mut loss = 0.1;
            for end in start + 1..=(start + wanted + 2 * WINDOW).min(self.last()) {
                self.work += 2;
                if self.tally.is_essential(self.steps[end - 1]) {
                    break;
                }
                loss += f64::from(self.tally.is_only_visit(self.steps[end - 1]));
                let saved = (end - start - self.onward(self.state(start), end)).min(wanted);
                let price = loss / saved as f64;
                if saved > 0 && best.as_ref().is_none_or(|(lowest, _)| price < *lowest) {
                    best = Some((price, start..end));
                }
            }
        }
        best.map(|(_, range)| self.rejoin(range, Vec::new(), rng)).is_some()
    }
}
