//! Bounds the solver's searches that come to nothing, so that every run ends.

use super::Effort;
use super::problem::Problem;

/// The solver's time goes by its conflicts times the circuit's size: some 10^8 a second. This is
/// what failures may take at fast effort; each higher effort allows ten times as much.
const FAST: u64 = 2_000_000_000;

pub struct Waste {
    /// None if there is no bound.
    left: Option<u64>,
    size: u64,
}

impl Waste {
    /// A user who sets the conflicts for each fault gets them for each.
    pub fn new(problem: &Problem<'_>) -> Self {
        let options = problem.options;
        let allowed = match options.persistence.unwrap_or(options.effort) {
            Effort::Fast => FAST,
            Effort::Default => 10 * FAST,
            Effort::High => 100 * FAST,
        };
        let left = options.conflicts.is_none().then_some(allowed);
        Waste { left, size: problem.circuit.size() as u64 }
    }

    pub fn unbounded() -> Self {
        Waste { left: None, size: 1 }
    }

    /// So many conflicts, or as many as are left.
    pub fn limit(&self, conflicts: u64) -> u64 {
        self.left.map_or(conflicts, |left| conflicts.min(left / self.size))
    }

    /// How many searches of so many conflicts may still fail.
    pub fn affords(&self, conflicts: u64) -> u64 {
        self.left.map_or(u64::MAX, |left| left / self.size / conflicts.max(1))
    }

    pub fn spend(&mut self, failures: usize, conflicts: u64) {
        if let Some(left) = &mut self.left {
            *left = left.saturating_sub(self.size * conflicts.max(1) * failures as u64);
        }
    }
}
