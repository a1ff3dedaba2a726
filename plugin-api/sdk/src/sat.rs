//! The host's SAT solver. Variable `v` is the literal `v`, from 1, and its negation is `-v`.

use crate::bindings::kensa::dft::sat;

/// An incremental solver. Clauses cross to the host in one batch for each call of `solve`.
pub struct Solver {
    host: sat::Solver,
    pending: Vec<i32>,
    variables: i32,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// A solver without clauses.
    pub fn new() -> Self {
        crate::require_host("the SAT solver");
        Solver { host: sat::Solver::new(), pending: Vec::new(), variables: 0 }
    }

    /// A new variable.
    pub fn variable(&mut self) -> i32 {
        self.variables += 1;
        self.variables
    }

    /// Requires one of `literals` to be true.
    pub fn clause(&mut self, literals: &[i32]) {
        self.pending.extend(literals.iter().chain(&[0]));
    }

    /// Whether the clauses can be satisfied with `assumptions` true; `None` if `conflicts` ran out.
    pub fn solve(&mut self, assumptions: &[i32], conflicts: Option<u64>) -> Option<bool> {
        self.host.add_clauses(&std::mem::take(&mut self.pending));
        self.host.solve(assumptions, conflicts)
    }

    /// Whether each literal is true in the solution just found.
    pub fn values(&self, literals: &[i32]) -> Vec<bool> {
        self.host.values(literals)
    }
}
