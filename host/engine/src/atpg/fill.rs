//! Finds the inputs that a finished test set does not need, and fills them as the user asks.

use super::problem::{Inputs, Problem};
use crate::Result;
use kensa_model::{Logic, Vectors};
use rustc_hash::FxHashSet;

/// What goes where a pattern has no need of a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fill {
    /// Random values, which detect the most faults by chance.
    #[default]
    Random,
    /// Zeros.
    Zero,
    /// Ones.
    One,
    /// The value of the column before, for the fewest transitions while shifting.
    Adjacent,
    /// `X`: the patterns are test cubes.
    None,
}

/// The patterns, refilled. Each fault is left to the last patterns that detect it, since those
/// were made for the fewest others; every fill of the resulting cubes keeps it detected.
pub fn fill(problem: &Problem<'_>, patterns: &[Inputs]) -> Result<Vectors> {
    let (options, width) = (problem.options, problem.circuit.width);
    if options.fill == Fill::Random {
        return Ok(problem.pack(patterns));
    }
    let reversed = problem.pack(patterns.iter().rev());
    let detections = options.detections as usize;
    let detectors = problem.simulator.detectors(problem.targets, &reversed, detections + 1)?;
    let mut duties = vec![Vec::new(); patterns.len()];
    for (fault, detectors) in detectors.iter().enumerate() {
        for &from_end in detectors.iter().take(detections) {
            duties[patterns.len() - 1 - from_end as usize].push((detectors.len(), fault));
        }
    }
    let mut builder = problem.builder(0);
    let unfilled =
        |inputs: &Inputs| inputs.iter().map(|&value| value.into()).collect::<Vec<Logic>>();
    let mut taken: FxHashSet<Vec<Logic>> =
        patterns.iter().filter(|_| detections > 1).map(unfilled).collect();
    let mut vectors = Vectors::new(width);
    for (at, (inputs, mut duties)) in patterns.iter().zip(duties).enumerate() {
        problem.finishing.step("freeing inputs", at, patterns.len())?;
        duties.sort_unstable();
        let mut cube =
            builder.relax(inputs, duties.iter().map(|&(_, fault)| &problem.targets[fault]));
        options.held.iter().for_each(|&(column, value)| cube[column] = value.into());
        let row = problem.echo(options.fill.apply(cube));
        // A repeated pattern would not be another detection.
        vectors.push(if detections > 1 && !taken.insert(row.clone()) {
            unfilled(inputs)
        } else {
            row
        });
    }
    Ok(vectors)
}

impl Fill {
    fn apply(self, mut cube: Vec<Logic>) -> Vec<Logic> {
        let mut filler = match self {
            Fill::Zero => Logic::Zero,
            Fill::One => Logic::One,
            Fill::Adjacent => {
                cube.iter().copied().find(|&value| value != Logic::X).unwrap_or(Logic::Zero)
            }
            Fill::Random | Fill::None => Logic::X,
        };
        for value in &mut cube {
            if *value == Logic::X {
                *value = filler;
            } else if self == Fill::Adjacent {
                filler = *value;
            }
        }
        cube
    }
}
