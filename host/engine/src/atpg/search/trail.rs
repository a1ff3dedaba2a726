//! Implication and conflict-driven learning, directly on the good circuit's gates.

use super::clauses::{Clauses, Forced};
use super::guide::{Guide, Reader};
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
    guide: &'a Guide,
    truth: Vec<bool>,
    causes: Vec<Cause>,
    pub literals: Vec<Lit>,
    /// Where each level above 0 starts in `literals`.
    levels: Vec<usize>,
    /// The next literal to propagate.
    head: usize,
    clauses: Clauses,
    /// After a failure: true literals that cannot all stay so.
    pub conflict: Vec<Lit>,
    seen: Vec<bool>,
    /// The literals of the conflicts so far, the latest last. An entry counts only while its node's
    /// stamp is its position; none from `unexplored` on is free.
    involved: Vec<Lit>,
    stamps: Vec<u32>,
    unexplored: usize,
    /// The value that each node last had.
    phases: Vec<bool>,
    /// Steps taken, as a measure of time that is the same on every machine.
    pub work: u64,
}

impl<'a> Trail<'a> {
    pub fn new(circuit: &'a Circuit, guide: &'a Guide) -> Self {
        let size = circuit.size();
        let mut trail = Trail {
            circuit,
            guide,
            truth: vec![false; 2 * size],
            causes: vec![Cause { level: 0, reason: GIVEN }; size],
            literals: Vec::new(),
            levels: Vec::new(),
            head: 0,
            clauses: Clauses::default(),
            conflict: Vec::new(),
            seen: vec![false; size],
            involved: Vec::new(),
            stamps: vec![0; size],
            unexplored: 0,
            phases: vec![false; size],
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
            let node = literal.node();
            let by_gates = node >= self.circuit.size()
                || ((node < self.circuit.first_gate || self.backward(literal))
                    && self.forward(literal));
            let fine = by_gates && (self.clauses.is_empty() || self.through_clauses(literal));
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
        let [fed, blocked, xors] = self.guide.readers(literal);
        self.work += 2 + (fed.len() + blocked.len() + xors.len()) as u64;
        for &Reader { output, .. } in blocked {
            if !self.imply(!output, [literal, Lit::TRUE]) {
                return false;
            }
        }
        for &Reader { output, side } in fed {
            // What is left of the gate is the clause `output or not side`.
            let is_unit =
                (self.holds(side) | self.holds(!output)) & !self.holds(!side) & !self.holds(output);
            let (implied, reason) =
                if self.holds(side) { (output, side) } else { (!side, !output) };
            if is_unit && !self.imply(implied, [literal, reason]) {
                return false;
            }
        }
        xors.iter().all(|&Reader { output, side }| {
            let (known, other) = if self.is_free(side) { (output, side) } else { (side, output) };
            let value = self.holds(known);
            self.is_free(known)
                || self.imply(
                    other.invert_if(value != literal.inverted()),
                    [literal, known.invert_if(!value)],
                )
        })
    }

    #[inline(always)]
    fn through_clauses(&mut self, literal: Lit) -> bool {
        let mut at = 0;
        while let Some((clause, forced)) = self.clauses.visit(literal, &mut at, &self.truth) {
            let Forced::Literal(forced) = forced else {
                self.conflict.clear();
                self.conflict.extend(self.clauses.get(clause).iter().map(|&literal| !literal));
                return false;
            };
            self.imply(forced, [Lit(NONE), Lit(clause)]);
        }
        self.work += 1 + at as u64;
        true
    }

    /// Makes `count` variables that are not nodes of the circuit, and returns the first.
    pub fn make_room(&mut self, count: usize) -> usize {
        let size = self.causes.len().max(self.circuit.size() + count);
        self.truth.resize(2 * size, false);
        self.causes.resize(size, Cause { level: 0, reason: GIVEN });
        self.seen.resize(size, false);
        self.stamps.resize(size, 0);
        self.phases.resize(size, false);
        self.circuit.size()
    }

    /// Adds a clause while there is no decision; `false` if all its literals are false.
    pub fn add(&mut self, literals: &[Lit]) -> bool {
        self.work += 6;
        self.conflict.clear();
        for &literal in literals {
            let earlier = &self.conflict[..self.conflict.len().min(2)];
            if self.holds(literal) || earlier.contains(&!literal) {
                return true;
            }
            if !self.holds(!literal) && !earlier.contains(&literal) {
                self.conflict.push(literal);
            }
        }
        match self.conflict[..] {
            [] => return false,
            [only] => _ = self.assume(only),
            _ => _ = self.clauses.add(&self.conflict, self.truth.len()),
        }
        true
    }

    /// Undoes every literal from position `length` on.
    pub fn truncate(&mut self, length: usize) {
        for literal in self.literals.drain(length..) {
            self.truth[literal.index()] = false;
            self.phases[literal.node()] = !literal.inverted();
        }
        self.unexplored = self.involved.len();
        self.levels.truncate(self.levels.partition_point(|&start| start < length));
        self.head = self.head.min(length);
    }

    /// Undoes the decisions above `level`.
    pub fn return_to(&mut self, level: usize) {
        if let Some(&start) = self.levels.get(level) {
            self.truncate(start);
        }
    }

    /// The free node that was in a conflict last, with the value that it last had (Ryan's
    /// variable move-to-front).
    pub fn contested(&mut self) -> Option<Lit> {
        while let Some(at) = self.unexplored.checked_sub(1) {
            let literal = self.involved[at];
            self.unexplored = at;
            if self.stamps[literal.node()] as usize == at && self.is_free(literal) {
                return Some(Lit::new(literal.node(), self.phases[literal.node()]));
            }
        }
        None
    }

    /// Moves the nodes of the last conflict, `involved[from..]`, to the front in their old order.
    fn promote(&mut self, mut from: usize) {
        self.involved[from..].sort_by_key(|literal| self.stamps[literal.node()]);
        if from > 4096 && from > 8 * self.circuit.size().min(1024) {
            let mut at = 0;
            let fresh = self.involved.split_off(from);
            self.involved.retain(|literal| {
                at += 1;
                self.stamps[literal.node()] == at - 1
            });
            self.involved.extend(fresh);
            from = 0;
        }
        (from as u32..)
            .zip(&self.involved[from..])
            .for_each(|(at, literal)| self.stamps[literal.node()] = at);
    }

    /// Calls `visit` with each true literal of the reason for a node's value, while it says to go on.
    #[inline(always)]
    fn all_reasons(&self, node: usize, mut visit: impl FnMut(Lit) -> bool) -> bool {
        match self.causes[node].reason {
            GIVEN => false,
            [Lit(NONE), index] => self.clauses.get(index.0)[1..].iter().all(|&other| visit(!other)),
            reason => reason.into_iter().all(visit),
        }
    }

    /// Whether the rest of the clause being learnt implies a node's value, within a few steps.
    fn follows(&self, node: usize, depth: u32) -> bool {
        depth > 0
            && self.all_reasons(node, |reason| {
                let node = reason.node();
                self.seen[node] || self.causes[node].level == 0 || self.follows(node, depth - 1)
            })
    }

    /// Loses all trace of earlier searches.
    pub fn renew(&mut self) {
        self.stamps.fill(0);
    }

    /// Drops the learnt clauses, which hold only for the fault they were learnt on.
    pub fn forget(&mut self) {
        self.involved.clear();
        self.unexplored = 0;
        self.clauses.clear();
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
        let (mut clause, involved) = (vec![Lit::FALSE], self.involved.len());
        let (mut open, mut at) = (0, self.literals.len());
        loop {
            for literal in self.conflict.drain(..) {
                let own = level_of(&self.causes, literal);
                if own > 0 && !std::mem::replace(&mut self.seen[literal.node()], true) {
                    self.involved.push(literal);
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
                [Lit(NONE), index] => {
                    self.conflict.extend(self.clauses.get(index.0)[1..].iter().map(|&other| !other))
                }
                reason => self.conflict.extend(reason),
            }
        }
        let depth = 4;
        let needed = clause
            .iter()
            .filter(|&&literal| literal == clause[0] || !self.follows(literal.node(), depth));
        let shorter = needed.copied().collect();
        clause.iter().for_each(|literal| self.seen[literal.node()] = false);
        self.promote(involved);
        self.assert(shorter);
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
        let index = self.clauses.add(&clause, self.truth.len());
        self.imply(forced, [Lit(NONE), Lit(index)]);
    }
}
