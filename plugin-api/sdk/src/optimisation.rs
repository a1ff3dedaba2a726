//! The host's pseudo-Boolean optimiser.

use crate::bindings::kensa::dft::optimisation;

pub use kensa_model::symbolic::{Constraint, Problem, Solution, Term};

/// Minimises the objective, looking at about `work` terms. `start` is empty, or a value for each
/// variable to improve on. Set the problem in the design, and `-o FILE.opb` writes it.
pub fn minimise(problem: &Problem, start: &[bool], work: u64) -> Solution {
    crate::require_host("the optimiser");
    let flat = |it: &Constraint| optimisation::Constraint {
        terms: it.terms.clone(),
        bound: it.bound,
        exact: it.exact,
    };
    let constraints: Vec<_> = problem.constraints.iter().map(flat).collect();
    let (values, proved) =
        optimisation::minimise(problem.variables, &problem.objective, &constraints, start, work);
    Solution { values, proved }
}
