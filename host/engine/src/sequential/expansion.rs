//! Time-frame expansion of the good and one faulty machine, in three-valued logic.
//!
//! Frames are built in a graph that folds constants, which removes most of a datapath under a
//! known controller state. Only what a goal depends on then becomes clauses.

use super::machine::{FALSE, FIRST_COLUMN, Literal, Machine, Site, Step, TRUE};
use crate::sat::Formula;
use kensa_model::Logic;

/// The conditions under which a value is 1 and 0. They are complements unless it can be unknown.
pub(super) type Value = [Literal; 2];

/// A node of the machine in one frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signal {
    pub good: Value,
    pub faulty: Value,
    /// That the two differ, and so do all nodes on a path from the fault. Saying so lets the
    /// solver drop everything after a gate that masks the fault.
    pub active: Literal,
}

impl Signal {
    /// The same in both machines.
    pub fn common(value: Value) -> Self {
        Signal { good: value, faulty: value, active: FALSE }
    }

    fn complemented(self, complement: bool) -> Self {
        let flip = |[one, zero]: Value| if complement { [zero, one] } else { [one, zero] };
        Signal { good: flip(self.good), faulty: flip(self.faulty), active: self.active }
    }
}

pub(super) fn constant(value: Logic) -> Value {
    [Logic::One, Logic::Zero].map(|known| Literal::from(value == known))
}

pub(super) fn binary(literal: Literal) -> Value {
    [literal, literal ^ 1]
}

/// One time frame.
pub(super) struct Frame {
    pub inputs: Vec<Literal>,
    pub next: Vec<Signal>,
    /// That the fault shows at an output.
    pub detected: Literal,
}

#[derive(Clone)]
pub(super) struct Expansion {
    /// For each node, its step; none for a variable, and for node 0, which is false.
    nodes: Vec<Option<Step>>,
}

impl Expansion {
    pub fn new() -> Self {
        Expansion { nodes: vec![None] }
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    fn push(&mut self, node: Option<Step>) -> Literal {
        self.nodes.push(node);
        2 * (self.nodes.len() as u32 - 1)
    }

    pub fn variable(&mut self) -> Literal {
        self.push(None)
    }

    pub fn and(&mut self, a: Literal, b: Literal) -> Literal {
        match (a.min(b), a.max(b)) {
            (FALSE, _) => FALSE,
            (TRUE, other) => other,
            _ if a / 2 == b / 2 => {
                if a == b {
                    a
                } else {
                    FALSE
                }
            }
            _ => self.push(Some(Step { operands: [a, b], xor: false })),
        }
    }

    pub fn or(&mut self, a: Literal, b: Literal) -> Literal {
        self.and(a ^ 1, b ^ 1) ^ 1
    }

    fn xor(&mut self, a: Literal, b: Literal) -> Literal {
        match a.min(b) <= TRUE || a / 2 == b / 2 {
            true => a ^ b,
            false => self.push(Some(Step { operands: [a, b], xor: true })),
        }
    }

    fn combine(&mut self, xor: bool, [a, not_a]: Value, [b, not_b]: Value) -> Value {
        match (xor, a == not_a ^ 1 && b == not_b ^ 1) {
            (true, true) => binary(self.xor(a, b)),
            (false, true) => binary(self.and(a, b)),
            (false, false) => [self.and(a, b), self.or(not_a, not_b)],
            (true, false) => [(not_b, b), (b, not_b)].map(|(with_one, with_zero)| {
                let (first, second) = (self.and(a, with_one), self.and(not_a, with_zero));
                self.or(first, second)
            }),
        }
    }

    /// `state[n]` has the good and the faulty value of flip-flop `n`.
    pub fn state(state: &[[Logic; 2]]) -> Vec<Signal> {
        let signal = |&[good, faulty]: &[Logic; 2]| Signal {
            good: constant(good),
            faulty: constant(faulty),
            active: good.contradicts(faulty).into(),
        };
        state.iter().map(signal).collect()
    }

    fn step(&mut self, xor: bool, [a, mut b]: [Signal; 2], site: Option<Site>) -> Signal {
        let good = self.combine(xor, a.good, b.good);
        if site.is_none() && a.good == a.faulty && b.good == b.faulty {
            return Signal::common(good);
        }
        let mut a = a;
        let stuck = |good: Value, value: bool| Signal {
            good,
            faulty: constant(value.into()),
            active: good[usize::from(value)],
        };
        match site {
            Some(Site { place: Site::RESULT, value, .. }) => return stuck(good, value),
            Some(Site { place: 0, value, .. }) => a = stuck(a.good, value),
            Some(Site { value, .. }) => b = stuck(b.good, value),
            None => {}
        }
        let faulty = self.combine(xor, a.faulty, b.faulty);
        let reached = self.or(a.active, b.active);
        let active =
            match [a, b].map(|it| it.good == it.faulty && it.good == constant((!xor).into())) {
                [false, false] => {
                    let differs = self.combine(true, good, faulty)[0];
                    self.and(reached, differs)
                }
                _ => reached,
            };
        Signal { good, faulty, active }
    }

    /// Adds a frame that starts in `state`. A net that the netlist leaves unknown has the value
    /// `unknown`.
    pub fn frame(
        &mut self,
        machine: &Machine,
        state: &[Signal],
        site: Option<Site>,
        unknown: Value,
    ) -> Frame {
        let inputs: Vec<Literal> = (0..machine.columns).map(|_| self.variable()).collect();
        let mut signals = Vec::with_capacity(machine.nodes());
        signals.extend::<[Signal; FIRST_COLUMN]>([binary(FALSE), unknown].map(Signal::common));
        signals.extend(inputs.iter().map(|&input| Signal::common(binary(input))));
        signals.extend(state);
        let read =
            |signals: &[Signal], it: Literal| signals[it as usize / 2].complemented(it & 1 == 1);
        for (at, step) in (0..).zip(&machine.steps) {
            let operands = step.operands.map(|literal| read(&signals, literal));
            signals.push(self.step(step.xor, operands, site.filter(|site| site.step == at)));
        }
        let shown = machine.observed.iter().map(|&it| read(&signals, it).active);
        let detected = shown.fold(FALSE, |any, active| self.or(any, active));
        Frame {
            inputs,
            next: machine.next.iter().map(|&it| read(&signals, it)).collect(),
            detected,
        }
    }
}

/// The part of an [`Expansion`] that a solver has seen.
pub(super) struct Encoding {
    pub formula: Formula,
    /// For each node, its literal in the formula, or 0.
    literals: Vec<i32>,
    /// The nodes encoded.
    pub size: u64,
}

impl Encoding {
    pub fn new(formula: Formula) -> Self {
        Encoding { formula, literals: vec![Formula::FALSE], size: 0 }
    }

    fn known(&self, literal: Literal) -> Option<i32> {
        let positive = self.literals.get(literal as usize / 2).filter(|&&it| it != 0)?;
        Some(if literal & 1 == 1 { -positive } else { *positive })
    }

    /// The value of a literal in the solution just found, if the goal depends on it.
    pub fn value(&self, literal: Literal) -> Option<bool> {
        self.known(literal).map(|it| self.formula.value(it))
    }

    /// Encodes all that `goal` depends on, in the order it was built.
    pub fn encode(&mut self, expansion: &Expansion, goal: Literal) -> i32 {
        self.literals.resize(expansion.size(), 0);
        let mut needed = vec![false; expansion.size()];
        needed[goal as usize / 2] = true;
        for (node, step) in expansion.nodes.iter().enumerate().rev() {
            needed[node] &= self.literals[node] == 0;
            if let Some(step) = step.filter(|_| needed[node]) {
                step.operands.iter().for_each(|&it| needed[it as usize / 2] = true);
            }
        }
        for node in (0..needed.len()).filter(|&node| needed[node]) {
            self.size += 1;
            self.literals[node] = match expansion.nodes[node] {
                None => self.formula.variable(),
                Some(Step { operands, xor }) => {
                    let [a, b] = operands.map(|it| self.known(it).expect("operands come first"));
                    if xor { self.formula.xor(a, b) } else { self.formula.and(a, b) }
                }
            };
        }
        self.known(goal).expect("just encoded")
    }
}
