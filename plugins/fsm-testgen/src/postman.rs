//! The order in which given tests make the shortest tour: the directed rural postman problem.
//!
//! A minimum-cost flow adds the fewest free steps that let every state be left as often as it is
//! entered. The result is optimal when tests and flow hang together; otherwise each stray circuit
//! is joined where that costs least.

use crate::graph::{ArcId, Graph, Step, TestId};
use kensa_plugin::model::Rng;
use std::collections::VecDeque;

/// `tests` in the order of one of the shortest tours, chosen at random.
pub fn order(graph: &Graph<'_>, tests: &[TestId], rng: &mut Rng) -> Vec<TestId> {
    let mut unused: Vec<Vec<Step>> = vec![Vec::new(); graph.exits.len()];
    let free = (0..).zip(balance(graph, tests)).flat_map(|(arc, units)| {
        std::iter::repeat_n(Step { arc: ArcId(arc), test: None }, units as usize)
    });
    for step in tests.iter().map(|&test| graph.step(test)).chain(free) {
        unused[graph.arc(step).from].push(step);
    }
    unused.iter_mut().for_each(|steps| rng.shuffle(steps));
    let mut order = euler_trail(graph, graph.reset, &mut unused);
    for state in 0..unused.len() {
        join(graph, &mut order, euler_trail(graph, state, &mut unused));
    }
    order
}

/// Hierholzer's method: uses up every step that `start` leads to, and returns their tests.
fn euler_trail(graph: &Graph<'_>, start: usize, unused: &mut [Vec<Step>]) -> Vec<TestId> {
    let (mut path, mut trail) = (vec![(start, None)], Vec::new());
    while let Some(&(state, test)) = path.last() {
        match unused[state].pop() {
            Some(step) => path.push((graph.arc(step).to, step.test)),
            None => {
                path.pop();
                trail.extend(test);
            }
        }
    }
    trail.reverse();
    trail
}

/// Opens `circuit` and `order` where the one goes into the other most cheaply.
fn join(graph: &Graph<'_>, order: &mut Vec<TestId>, mut circuit: Vec<TestId>) {
    let cost = |&(turn, place): &(usize, usize)| {
        let first = graph.ends(circuit[turn]).0;
        let last = graph.ends(circuit[(turn + circuit.len() - 1) % circuit.len()]).1;
        let before = place.checked_sub(1).map_or(graph.reset, |at| graph.ends(order[at]).1);
        let onward =
            |from| order.get(place).map_or(0, |&to| graph.distance(from, graph.ends(to).0));
        (graph.distance(before, first) + onward(last)) as i64
            - (onward(before) + graph.distance(last, first)) as i64
    };
    let openings = (0..circuit.len()).flat_map(|turn| (0..=order.len()).map(move |at| (turn, at)));
    if let Some((turn, place)) = openings.min_by_key(cost) {
        circuit.rotate_left(turn);
        order.splice(place..place, circuit);
    }
}

/// The free steps on each arc, by successive shortest paths. The tour may end anywhere, so one
/// unit drains at no cost from any state into an extra node.
fn balance(graph: &Graph<'_>, tests: &[TestId]) -> Vec<i64> {
    let end = graph.exits.len();
    let mut surplus = vec![0i64; end + 1];
    (surplus[graph.reset], surplus[end]) = (1, -1);
    for &test in tests {
        surplus[graph.ends(test).0] -= 1;
        surplus[graph.ends(test).1] += 1;
    }
    let mut network = Network { edges: Vec::new(), leaving: vec![Vec::new(); end + 1] };
    let usable: Vec<ArcId> = graph.exits.iter().flatten().copied().collect();
    for arc in usable.iter().map(|arc| &graph.arcs[arc.index()]) {
        network.add(arc.from, arc.to, 1);
    }
    (0..end).for_each(|state| network.add(state, end, 0));
    while surplus.iter().any(|&units| units < 0) {
        network.augment(&mut surplus);
    }
    let mut flow = vec![0; graph.arcs.len()];
    for (at, arc) in usable.iter().enumerate() {
        flow[arc.index()] = network.edges[2 * at + 1].room;
    }
    flow
}

struct Edge {
    to: usize,
    cost: i64,
    room: i64,
}

/// A residual network; edge `e ^ 1` undoes edge `e`.
struct Network {
    edges: Vec<Edge>,
    leaving: Vec<Vec<usize>>,
}

impl Network {
    fn add(&mut self, from: usize, to: usize, cost: i64) {
        for (from, to, cost, room) in [(from, to, cost, i64::MAX), (to, from, -cost, 0)] {
            self.leaving[from].push(self.edges.len());
            self.edges.push(Edge { to, cost, room });
        }
    }

    /// Sends flow along the branches of one tree of shortest paths from the nodes with a surplus.
    fn augment(&mut self, surplus: &mut [i64]) {
        let nodes = surplus.len();
        let mut queued: Vec<bool> = surplus.iter().map(|&units| units > 0).collect();
        let mut costs: Vec<i64> = queued.iter().map(|&is| if is { 0 } else { i64::MAX }).collect();
        let mut queue: VecDeque<usize> = (0..nodes).filter(|&node| queued[node]).collect();
        let mut arrivals = vec![None; nodes];
        while let Some(node) = queue.pop_front() {
            queued[node] = false;
            for &at in &self.leaving[node] {
                let Edge { to, cost, room } = self.edges[at];
                if room > 0 && costs[node] + cost < costs[to] {
                    (costs[to], arrivals[to]) = (costs[node] + cost, Some(at));
                    if !std::mem::replace(&mut queued[to], true) {
                        queue.push_back(to);
                    }
                }
            }
        }
        for sink in 0..nodes {
            let (mut source, mut path) = (sink, Vec::new());
            while let Some(at) = arrivals[source].filter(|_| surplus[sink] < 0) {
                path.push(at);
                source = self.edges[at ^ 1].to;
            }
            let rooms = path.iter().map(|&at| self.edges[at].room);
            let units = rooms.fold(surplus[source].min(-surplus[sink]), i64::min).max(0);
            for at in path {
                self.edges[at].room -= units;
                self.edges[at ^ 1].room += units;
            }
            surplus[source] -= units;
            surplus[sink] += units;
        }
    }
}
