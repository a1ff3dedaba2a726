//! SAT solving for a plugin.

use super::{Host, Served, refuse, served};
use crate::sandbox::bindings::kensa::dft::sat;
use crate::sandbox::meter::{Charge, Meter};
use kensa_engine::sat::Solver;
use wasmtime::component::Resource;

/// What a solver takes when empty, for each variable up to the highest, and for each literal.
const SOLVER_BYTES: u64 = 64 << 10;
const VARIABLE_BYTES: u64 = 256;
const LITERAL_BYTES: u64 = 32;

/// A solver and the memory that its problem takes.
pub struct SolverHandle {
    solver: Box<dyn Solver>,
    variables: u64,
    literals: u64,
    charge: Option<Charge>,
    /// Solvers abort the process when asked for values at any other time.
    has_solution: bool,
}

impl SolverHandle {
    fn admit(&mut self, literals: &[i32], kept: bool, meter: &Meter) -> Served<()> {
        if literals.iter().any(|&literal| literal.unsigned_abs() >= 1 << 30) {
            return refuse("it used a SAT variable past the limit of 2^30");
        }
        let highest = literals.iter().map(|literal| u64::from(literal.unsigned_abs())).max();
        self.variables = self.variables.max(highest.unwrap_or(0));
        self.literals += if kept { literals.len() as u64 } else { 0 };
        self.has_solution = false;
        self.charge = None;
        let bytes = SOLVER_BYTES + self.variables * VARIABLE_BYTES + self.literals * LITERAL_BYTES;
        self.charge = Some(served(meter.charge(bytes, "its SAT problems"))?);
        Ok(())
    }
}

impl sat::Host for Host {}

impl sat::HostSolver for Host {
    fn new(&mut self) -> Served<Resource<SolverHandle>> {
        let _call = self.call("sat.new");
        let solver = self.session.sat.solver(&self.session.control);
        let mut handle =
            SolverHandle { solver, variables: 0, literals: 0, charge: None, has_solution: false };
        handle.admit(&[], false, &self.held_memory)?;
        Ok(self.table.push(handle)?)
    }

    fn add_clauses(&mut self, handle: Resource<SolverHandle>, literals: Vec<i32>) -> Served<()> {
        let _call = self.call("sat.add-clauses");
        if literals.last().is_some_and(|&last| last != 0) {
            return refuse("its last clause does not end with 0");
        }
        let held = self.table.get_mut(&handle)?;
        held.admit(&literals, true, &self.held_memory)?;
        for clause in literals.split_inclusive(|&literal| literal == 0) {
            held.solver.add_clause(&clause[..clause.len() - 1]);
        }
        Ok(())
    }

    fn solve(
        &mut self,
        handle: Resource<SolverHandle>,
        assumptions: Vec<i32>,
        conflicts: Option<u64>,
    ) -> Served<Option<bool>> {
        let _call = self.call("sat.solve");
        if assumptions.contains(&0) {
            return refuse("it assumed 0, which is not a literal");
        }
        let held = self.table.get_mut(&handle)?;
        held.admit(&assumptions, false, &self.held_memory)?;
        let verdict = held.solver.solve(&assumptions, conflicts);
        held.has_solution = verdict == Some(true);
        served(self.session.control.check().map(|()| verdict))
    }

    fn values(&mut self, handle: Resource<SolverHandle>, literals: Vec<i32>) -> Served<Vec<bool>> {
        let _call = self.call("sat.values");
        let held = self.table.get(&handle)?;
        if !held.has_solution || literals.contains(&0) {
            return refuse(
                "it asked for the value of 0, or of a problem that has no solution at hand",
            );
        }
        let is_used = |literal: i32| u64::from(literal.unsigned_abs()) <= held.variables;
        Ok(literals
            .into_iter()
            .map(|literal| if is_used(literal) { held.solver.value(literal) } else { literal < 0 })
            .collect())
    }

    fn drop(&mut self, handle: Resource<SolverHandle>) -> Served<()> {
        Ok(self.table.delete(handle).map(|_| ())?)
    }
}
