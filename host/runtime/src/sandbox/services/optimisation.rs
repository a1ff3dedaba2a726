//! Pseudo-Boolean optimisation for a plugin.

use super::{Host, Served, refuse, served};
use crate::sandbox::bindings::kensa::dft::optimisation;
use kensa_model::symbolic::{Constraint, Problem};

/// What the solver takes for each variable, constraint and term.
const VARIABLE_BYTES: u64 = 256;
const CONSTRAINT_BYTES: u64 = 256;
const TERM_BYTES: u64 = 160;

impl optimisation::Host for Host {
    fn minimise(
        &mut self,
        variables: u32,
        objective: Vec<(i64, i32)>,
        constraints: Vec<optimisation::Constraint>,
        start: Vec<bool>,
        work: u64,
    ) -> Served<(Option<Vec<bool>>, bool)> {
        let _call = self.call("optimisation.minimise");
        let bytes = |terms: usize| CONSTRAINT_BYTES + terms as u64 * TERM_BYTES;
        let sums: u64 = constraints.iter().map(|it| bytes(it.terms.len())).sum();
        let all = u64::from(variables) * VARIABLE_BYTES + sums + bytes(objective.len());
        let _charge = served(self.held_memory.charge(all, "its pseudo-Boolean problem"))?;
        let mut problem = Problem::default();
        let own = |it: optimisation::Constraint| Constraint {
            terms: it.terms,
            bound: it.bound,
            exact: it.exact,
        };
        (problem.variables, problem.objective) = (variables, objective);
        problem.constraints = constraints.into_iter().map(own).collect();
        if let Err(cause) = problem.validate() {
            return refuse(format!("its pseudo-Boolean problem is invalid: {cause}"));
        }
        if !start.is_empty() && start.len() != variables as usize {
            return refuse("its starting point does not have one value for each variable");
        }
        let found = served(kensa_engine::pseudo_boolean::minimise(
            &problem,
            &start,
            work,
            &self.session.control,
        ))?;
        Ok((found.values, found.proved))
    }
}
