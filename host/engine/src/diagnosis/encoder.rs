//! Pairs of faults as clauses over one shared copy of the good circuit.
//!
//! Every variable is signed so that it is true under a given stimulus. A solver that tries true
//! first then starts from that stimulus, and changes little of it.

use super::{Pair, Search};
use crate::atpg::miter::Rails;
use crate::circuit::NONE;
use crate::queue::Queue;
use crate::sat::Formula;
use rustc_hash::FxHashMap;

/// How much of the circuit is encoded. What is left out is free, so that within a window only
/// "unsatisfiable" is a proof.
#[derive(Clone, Copy)]
pub struct Window {
    /// Nodes of the faults' cones.
    pub forward: usize,
    /// Levels of the logic that feeds them.
    pub backward: u32,
}

impl Window {
    pub const WHOLE: Window = Window { forward: usize::MAX, backward: u32::MAX };
}

pub struct Encoder<'a> {
    search: &'a Search<'a>,
    window: Window,
    start: Vec<bool>,
    good: FxHashMap<usize, Rails>,
    pub formula: Formula,
    pub variables: u64,
    /// Whether the window has left anything out.
    pub is_cut: bool,
}

fn binary(one: i32) -> Rails {
    Rails { one, zero: -one }
}

fn is_binary(value: Rails) -> bool {
    value.one == -value.zero
}

impl<'a> Encoder<'a> {
    /// Columns past the end of `start` begin at 0.
    pub fn new(search: &'a Search<'a>, start: &[bool], window: Window) -> Self {
        Encoder {
            search,
            window,
            start: start.to_vec(),
            good: FxHashMap::from_iter([(0, binary(Formula::FALSE))]),
            formula: Formula::new(search.sat, search.control),
            variables: 0,
            is_cut: false,
        }
    }

    /// A new literal that the solver will first try to give `value`.
    fn literal(&mut self, value: bool) -> i32 {
        self.variables += 1;
        self.formula.variable() * if value { 1 } else { -1 }
    }

    fn folds(a: i32, b: i32) -> bool {
        a.abs() == b.abs() || a.abs().min(b.abs()) == Formula::TRUE
    }

    fn and(&mut self, a: i32, b: i32) -> i32 {
        if Self::folds(a, b) {
            return self.formula.and(a, b);
        }
        let both = self.literal(a > 0 && b > 0);
        [a, b].into_iter().for_each(|input| self.formula.clause(&[-both, input]));
        self.formula.clause(&[both, -a, -b]);
        both
    }

    fn xor(&mut self, a: i32, b: i32) -> i32 {
        if Self::folds(a, b) {
            return self.formula.xor(a, b);
        }
        let odd = self.literal((a > 0) != (b > 0));
        for sign in [1, -1] {
            self.formula.clause(&[-odd, sign * a, sign * b]);
            self.formula.clause(&[odd, sign * a, -sign * b]);
        }
        odd
    }

    /// `a AND b`, or `c AND d`.
    fn either(&mut self, [a, b]: [i32; 2], [c, d]: [i32; 2]) -> i32 {
        let (first, second) = (self.and(a, b), self.and(c, d));
        -self.and(-first, -second)
    }

    fn contradiction(&mut self, a: Rails, b: Rails) -> i32 {
        self.either([a.one, b.zero], [a.zero, b.one])
    }

    fn gate(&mut self, node: usize, a: Rails, b: Rails) -> Rails {
        let gate = self.search.circuit.nodes[node];
        let (a, b) = (a.through(gate.a), b.through(gate.b));
        match (gate.xor, is_binary(a) && is_binary(b)) {
            (false, true) => binary(self.and(a.one, b.one)),
            (true, true) => binary(self.xor(a.one, b.one)),
            (false, false) => {
                Rails { one: self.and(a.one, b.one), zero: -self.and(-a.zero, -b.zero) }
            }
            (true, false) => Rails {
                one: self.contradiction(a, b),
                zero: self.either([a.one, b.one], [a.zero, b.zero]),
            },
        }
    }

    fn column(&mut self, column: usize) -> Rails {
        match self.search.source(column) {
            Err(held) => binary(Formula::constant(held)),
            Ok(source) if source != column => self.good(source + 1),
            Ok(_) => binary(self.literal(self.start.get(column) == Some(&true))),
        }
    }

    /// A value at the edge of the window.
    fn free(&mut self) -> Rails {
        self.is_cut = true;
        let one = self.literal(false);
        let known = if self.search.has_unknowns { self.literal(true) } else { Formula::TRUE };
        Rails { one: self.and(one, known), zero: self.and(-one, known) }
    }

    fn good(&mut self, root: usize) -> Rails {
        let circuit = self.search.circuit;
        let mut path = Vec::from_iter((!self.good.contains_key(&root)).then_some(root));
        while let Some(&node) = path.last() {
            let inputs = [circuit.nodes[node].a.node(), circuit.nodes[node].b.node()];
            let value = match inputs.map(|input| self.good.get(&input).copied()) {
                _ if node <= circuit.width => self.column(node - 1),
                _ if node < circuit.first_gate => {
                    Rails { one: Formula::FALSE, zero: Formula::FALSE }
                }
                [Some(a), Some(b)] => self.gate(node, a, b),
                _ if path.len() as u32 > self.window.backward => self.free(),
                [a, _] => {
                    path.push(inputs[usize::from(a.is_some())]);
                    continue;
                }
            };
            self.good.insert(node, value);
            path.pop();
        }
        self.good[&root]
    }

    /// The value of a fault's own node.
    fn site(&mut self, target: &crate::Target) -> Rails {
        let good = self.good(target.node as usize);
        let flips = target.needs.iter().fold(Formula::TRUE, |all, &need| {
            let need = self.good(need.node()).through(need).one;
            self.and(all, need)
        });
        if is_binary(good) {
            return binary(self.xor(good.one, flips));
        }
        Rails {
            one: self.either([flips, good.zero], [-flips, good.one]),
            zero: self.either([flips, good.one], [-flips, good.zero]),
        }
    }

    /// The nodes of the pair's cones in order, each with its value under both faults.
    fn cones(&mut self, pair: &Pair) -> Vec<(usize, [Rails; 2])> {
        let circuit = self.search.circuit;
        let mut faulty: [FxHashMap<usize, Rails>; 2] = Default::default();
        let (mut queue, mut cones) = (Queue::new(circuit.size()), Vec::new());
        pair.observable_sites(circuit).for_each(|site| queue.push(site));
        while let Some(node) = queue.pop().filter(|_| cones.len() < self.window.forward) {
            let inputs = [circuit.nodes[node].a.node(), circuit.nodes[node].b.node()];
            let values = [0, 1].map(|side| {
                let value = if pair.0[side].node as usize == node {
                    self.site(&pair.0[side])
                } else if inputs.iter().any(|input| faulty[side].contains_key(input)) {
                    let [a, b] = inputs.map(|input| {
                        faulty[side].get(&input).copied().unwrap_or_else(|| self.good(input))
                    });
                    self.gate(node, a, b)
                } else {
                    return self.good(node);
                };
                faulty[side].insert(node, value);
                value
            });
            cones.push((node, values));
            circuit.links.onward(node).iter().for_each(|edge| queue.push(edge.gate));
        }
        cones
    }

    /// Two literals that differ exactly when the faults differ at `node`: in whether it fails if it
    /// is a response column, and else in its value.
    fn sides(&mut self, node: usize, [a, b]: [Rails; 2]) -> [i32; 2] {
        if self.search.has_unknowns && self.search.circuit.links.column[node] != NONE {
            let good = self.good(node);
            [a, b].map(|faulty| self.contradiction(good, faulty))
        } else if is_binary(a) && is_binary(b) {
            [a.one, b.one]
        } else {
            let (ones, zeros) = (self.xor(a.one, b.one), self.xor(a.zero, b.zero));
            [self.and(-ones, -zeros), Formula::TRUE]
        }
    }

    /// A literal that requires a path, from either fault to a response column, along which the two
    /// differ. It is Larrabee's active path, between two faulty circuits.
    pub fn apart(&mut self, pair: &Pair) -> i32 {
        let circuit = self.search.circuit;
        let mut active: FxHashMap<u32, i32> = FxHashMap::default();
        let mut is_cut = false;
        let mut any_of = |active: &FxHashMap<u32, i32>, nodes: &mut dyn Iterator<Item = u32>| {
            let found: Option<Vec<i32>> = nodes.map(|node| active.get(&node).copied()).collect();
            is_cut |= found.is_none();
            found.unwrap_or_else(|| vec![Formula::TRUE])
        };
        for (node, values) in self.cones(pair).into_iter().rev() {
            let mut onward = match circuit.links.onward(node) {
                [] => vec![Formula::TRUE],
                edges => any_of(&active, &mut edges.iter().map(|edge| edge.gate)),
            };
            let [a, b] = self.sides(node, values);
            let own = self.literal((a > 0) != (b > 0) && onward.iter().any(|&next| next > 0));
            onward.push(-own);
            for clause in [&[-own, a, b][..], &[-own, -a, -b], &onward] {
                self.formula.clause(clause);
            }
            active.insert(node as u32, own);
        }
        let mut starts = any_of(&active, &mut pair.observable_sites(circuit));
        self.is_cut |= is_cut;
        let apart = self.literal(true);
        starts.push(-apart);
        self.formula.clause(&starts);
        apart
    }

    /// After a satisfiable answer: the solution, with `rest` in the columns that it leaves open.
    pub fn solution(&self, rest: &[bool]) -> Vec<bool> {
        let value = |column: usize| match self.search.source(column) {
            Err(held) => held,
            Ok(source) => {
                self.good.get(&(source + 1)).map_or(rest[source], |it| self.formula.value(it.one))
            }
        };
        (0..rest.len()).map(value).collect()
    }
}
