//! A fault as a SAT problem, for the faults that structural search gives up on.

use crate::circuit::{Circuit, Lit, Target};
use crate::queue::Queue;
use crate::sat::Formula;
use rustc_hash::{FxHashMap, FxHashSet};

/// A three-valued signal: the literals that say it is 1 and that it is 0. Where no unknown value
/// reaches, each is the other's negation and costs nothing extra.
#[derive(Clone, Copy)]
pub(crate) struct Rails {
    pub one: i32,
    pub zero: i32,
}

impl Rails {
    fn binary(one: i32) -> Self {
        Rails { one, zero: -one }
    }

    fn is_binary(self) -> bool {
        self.one == -self.zero
    }

    fn flipped(self) -> Self {
        Rails { one: self.zero, zero: self.one }
    }

    pub fn through(self, literal: Lit) -> Self {
        if literal.inverted() { self.flipped() } else { self }
    }
}

/// How many gates a problem takes in after a fault, and how many more behind those.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Window {
    pub ahead: usize,
    pub behind: usize,
}

impl Window {
    pub const WHOLE: Window = Window { ahead: usize::MAX, behind: usize::MAX };
}

/// The part of a circuit that a problem has needed so far, as clauses.
pub(crate) struct Miter<'a> {
    circuit: &'a Circuit,
    pub formula: Formula,
    good: FxHashMap<u32, Rails>,
}

impl<'a> Miter<'a> {
    pub fn new(circuit: &'a Circuit, held: &[(usize, bool)], formula: Formula) -> Self {
        let constant =
            |node: usize, value: bool| (node as u32, Rails::binary(Formula::constant(value)));
        let held =
            held.iter().map(|&(column, value)| constant(circuit.input(column, true).node(), value));
        Miter { circuit, formula, good: held.chain([constant(0, false)]).collect() }
    }

    /// Lets the gates just outside a window around `stem` and `needs` take any value, so that nothing
    /// behind them is encoded. Returns whether there are none. `tainted` ones may be unknown too.
    pub fn cut(
        &mut self,
        stem: u32,
        needs: impl Iterator<Item = usize>,
        window: Window,
        tainted: &[bool],
    ) -> bool {
        if window == Window::WHOLE {
            return true;
        }
        let (circuit, mut nodes) = (self.circuit, Vec::new());
        let mut queue = Queue::new(circuit.size());
        queue.push(stem);
        while let Some(node) = queue.pop().filter(|_| nodes.len() < window.ahead) {
            nodes.push(node);
            circuit.links.onward(node).iter().for_each(|edge| queue.push(edge.gate));
        }
        let mut seen = FxHashSet::from_iter(nodes.iter().copied());
        nodes.extend(needs.filter(|&node| seen.insert(node)));
        let mut inside = 0;
        while let Some(&node) = nodes.get(inside).filter(|_| inside < window.ahead + window.behind)
        {
            let gate = circuit.nodes[node];
            nodes.extend([gate.a.node(), gate.b.node()].into_iter().filter(|&it| seen.insert(it)));
            inside += 1;
        }
        nodes.drain(..inside);
        nodes.retain(|&node| node >= circuit.first_gate);
        for &node in &nodes {
            let mut value = Rails::binary(self.formula.variable());
            if tainted[node] {
                value.zero = self.formula.variable();
                self.formula.clause(&[-value.one, -value.zero]);
            }
            self.good.insert(node as u32, value);
        }
        nodes.is_empty()
    }

    /// The value of a gate, given those of the nodes that it reads.
    pub fn gate(&mut self, node: usize, a: Rails, b: Rails) -> Rails {
        let (gate, formula) = (self.circuit.nodes[node], &mut self.formula);
        let (a, b) = (a.through(gate.a), b.through(gate.b));
        match (a.is_binary() && b.is_binary(), gate.xor) {
            (true, false) => Rails::binary(formula.and(a.one, b.one)),
            (true, true) => Rails::binary(formula.xor(a.one, b.one)),
            (false, false) => {
                Rails { one: formula.and(a.one, b.one), zero: formula.or(a.zero, b.zero) }
            }
            (false, true) => {
                let mut either = |b: Rails| {
                    let (first, second) = (formula.and(a.one, b.zero), formula.and(a.zero, b.one));
                    formula.or(first, second)
                };
                Rails { one: either(b), zero: either(b.flipped()) }
            }
        }
    }

    /// The value of a node in the good circuit.
    pub fn good(&mut self, root: usize) -> Rails {
        let mut stack = vec![root];
        while let Some(&node) = stack.last() {
            let gate = self.circuit.nodes[node];
            let known = |node: usize| self.good.get(&(node as u32)).copied();
            let value = match (known(node), known(gate.a.node()), known(gate.b.node())) {
                (Some(value), ..) => value,
                _ if node <= self.circuit.width => Rails::binary(self.formula.variable()),
                _ if node < self.circuit.first_gate => {
                    Rails { one: Formula::FALSE, zero: Formula::FALSE }
                }
                (_, Some(a), Some(b)) => self.gate(node, a, b),
                (_, a, _) => {
                    stack.push(if a.is_none() { gate.a.node() } else { gate.b.node() });
                    continue;
                }
            };
            self.good.insert(node as u32, value);
            stack.pop();
        }
        self.good[&(root as u32)]
    }

    /// The solver's literal for a literal of the good circuit being true.
    pub fn literal(&mut self, literal: Lit) -> i32 {
        self.good(literal.node()).through(literal).one
    }

    /// Requires a literal of the good circuit to be true.
    pub fn require(&mut self, literal: Lit) {
        let literal = self.literal(literal);
        self.formula.clause(&[literal]);
    }

    /// Requires the fault to reach a response column or, short of that, a gate beyond the first
    /// `window` of its cone. Returns whether the whole cone fitted.
    ///
    /// Besides the faulty values, a variable for each gate says that the effect travels through
    /// it (Larrabee's active path), which lets the solver reason about the way to an output.
    pub fn require_detection(&mut self, target: &Target, window: usize) -> bool {
        let links = &self.circuit.links;
        target.needs.into_iter().for_each(|need| self.require(need));
        let mut faulty: FxHashMap<usize, (Rails, i32)> = FxHashMap::default();
        let mut order = Vec::new();
        let mut queue = Queue::new(self.circuit.size());
        queue.push(target.node);
        while let Some(node) = queue.pop().filter(|_| order.len() < window) {
            let good = self.good(node);
            let value = if order.is_empty() {
                good.flipped()
            } else {
                let gate = self.circuit.nodes[node];
                let [a, b] = [gate.a.node(), gate.b.node()].map(|input| {
                    faulty.get(&input).map_or_else(|| self.good(input), |found| found.0)
                });
                self.gate(node, a, b)
            };
            let active = self.formula.variable();
            self.formula.clause(&[-active, good.one, value.one]);
            self.formula.clause(&[-active, good.zero, value.zero]);
            faulty.insert(node, (value, active));
            order.push(node);
            links.onward(node).iter().for_each(|edge| queue.push(edge.gate));
        }
        let mut whole = true;
        for &node in order.iter().filter(|&&node| !links.onward(node).is_empty()) {
            let next = links
                .onward(node)
                .iter()
                .map(|edge| faulty.get(&(edge.gate as usize)).map(|found| found.1));
            match next.chain([Some(-faulty[&node].1)]).collect::<Option<Vec<i32>>>() {
                Some(clause) => self.formula.clause(&clause),
                None => whole = false,
            }
        }
        self.formula.clause(&[faulty[&(target.node as usize)].1]);
        whole
    }

    /// Rules out one stimulus.
    pub fn exclude(&mut self, inputs: &[bool]) {
        let circuit = self.circuit;
        let counts =
            |column: &usize| circuit.echoes.binary_search_by_key(column, |echo| echo.0).is_err();
        let differences =
            (0..circuit.width).filter(counts).map(|column| circuit.input(column, !inputs[column]));
        let clause: Vec<i32> =
            differences.map(|input| self.good(input.node()).through(input).one).collect();
        self.formula.clause(&clause);
    }

    /// After a satisfiable answer: the columns that the problem has, with their values.
    pub fn solution(&self) -> Vec<(usize, bool)> {
        let inputs = self
            .good
            .iter()
            .filter(|(node, _)| (1..=self.circuit.width).contains(&(**node as usize)));
        inputs.map(|(&node, value)| (node as usize - 1, self.formula.value(value.one))).collect()
    }
}
