//! Estimates the patterns of a block from its gates and the outputs that it hides.

use crate::block::Block;
use crate::modules::Modules;
use std::array::from_fn;

const TERMS: usize = 6;
/// The constant of the paper's term for hidden outputs.
const OFFSET: f64 = -0.214;

/// What the coefficients of a [`Formula`] multiply.
#[derive(Clone, Copy)]
pub struct Features([f64; TERMS]);

impl Features {
    pub fn new(gates: u64, multiplies: bool, hidden_outputs: usize) -> Self {
        let (gates, with, hidden) = (gates as f64, f64::from(multiplies), hidden_outputs as f64);
        Features([(1.0 - with) * gates, 1.0 - with, with * gates, with, hidden * hidden, hidden])
    }

    pub fn of(modules: &Modules<'_>, block: &Block) -> Self {
        let members = || block.members.keys().map(|&it| &modules.all[it]);
        Self::new(
            members().map(|it| it.gates).sum(),
            members().any(|it| it.multiplies),
            block.hidden_outputs,
        )
    }
}

/// Patterns a gate and a base without a multiplier; the same with one; and the factors of the
/// square and of the number of hidden outputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Formula(pub [f64; TERMS]);

impl Formula {
    pub const PAPER: &str = "0.0302,10.5,0.0102,54,1.21,-1.14";

    pub fn patterns(&self, features: Features) -> u64 {
        let sum: f64 = self.0.iter().zip(features.0).map(|(factor, term)| factor * term).sum();
        (sum + OFFSET).round().clamp(1.0, 1e9) as u64
    }

    /// The least-squares fit of the relative error. What the samples leave open stays as it is. A
    /// term that would let a larger block need ever fewer patterns is dropped.
    pub fn refit(&self, samples: &[(Features, u64)]) -> Self {
        let mut dropped = [false; TERMS];
        loop {
            let fitted = self.fit(samples, dropped);
            let [.., square, plain] = fitted.0;
            let falls =
                |at: usize| if at == TERMS - 1 { square + plain < 0.0 } else { fitted.0[at] < 0.0 };
            match (0..TERMS).find(|&at| !dropped[at] && falls(at)) {
                Some(at) => dropped[at] = true,
                None => return fitted,
            }
        }
    }

    fn fit(&self, samples: &[(Features, u64)], dropped: [bool; TERMS]) -> Self {
        let mut rows = [[0.0; TERMS + 1]; TERMS];
        for &(Features(terms), patterns) in samples {
            let terms: [f64; TERMS] = from_fn(|at| if dropped[at] { 0.0 } else { terms[at] });
            let weight = (patterns.max(1) as f64).powi(-2);
            for (row, term) in rows.iter_mut().zip(terms) {
                let others = terms.into_iter().chain([patterns as f64 - OFFSET]);
                row.iter_mut().zip(others).for_each(|(sum, other)| *sum += weight * term * other);
            }
        }
        for (at, row) in rows.iter_mut().enumerate() {
            let pull = 1e-5 * row[at] + 1e-9;
            row[at] += pull;
            row[TERMS] += if dropped[at] { 0.0 } else { pull * self.0[at] };
        }
        // The matrix is positive definite, so elimination needs no pivoting.
        for at in 0..TERMS {
            let pivot = rows[at].map(|it| it / rows[at][at]);
            rows = rows.map(|row| from_fn(|column| row[column] - row[at] * pivot[column]));
            rows[at] = pivot;
        }
        Formula(rows.map(|row| (row[TERMS] * 1e6).round() / 1e6))
    }
}

impl std::str::FromStr for Formula {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let numbers =
            text.split(',').map(|it| it.trim().parse().ok().filter(|it: &f64| it.is_finite()));
        let numbers = numbers.collect::<Option<Vec<f64>>>().and_then(|it| it.try_into().ok());
        numbers.map(Formula).ok_or_else(|| format!("give six numbers, as in {}", Self::PAPER))
    }
}

impl std::fmt::Display for Formula {
    fn fmt(&self, to: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0
            .iter()
            .zip(["", ",", ",", ",", ",", ","])
            .try_for_each(|(it, comma)| write!(to, "{comma}{it}"))
    }
}
