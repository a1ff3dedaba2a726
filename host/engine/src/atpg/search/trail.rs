//! Implication and conflict-driven learning, directly on the good circuit's gates.

use crate::circuit::{Circuit, Lit, NONE};

/// Why a literal is true: up to two true literals, or [`NONE`] and the index of a clause.
type Reason = [Lit; 2];
const GIVEN: Reason = [Lit::TRUE; 2];

#[derive(Clone, Copy)]
struct Cause {
    level: u32,
    reason: Reason,
}

/// The literals that must be true, in the order they were found. Level 0 holds what the pattern is
/// committed to and what the present fault needs; each decision opens another level.
pub struct Trail<'a> {
    circuit: &'a Circuit,
    truth: Vec<bool>,
    causes: Vec<Cause>,
    pub literals: Vec<Lit>,
    /// Where each level above 0 starts in `literals`.
    levels: Vec<usize>,
    /// The next literal to propagate.
    head: usize,
    /// Learnt clauses. The first two literals of each are watched.
    clauses: Vec<Vec<Lit>>,
    watchers: Vec<Vec<u32>>,
    /// After a failure: true literals that cannot all stay so.
    pub conflict: Vec<Lit>,
    seen: Vec<bool>,
    /// Steps taken, as a measure of time that is the same on every machine.
    pub work: u64,
}

impl<'a> Trail<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let size = circuit.size();
        let mut trail = Trail {
            circuit,
            truth: vec![false; 2 * size],
            causes: vec![Cause { level: 0, reason: GIVEN }; size],
            literals: Vec::new(),
            levels: Vec::new(),
            head: 0,
            clauses: Vec::new(),
            watchers: vec![Vec::new(); 2 * size],
            conflict: Vec::new(),
            seen: vec![false; size],
            work: 0,
        };
        trail.assume(Lit::TRUE);
        for (at, gate) in circuit.nodes.iter().enumerate().skip(circuit.first_gate) {
            // No fanout of the constant would carry these forward.
            if gate.a.node() == 0 {
                trail.assume(Lit::new(at, gate.a == Lit::TRUE));
            }
        }
        trail.propagate();
        trail
    }

    #[inline(always)]
    pub fn holds(&self, literal: Lit) -> bool {
        self.truth[literal.index()]
    }

    #[inline(always)]
    pub fn is_free(&self, literal: Lit) -> bool {
        !self.holds(literal) && !self.holds(!literal)
    }

    /// Makes `literal` true without a reason; `false` if it is false.
    pub fn assume(&mut self, literal: Lit) -> bool {
        self.imply(literal, GIVEN)
    }

    /// Opens a level with a free literal.
    pub fn decide(&mut self, literal: Lit) {
        self.levels.push(self.literals.len());
        self.imply(literal, GIVEN);
    }

    #[inline(always)]
    fn imply(&mut self, literal: Lit, reason: Reason) -> bool {
        if self.holds(literal) {
            return true;
        }
        if self.holds(!literal) {
            self.conflict.clear();
            self.conflict.extend([!literal, reason[0], reason[1]]);
            return false;
        }
        self.truth[literal.index()] = true;
        self.causes[literal.node()] = Cause { level: self.levels.len() as u32, reason };
        self.literals.push(literal);
        true
    }

    /// Draws every direct consequence; `false` on a conflict.
    pub fn propagate(&mut self) -> bool {
        while let Some(&literal) = self.literals.get(self.head) {
            self.head += 1;
            let fine = (literal.node() < self.circuit.first_gate || self.backward(literal))
                && self.forward(literal)
                && (self.clauses.is_empty() || self.through_clauses(literal));
            if !fine {
                return false;
            }
        }
        true
    }

    /// What a gate's value says of its inputs.
    #[inline(always)]
    fn backward(&mut self, literal: Lit) -> bool {
        let gate = self.circuit.nodes[literal.node()];
        if gate.xor {
            let mut known = [(gate.a, gate.b), (gate.b, gate.a)]
                .into_iter()
                .filter(|(pin, _)| !self.is_free(*pin));
            return known.next().is_none_or(|(pin, other)| {
                let value = self.holds(pin);
                self.imply(
                    other.invert_if(value != literal.inverted()),
                    [literal, pin.invert_if(!value)],
                )
            });
        }
        if !literal.inverted() {
            self.imply(gate.a, [literal, Lit::TRUE]) && self.imply(gate.b, [literal, Lit::TRUE])
        } else if self.holds(gate.a) {
            self.imply(!gate.b, [literal, gate.a])
        } else {
            !self.holds(gate.b) || self.imply(!gate.a, [literal, gate.b])
        }
    }

    /// What a node's value says of the gates that read it, and of their other inputs.
    #[inline(always)]
    fn forward(&mut self, literal: Lit) -> bool {
        let fanouts = self.circuit.links.fanouts(literal.node());
        self.work += 2 + fanouts.len() as u64;
        for edge in fanouts {
            let (output, side, pin_is_true) =
                (Lit::new(edge.gate as usize, true), edge.side, edge.pin == literal);
            let fine = if edge.xor {
                let mut known = [(side, output), (output, side)]
                    .into_iter()
                    .filter(|(known, _)| !self.is_free(*known));
                known.next().is_none_or(|(known, other)| {
                    let value = self.holds(known);
                    self.imply(
                        other.invert_if(value == pin_is_true),
                        [literal, known.invert_if(!value)],
                    )
                })
            } else if !pin_is_true {
                self.imply(!output, [literal, Lit::TRUE])
            } else if self.holds(side) {
                self.imply(output, [literal, side])
            } else {
                !self.holds(!output) || self.imply(!side, [literal, !output])
            };
            if !fine {
                return false;
            }
        }
        true
    }

    fn through_clauses(&mut self, literal: Lit) -> bool {
        let mut at = 0;
        while let Some(&index) = self.watchers[literal.index()].get(at) {
            let (clause, truth) = (&mut self.clauses[index as usize], &self.truth);
            if clause[0] == !literal {
                clause.swap(0, 1);
            }
            let first = clause[0];
            at += 1;
            if truth[first.index()] {
                continue;
            }
            if let Some(other) = (2..clause.len()).find(|&other| !truth[(!clause[other]).index()]) {
                clause.swap(1, other);
                self.watchers[(!clause[1]).index()].push(index);
                at -= 1;
                self.watchers[literal.index()].swap_remove(at);
            } else if truth[(!first).index()] {
                self.conflict.clear();
                self.conflict.extend(clause.iter().map(|&literal| !literal));
                return false;
            } else {
                self.imply(first, [Lit(NONE), Lit(index)]);
            }
        }
        true
    }

    /// Undoes every literal from position `length` on.
    pub fn truncate(&mut self, length: usize) {
        for literal in self.literals.drain(length..) {
            self.truth[literal.index()] = false;
        }
        self.levels.truncate(self.levels.partition_point(|&start| start < length));
        self.head = self.head.min(length);
    }

    /// Undoes the decisions above `level`.
    pub fn return_to(&mut self, level: usize) {
        if let Some(&start) = self.levels.get(level) {
            self.truncate(start);
        }
    }

    /// Drops the learnt clauses, which hold only for the fault they were learnt on.
    pub fn forget(&mut self) {
        for clause in self.clauses.drain(..) {
            clause[..2].iter().for_each(|&watched| self.watchers[(!watched).index()].clear());
        }
    }

    /// Learns a clause from `conflict`, by its first unique implication point, and jumps back to
    /// where that clause forces a literal. `false` if no decision is to blame.
    pub fn learn(&mut self) -> bool {
        let level_of = |causes: &[Cause], literal: Lit| causes[literal.node()].level;
        let level =
            self.conflict.iter().map(|&literal| level_of(&self.causes, literal)).max().unwrap_or(0);
        if level == 0 {
            return false;
        }
        let mut clause = vec![Lit::FALSE];
        let (mut open, mut at) = (0, self.literals.len());
        loop {
            for literal in self.conflict.drain(..) {
                let own = level_of(&self.causes, literal);
                if own > 0 && !std::mem::replace(&mut self.seen[literal.node()], true) {
                    if own == level { open += 1 } else { clause.push(!literal) }
                }
            }
            at = self.literals[..at]
                .iter()
                .rposition(|literal| self.seen[literal.node()])
                .expect("an open literal");
            let literal = self.literals[at];
            self.seen[literal.node()] = false;
            self.work += 4;
            open -= 1;
            if open == 0 {
                clause[0] = !literal;
                break;
            }
            match self.causes[literal.node()].reason {
                [Lit(NONE), index] => self
                    .conflict
                    .extend(self.clauses[index.index()][1..].iter().map(|&other| !other)),
                reason => self.conflict.extend(reason),
            }
        }
        clause.iter().for_each(|literal| self.seen[literal.node()] = false);
        self.assert(clause);
        true
    }

    fn assert(&mut self, mut clause: Vec<Lit>) {
        let forced = clause[0];
        let Some(latest) = (1..clause.len()).max_by_key(|&at| self.causes[clause[at].node()].level)
        else {
            self.return_to(0);
            self.assume(forced);
            return;
        };
        clause.swap(1, latest);
        self.return_to(self.causes[clause[1].node()].level as usize);
        let index = self.clauses.len() as u32;
        clause[..2].iter().for_each(|&watched| self.watchers[(!watched).index()].push(index));
        self.clauses.push(clause);
        self.imply(forced, [Lit(NONE), Lit(index)]);
    }
}
