//! Wins back the faults that packing lost.
//!
//! The structural search reasons in two values. Where unknown values reach the responses, a later
//! fault can leave an earlier one's commitments true for every value of the unknowns, and yet unknown
//! in simulation. The solver's model has three values, so its tests stand.

use super::problem::{Answer, Inputs, Problem};
use super::select::prune;
use super::waste::Waste;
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
    let open =
        (0..status.len() as u32).filter(|&fault| status[fault as usize] == Status::Undetected);
    let mut lost = Vec::from_iter(open);
    problem.take_detected(&mut lost, &problem.pack(&*patterns))?;
    if lost.is_empty() {
        return Ok(());
    }
    let (mut rng, mut waste) = (kensa_model::Rng::new(problem.options.seed), Waste::new(problem));
    while let Some(fault) = lost.pop() {
        // No one failure takes more than half of what is left.
        let conflicts = waste.limit(2 * problem.most_conflicts()) / 2;
        match problem.solve(fault, &[], conflicts)? {
            Answer::Test(test) => {
                let inputs = problem.random_inputs(&test, &mut rng);
                problem.take_detected(&mut lost, &problem.pack([&inputs]))?;
                patterns.push(inputs);
            }
            Answer::Impossible => status[fault as usize] = Status::Untestable,
            Answer::GaveUp => waste.spend(1, conflicts),
        }
    }
    *patterns = prune(problem, std::mem::take(patterns))?;
    Ok(())
}
