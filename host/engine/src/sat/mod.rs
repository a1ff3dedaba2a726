//! SAT solving: the built-in CaDiCaL, or a user's own solver behind the same interface.
//!
//! Literals are DIMACS integers: variable `v` is `v`, and its negation `-v`.

mod formula;
mod ipasir;

pub use formula::Formula;
pub use ipasir::Library;

use crate::Control;
use std::sync::Arc;

/// An incremental solver.
pub trait Solver: Send {
    /// Adds a clause.
    fn add_clause(&mut self, clause: &[i32]);

    /// Whether the clauses can be satisfied with `assumptions` true; `None` when the solver met
    /// more than `conflicts` conflicts first, or the deadline passed.
    fn solve(&mut self, assumptions: &[i32], conflicts: Option<u64>) -> Option<bool>;

    /// Whether `literal` is true in the solution just found.
    fn value(&self, literal: i32) -> bool;
}

/// Where solvers come from.
#[derive(Clone, Default)]
pub enum Backend {
    /// The CaDiCaL that is compiled in.
    #[default]
    BuiltIn,
    /// A shared library with the IPASIR interface.
    Ipasir(Arc<Library>),
}

impl Backend {
    /// An empty solver that gives up at the deadline of `control`.
    pub fn solver(&self, control: &Control) -> Box<dyn Solver> {
        match self {
            Backend::BuiltIn => {
                let mut solver = cadical::Solver::new();
                solver.set_callbacks(Some(Deadline(control.quiet())));
                Box::new(solver)
            }
            Backend::Ipasir(library) => Box::new(ipasir::Instance::new(library, control)),
        }
    }
}

struct Deadline(Control);

impl cadical::Callbacks for Deadline {
    fn terminate(&mut self) -> bool {
        self.0.check().is_err()
    }
}

impl Solver for cadical::Solver<Deadline> {
    fn add_clause(&mut self, clause: &[i32]) {
        cadical::Solver::add_clause(self, clause.iter().copied());
    }

    fn solve(&mut self, assumptions: &[i32], conflicts: Option<u64>) -> Option<bool> {
        if let Some(limit) = conflicts.and_then(|limit| i32::try_from(limit).ok()) {
            self.set_limit("conflicts", limit).expect("CaDiCaL has a conflict limit");
        }
        self.solve_with(assumptions.iter().copied())
    }

    fn value(&self, literal: i32) -> bool {
        // Ask for the variable: versions of CaDiCaL disagree on the answer for a negation.
        cadical::Solver::value(self, literal.abs()).unwrap_or(false) == (literal > 0)
    }
}
