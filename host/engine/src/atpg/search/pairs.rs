//! Makes a pattern tell two faults apart: it detects one, and the other must look different.

use super::{Attempt, Builder, State, Tactic, Verdict};
use crate::circuit::{Lit, NONE, Target};

impl Builder<'_> {
    /// Tries to make the pattern tell two faults apart, in a circuit without unknown values. The
    /// one to detect is first the one that the witness comes nearer to detecting.
    pub fn add_pair(&mut self, faults: &[Target; 2], conflicts: u32) -> bool {
        let unmet = faults.each_ref().map(|fault| match self.circuit.root_of(fault) {
            NONE => usize::MAX,
            _ => self.circuit.lift(fault).1.iter().filter(|&&it| !self.witness.holds(it)).count(),
        });
        let first = usize::from(unmet[1] < unmet[0]);
        self.trail.work += 20;
        [first, 1 - first].into_iter().any(|side| {
            let tactic = Tactic { conflicts, flip_price: (unmet[side] > 0).then_some(0.5) };
            self.attempt(&faults[side], Some(&faults[1 - side]), tactic, true) == Attempt::Added
        })
    }

    /// In an empty pattern, assumes what every stimulus must satisfy that detects `target` and tells
    /// it from `rival`; unless no such stimulus is found.
    pub fn require_pair(&mut self, target: &Target, rival: &Target) -> Attempt {
        let attempt = self.attempt(target, Some(rival), Tactic::packing(Tactic::THOROUGH), true);
        self.release();
        if attempt == Attempt::Added {
            _ = self.require(target, 0.0) && self.oppose(target, rival);
            self.twins.clear();
        }
        attempt
    }

    /// Whether the commitments are proved to make two faults look alike.
    pub fn excludes_pair(&mut self, faults: &[Target; 2]) -> bool {
        let tactic = Tactic { conflicts: 30, flip_price: None };
        (0..2).all(|side| {
            self.attempt(&faults[side], Some(&faults[1 - side]), tactic, false)
                == Attempt::Impossible
        })
    }

    /// After [`Builder::require`] of `target`: prepares to keep `rival` from looking like it.
    /// `false` if the trail already makes them alike.
    pub(super) fn oppose(&mut self, target: &Target, rival: &Target) -> bool {
        if self.circuit.root_of(rival) == NONE {
            return true;
        }
        let (stem, mut needs) = self.circuit.lift(rival);
        if needs.iter().any(|&need| self.trail.holds(!need)) {
            return true;
        }
        needs.retain(|&need| !self.trail.holds(need));
        needs.dedup();
        // Two faults that flip the same stem are alike from there on.
        if needs.len() < 2 && self.circuit.lift(target).0 == stem {
            let idle = !needs.pop().unwrap_or(Lit::TRUE);
            self.commitments.push(idle);
            return self.trail.assume(idle) && self.trail.propagate();
        }
        self.twins.trace([target, rival], state!(self, 0.0));
        true
    }

    /// What the witness does with the fault and, once it detects that, with its rival if it has
    /// one. The cone's support has the new commitments on success, and the blame for a conflict.
    pub(super) fn judge(&mut self, required: usize) -> Verdict {
        let mut verdict = self.cone.inspect(state!(self, 0.0));
        let is_opposed = matches!(verdict, Verdict::Detected(_)) && !self.twins.is_empty();
        if is_opposed {
            verdict = self.twins.inspect(state!(self, 0.0));
        }
        if let Verdict::Detected(output) = verdict {
            self.trail.truncate(required);
            match is_opposed {
                true => self.twins.certify(output, state!(self, 0.0)),
                false => self.cone.certify(output, state!(self, 0.0)),
            }
        }
        if is_opposed {
            std::mem::swap(&mut self.cone.support, &mut self.twins.support);
        }
        verdict
    }
}
