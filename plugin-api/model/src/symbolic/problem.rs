//! Pseudo-Boolean optimisation problems.

use crate::Artifact;
use serde::{Deserialize, Serialize};

/// A coefficient and a literal: variable `v` is `v`, from 1, and its negation is `-v`.
pub type Term = (i64, i32);

/// That the coefficients of the true literals add up to at least, or exactly, a bound.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Constraint {
    /// The sum.
    pub terms: Vec<Term>,
    /// The least that it may be.
    pub bound: i64,
    /// Whether it may be no more, either.
    pub exact: bool,
}

/// A linear sum of literals to minimise, under linear constraints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// The number of variables.
    pub variables: u32,
    /// The sum to minimise.
    pub objective: Vec<Term>,
    /// What must hold.
    pub constraints: Vec<Constraint>,
}

impl Artifact for Problem {
    const KIND: &'static str = "pseudo-boolean";
    const DERIVED_FROM: &'static [&'static str] = &["rtl"];
}

/// What a solver found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Solution {
    /// A value for each variable, the first at index 0, if any that meets the constraints was found.
    pub values: Option<Vec<bool>>,
    /// Whether the search was complete: the values are optimal, or there are none.
    pub proved: bool,
}

fn sum(terms: &[Term], values: &[bool]) -> i64 {
    let holds = |term: &&Term| values[term.1.unsigned_abs() as usize - 1] == (term.1 > 0);
    terms.iter().filter(holds).map(|term| term.0).sum()
}

impl Problem {
    /// The most variables.
    pub const MAX_VARIABLES: u32 = 1 << 24;
    /// The most that the magnitudes in one sum may add up to.
    pub const MAX_SUM: u64 = 1 << 56;

    /// A new variable.
    pub fn variable(&mut self) -> i32 {
        self.variables += 1;
        self.variables as i32
    }

    /// Requires at least one of `literals` to be true or, if `exact`, exactly one.
    pub fn one_of(&mut self, literals: impl IntoIterator<Item = i32>, exact: bool) {
        let terms = literals.into_iter().map(|literal| (1, literal)).collect();
        self.constraints.push(Constraint { terms, bound: 1, exact });
    }

    /// The objective under a value for each variable, if they meet the constraints.
    pub fn cost(&self, values: &[bool]) -> Option<i64> {
        let holds = |it: &Constraint| {
            let total = sum(&it.terms, values);
            total == it.bound || total > it.bound && !it.exact
        };
        self.constraints.iter().all(holds).then(|| sum(&self.objective, values))
    }

    /// Checks that every literal exists and that no sum can overflow.
    pub fn validate(&self) -> Result<(), String> {
        if self.variables > Self::MAX_VARIABLES {
            return Err(format!("more variables than the limit of {}", Self::MAX_VARIABLES));
        }
        let sums = self.constraints.iter().map(|it| (&it.terms, it.bound));
        for (terms, bound) in sums.chain([(&self.objective, 0)]) {
            if let Some((_, literal)) =
                terms.iter().find(|it| !(1..=self.variables).contains(&it.1.unsigned_abs()))
            {
                return Err(format!("{literal} is not a literal of {} variables", self.variables));
            }
            if terms
                .iter()
                .fold(bound.unsigned_abs(), |sum, it| sum.saturating_add(it.0.unsigned_abs()))
                > Self::MAX_SUM
            {
                return Err(
                    "the coefficients of a sum add up to more than the limit of 2^56".into()
                );
            }
        }
        Ok(())
    }
}
