//! Wins back the faults that packing lost.
//!
//! The structural search reasons in two values. Where unknown values reach the responses, a later
//! fault can leave an earlier one's commitments true for every value of the unknowns, and yet unknown
//! in simulation. The solver's model has three values, so its tests stand.

use super::problem::{Answer, Inputs, Problem};
use super::select::prune;
use crate::{Result, Status};

/// Adds to `patterns` a test for each fault that they miss and that `status` has as open.
pub fn recover(
    problem: &Problem<'_>,
    status: &mut [Status],
    patterns: &mut Vec<Inputs>,
) -> Result<()> {
    if !problem.circuit.has_unknowns() || problem.options.detections > 1 {
        return Ok(());
    }
    let missed = |faults: Vec<usize>, patterns: &[Inputs]| -> Result<Vec<usize>> {
        let targets = Vec::from_iter(faults.iter().map(|&fault| problem.targets[fault]));
        let first = problem.simulator.first_detections(&targets, &problem.pack(patterns))?;
        Ok(faults
            .into_iter()
            .zip(first)
            .filter(|(_, first)| first.is_none())
            .map(|(fault, _)| fault)
            .collect())
    };
    let open = (0..status.len()).filter(|&fault| status[fault] == Status::Undetected);
    let mut lost = missed(open.collect(), patterns)?;
    if lost.is_empty() {
        return Ok(());
    }
    let mut rng = kensa_model::Rng::new(problem.options.seed);
    while let Some(fault) = lost.pop() {
        match problem.solve(fault, &[])? {
            Answer::Test(test) => {
                patterns.push(problem.echo(problem.random_inputs(&test, &mut rng)));
                lost = missed(lost, &patterns[patterns.len() - 1..])?;
            }
            Answer::Impossible => status[fault] = Status::Untestable,
            Answer::GaveUp => {}
        }
    }
    *patterns = prune(problem, std::mem::take(patterns))?;
    Ok(())
}
