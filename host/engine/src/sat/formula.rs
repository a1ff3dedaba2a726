//! Gates as clauses.

use super::{Backend, Solver};
use crate::Control;

/// A solver that hands out its variables and encodes gates, folding constants as it goes.
pub struct Formula {
    solver: Box<dyn Solver>,
    variables: i32,
    clause: Vec<i32>,
}

impl Formula {
    /// The literal that is always true.
    pub const TRUE: i32 = 1;
    /// The literal that is always false.
    pub const FALSE: i32 = -1;

    /// A formula without constraints.
    pub fn new(backend: &Backend, control: &Control) -> Self {
        let mut solver = backend.solver(control);
        solver.add_clause(&[Self::TRUE]);
        Formula { solver, variables: Self::TRUE, clause: Vec::new() }
    }

    /// The literal of a constant.
    pub fn constant(value: bool) -> i32 {
        if value { Self::TRUE } else { Self::FALSE }
    }

    /// A new variable.
    pub fn variable(&mut self) -> i32 {
        self.variables += 1;
        self.variables
    }

    /// Requires one of `literals` to be true.
    pub fn clause(&mut self, literals: &[i32]) {
        if !literals.contains(&Self::TRUE) {
            self.clause.clear();
            self.clause.extend(literals.iter().filter(|&&literal| literal != Self::FALSE));
            if self.clause.is_empty() {
                self.clause.push(Self::FALSE);
            }
            self.solver.add_clause(&self.clause);
        }
    }

    /// A literal equal to `a AND b`.
    pub fn and(&mut self, a: i32, b: i32) -> i32 {
        match (a, b) {
            (Self::FALSE, _) | (_, Self::FALSE) => Self::FALSE,
            (Self::TRUE, other) | (other, Self::TRUE) => other,
            _ if a == b => a,
            _ if a == -b => Self::FALSE,
            _ => {
                let y = self.variable();
                for clause in [&[-y, a][..], &[-y, b], &[y, -a, -b]] {
                    self.solver.add_clause(clause);
                }
                y
            }
        }
    }

    /// A literal equal to `a OR b`.
    pub fn or(&mut self, a: i32, b: i32) -> i32 {
        -self.and(-a, -b)
    }

    /// A literal equal to `a XOR b`.
    pub fn xor(&mut self, a: i32, b: i32) -> i32 {
        match (a, b) {
            (Self::FALSE, other) | (other, Self::FALSE) => other,
            (Self::TRUE, other) | (other, Self::TRUE) => -other,
            _ if a.abs() == b.abs() => Self::constant(a != b),
            _ => {
                let y = self.variable();
                for clause in [[-y, a, b], [-y, -a, -b], [y, -a, b], [y, a, -b]] {
                    self.solver.add_clause(&clause);
                }
                y
            }
        }
    }

    /// See [`Solver::solve`].
    pub fn solve(&mut self, assumptions: &[i32], conflicts: Option<u64>) -> Option<bool> {
        self.solver.solve(assumptions, conflicts)
    }

    /// See [`Solver::value`].
    pub fn value(&self, literal: i32) -> bool {
        self.solver.value(literal)
    }
}
