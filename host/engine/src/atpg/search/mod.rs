//! Structural search: builds one pattern, a fault at a time.
//!
//! A pattern is not a cube of inputs but a set of commitments on inner nodes (activation and side
//! inputs), with a witness: a full stimulus that meets them. To add a fault, the search repairs
//! the witness locally, and may justify earlier commitments another way as it does. That leaves
//! each fault far more freedom than fixed inputs would, at a cost that follows the change.

macro_rules! state {
    ($builder:expr, $flip_price:expr) => {
        State {
            trail: &$builder.trail,
            witness: &$builder.witness,
            guide: $builder.guide,
            flip_price: $flip_price,
        }
    };
}

mod clauses;
mod cone;
mod cube;
mod guide;
mod pairs;
mod path;
mod reach;
mod recipe;
mod trail;
mod twins;
mod witness;

pub use guide::Guide;
pub use recipe::Recipe;

use crate::circuit::{Circuit, Lit, Target};
use cone::{Cone, State, Verdict};
use kensa_model::{Logic, Rng};
use path::ActivePath;
use trail::Trail;
use twins::Twins;
use witness::Witness;

/// Conflicts after which a fault counts as resisting.
const RESISTANCE: u32 = 4;
/// Conflicts between restarts.
const RESTART: u32 = 64;

/// How an attempt to add a fault ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attempt {
    /// The pattern detects the fault from now on.
    Added,
    /// Proved: no stimulus that meets the commitments detects it.
    Impossible,
    /// Neither.
    GaveUp,
}

/// How hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Tactic {
    /// Conflicts before giving up.
    pub conflicts: u32,
    /// The price, in inputs' worth of freedom, of changing the witness to open a gate. `None`
    /// takes the witness as it is if that already detects the fault.
    pub flip_price: Option<f32>,
}

impl Tactic {
    /// The budget from which it pays to put a resisting fault's cone in clauses.
    pub const THOROUGH: u32 = 100;
    /// For a fault that the witness is known to detect.
    pub const KEEP: Tactic = Tactic { conflicts: 20, flip_price: None };

    /// For a further fault in a pattern that is to take many more.
    pub fn packing(conflicts: u32) -> Self {
        Tactic { conflicts, flip_price: Some(0.5) }
    }
}

/// A pattern under construction.
pub struct Builder<'a> {
    circuit: &'a Circuit,
    guide: &'a Guide,
    trail: Trail<'a>,
    witness: Witness<'a>,
    cone: Cone<'a>,
    twins: Twins<'a>,
    path: ActivePath,
    /// The length of the trail in an empty pattern: constants and held inputs.
    empty: usize,
    /// Side inputs still to decide, the next last.
    plan: Vec<Lit>,
    /// Literals on the trail that the witness may violate; the trail from `scanned` on may too.
    suspects: Vec<Lit>,
    scanned: usize,
    /// Inputs that the witness is yet to take.
    flips: Vec<Lit>,
    /// Everything assumed, as against implied, since the pattern was empty.
    commitments: Vec<Lit>,
    /// Where the commitments of the last fault start.
    latest: usize,
    /// Inputs that the witness takes first in the present search, as far as the trail lets it.
    hint: Vec<Lit>,
    /// A literal that the present search needs besides those of its fault.
    premise: Option<Lit>,
    visited: Vec<bool>,
    pub rng: Rng,
}

impl<'a> Builder<'a> {
    pub fn new(circuit: &'a Circuit, guide: &'a Guide, held: &[(usize, bool)], seed: u64) -> Self {
        let mut trail = Trail::new(circuit, guide);
        held.iter().for_each(|&(column, value)| _ = trail.assume(circuit.input(column, value)));
        trail.propagate();
        Builder {
            circuit,
            guide,
            empty: trail.literals.len(),
            trail,
            witness: Witness::new(circuit),
            cone: Cone::new(circuit),
            twins: Twins::new(circuit),
            plan: Vec::new(),
            suspects: Vec::new(),
            scanned: 0,
            flips: Vec::new(),
            commitments: Vec::new(),
            latest: 0,
            hint: Vec::new(),
            premise: None,
            visited: Vec::new(),
            rng: Rng::new(seed),
            path: ActivePath::default(),
        }
    }

    /// Makes it act as a new builder with this seed would.
    pub fn renew(&mut self, seed: u64) {
        self.release();
        self.trail.renew();
        self.rng = Rng::new(seed);
    }

    /// Starts a pattern without commitments, from a stimulus that respects the held inputs.
    pub fn start(&mut self, inputs: &[bool]) {
        self.release();
        self.witness.load(inputs);
    }

    /// Drops the commitments, and keeps the witness.
    pub fn release(&mut self) {
        self.trail.truncate(self.empty);
        self.commitments.clear();
    }

    /// The witness.
    pub fn inputs(&self) -> Vec<bool> {
        self.witness.inputs()
    }

    /// The literals that the commitments imply.
    pub fn implied(&self) -> &[Lit] {
        &self.trail.literals[self.empty..]
    }

    /// Steps taken so far, each worth a few nanoseconds.
    pub fn work(&self) -> u64 {
        self.trail.work + self.witness.work + self.cone.work + self.twins.work
    }

    /// Tries to make the pattern detect one more fault. Unless it does, nothing changes.
    pub fn add(&mut self, target: &Target, tactic: Tactic) -> Attempt {
        self.attempt(target, None, tactic, true)
    }

    /// Whether a glance shows that the commitments rule out every test of a fault.
    pub fn refuses(&self, target: &Target) -> bool {
        target.needs.iter().any(|&need| self.trail.holds(!need))
            || self.circuit.root_of(target) == crate::circuit::NONE
    }

    /// Whether the commitments are proved to rule out every test of a fault.
    pub fn excludes(&mut self, target: &Target) -> bool {
        self.attempt(target, None, Tactic { conflicts: 10, flip_price: None }, false)
            == Attempt::Impossible
    }

    fn attempt(
        &mut self,
        target: &Target,
        rival: Option<&Target>,
        tactic: Tactic,
        commit: bool,
    ) -> Attempt {
        self.trail.work += 4;
        if self.refuses(target) {
            return Attempt::Impossible;
        }
        let (mark, committed) = (self.trail.literals.len(), self.commitments.len());
        self.cone.met_unknown = false;
        let is_open = self.require(target, tactic.flip_price.unwrap_or(0.0))
            && rival.is_none_or(|rival| self.oppose(target, rival));
        let attempt = if is_open { self.search(mark, tactic) } else { Attempt::Impossible };
        self.twins.clear();
        self.trail.forget();
        if attempt == Attempt::Added && commit {
            self.witness.keep();
            self.commitments.extend_from_slice(&self.cone.support);
            self.cone.support.iter().for_each(|&literal| _ = self.trail.assume(literal));
            let consistent = self.trail.propagate();
            debug_assert!(consistent, "the witness meets every commitment");
            self.latest = committed;
        } else {
            self.witness.undo();
            self.trail.truncate(mark);
            self.commitments.truncate(committed);
        }
        if attempt == Attempt::Impossible && self.cone.met_unknown {
            Attempt::GaveUp
        } else {
            attempt
        }
    }

    /// Assumes what every test of the fault must satisfy; `false` if that is contradictory. The
    /// witness need not meet it yet.
    pub fn require(&mut self, target: &Target, flip_price: f32) -> bool {
        if self.circuit.root_of(target) == crate::circuit::NONE {
            return false;
        }
        let mut from = self.commitments.len();
        self.commitments.extend(target.needs);
        self.commitments.extend(self.premise);
        let mut stem = target.node as usize;
        while let [edge] = self.circuit.links.onward(stem) {
            if !edge.xor && self.trail.holds(!edge.side) {
                return false;
            }
            self.commitments.extend((!edge.xor).then_some(edge.side));
            self.trail.work += 1;
            stem = edge.gate as usize;
        }
        for round in 0.. {
            let before = self.trail.literals.len();
            if !self.commitments[from..].iter().all(|&literal| self.trail.assume(literal))
                || !self.trail.propagate()
            {
                return false;
            }
            let state = state!(self, flip_price);
            let open = match round {
                0 => self.cone.trace(stem, state),
                _ if self.trail.literals.len() > before => self.cone.narrow(state),
                _ => break,
            };
            if !open {
                return false;
            }
            from = self.commitments.len();
            self.commitments.extend(self.cone.unavoidable());
        }
        true
    }

    /// Looks for a witness of the fault. On success the cone's support has the new commitments.
    fn search(&mut self, mark: usize, tactic: Tactic) -> Attempt {
        self.reconsider(mark);
        if tactic.flip_price.is_some() {
            self.plan.extend(self.cone.way_from(0));
            self.plan.reverse();
        }
        let required = self.trail.literals.len();
        let (mut conflicts, mut explicit) = (0, false);
        loop {
            let mut blocked = false;
            if self.trail.propagate() && (!explicit || self.choose_path()) && self.advance() {
                match self.judge(required) {
                    Verdict::Detected(_) => return Attempt::Added,
                    Verdict::Try(literal, member) => {
                        self.plan.extend(self.cone.way_from(member));
                        self.plan.reverse();
                        self.trail.decide(literal);
                        continue;
                    }
                    Verdict::Conflict => self.trail.conflict.clone_from(&self.cone.support),
                }
                blocked = true;
            }
            if !self.trail.learn() {
                return Attempt::Impossible;
            }
            conflicts += 1;
            if conflicts > tactic.conflicts {
                return Attempt::GaveUp;
            }
            self.witness.undo();
            self.reconsider(mark);
            let resists = blocked || conflicts > RESISTANCE;
            if resists && !explicit && tactic.conflicts >= Tactic::THOROUGH {
                explicit = true;
                self.trail.return_to(0);
                if !self.trail.propagate() || !self.path.encode(&self.cone, &mut self.trail) {
                    return Attempt::Impossible;
                }
            } else if conflicts % RESTART == 0 {
                self.trail.return_to(0);
            }
        }
    }

    /// Decides the effect's way, and then the variables of recent conflicts; `false` on a conflict.
    fn choose_path(&mut self) -> bool {
        let mut fine = self.path.extend(&mut self.trail);
        while fine && let Some(literal) = self.trail.contested() {
            self.trail.decide(literal);
            fine = self.trail.propagate();
        }
        fine
    }

    fn reconsider(&mut self, mark: usize) {
        self.plan.clear();
        self.suspects.clear();
        self.flips.clear();
        self.scanned = mark;
        let is_new = |input: &&Lit| self.trail.is_free(**input) && !self.witness.holds(**input);
        self.flips.extend(self.hint.iter().filter(is_new));
        if !self.flips.is_empty() {
            self.flip();
        }
    }

    /// Decides and propagates until the witness satisfies the whole trail; `false` on a conflict.
    fn advance(&mut self) -> bool {
        while let Some(side) = self.plan.pop() {
            if self.trail.holds(!side) {
                self.plan.clear();
            } else if !self.trail.holds(side) {
                self.trail.decide(side);
                if !self.trail.propagate() {
                    return false;
                }
            }
        }
        loop {
            let fresh = &self.trail.literals[self.scanned..];
            let violated = |literal: &&Lit| {
                literal.node() < self.circuit.size() && !self.witness.holds(**literal)
            };
            self.suspects.extend(fresh.iter().filter(violated));
            self.scanned = self.trail.literals.len();
            if let Some(literal) = self.suspects.pop() {
                if !self.witness.holds(literal) && !self.justify(literal) {
                    return false;
                }
            } else if self.flips.is_empty() {
                return true;
            } else {
                self.flip();
            }
        }
    }

    /// Gives the witness the waiting inputs, and notes what of the trail that may violate.
    fn flip(&mut self) {
        let (trail, suspects) = (&self.trail, &mut self.suspects);
        self.witness.flip(self.flips.drain(..), |node| {
            let literals = [true, false].map(|value| Lit::new(node, value));
            suspects.extend(literals.into_iter().find(|&literal| trail.holds(literal)));
        });
    }

    /// Hands a violated literal down to its gate's inputs; `false` on a conflict.
    fn justify(&mut self, literal: Lit) -> bool {
        let node = literal.node();
        if node <= self.circuit.width {
            self.flips.push(literal);
            return true;
        }
        if node < self.circuit.first_gate {
            self.cone.met_unknown = true;
            self.trail.conflict = vec![literal];
            return false;
        }
        let gate = self.circuit.nodes[node];
        if !self.trail.is_free(gate.a) || !self.trail.is_free(gate.b) {
            // Implication has already set the inputs that account for it.
            return true;
        }
        let change = |pin: Lit| if gate.xor { !self.witness.literal(pin.node()) } else { !pin };
        let (a, b) = (change(gate.a), change(gate.b));
        let noise = (self.rng.word() & 0xFF) as f32 / 256.0 - 0.5;
        self.trail.decide(if self.guide.price(a) - self.guide.price(b) < noise { a } else { b });
        self.trail.propagate()
    }

    /// Commits to faults that `inputs` detects, and returns a cube of those inputs that still
    /// detects each under three-valued simulation.
    pub fn relax<'t>(
        &mut self,
        inputs: &[bool],
        targets: impl Iterator<Item = &'t Target>,
    ) -> Vec<Logic> {
        self.start(inputs);
        self.cone.for_cube = true;
        targets.for_each(|target| _ = self.add(target, Tactic::KEEP));
        self.cone.for_cube = false;
        let mut needed = vec![false; self.circuit.size()];
        self.commitments.iter().for_each(|literal| needed[literal.node()] = true);
        for node in (self.circuit.first_gate..needed.len()).rev() {
            if needed[node] {
                self.reasons(node, &needed).iter().for_each(|pin| needed[pin.node()] = true);
            }
        }
        let values = self.inputs().into_iter().zip(&needed[1..]);
        values.map(|(value, &needed)| if needed { value.into() } else { Logic::X }).collect()
    }
}
