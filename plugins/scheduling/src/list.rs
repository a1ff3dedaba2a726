//! ASAP, ALAP and list scheduling, as in De Micheli, "Synthesis and Optimization of Digital
//! Circuits", chapter 5. Each gives the starts, or the class of unit that it ran short of.

use crate::problem::{Limits, Occupancy, Problem, Starts};
use kensa_plugin::model::datapath::Frames;

pub type Outcome = Result<Vec<u32>, usize>;

/// Each operation in program order takes the first step of its frame that has a unit.
pub fn asap(problem: &Problem<'_>, limits: &Limits, frames: &Frames) -> Outcome {
    let mut occupancy = Occupancy::new(problem, limits)?;
    let mut starts = frames.earliest.clone();
    for &node in &problem.precedence.order {
        let bounds = problem.precedence.before[node].iter().map(|&(it, lag)| starts[it] + lag);
        starts[node] = bounds.fold(starts[node], u32::max);
        if problem.fixed.get(node) == Some(&None) {
            let step = (starts[node]..=frames.latest[node]).find(|&it| occupancy.take(node, it));
            starts[node] = step.ok_or(problem.class_of[node].unwrap_or_default())?;
        }
    }
    Ok(starts)
}

/// Each operation, from the last, takes the last step of its frame that has a unit.
pub fn alap(problem: &Problem<'_>, limits: &Limits, frames: &Frames) -> Outcome {
    let mut occupancy = Occupancy::new(problem, limits)?;
    let mut starts = frames.latest.clone();
    for &node in problem.precedence.order.iter().rev() {
        let bounds = problem.precedence.after[node].iter().map(|&(it, lag)| starts[it] - lag);
        starts[node] = bounds.fold(starts[node], u32::min);
        if problem.fixed.get(node) == Some(&None) {
            let step = (frames.earliest[node]..=starts[node]).rfind(|&it| occupancy.take(node, it));
            starts[node] = step.ok_or(problem.class_of[node].unwrap_or_default())?;
        }
    }
    Ok(starts)
}

/// Step by step, the ready operations take the free units in the order that `rank` puts them in.
/// It sees the step and the starts so far.
pub fn by_rank(
    problem: &Problem<'_>,
    limits: &Limits,
    frames: &Frames,
    mut rank: impl FnMut(u32, &Starts, &mut [usize]),
) -> Outcome {
    let mut occupancy = Occupancy::new(problem, limits)?;
    let (precedence, operations) = (&problem.precedence, problem.operations());
    let mut starts: Starts = vec![None; precedence.order.len()];
    let mut waiting: Vec<usize> = precedence.before.iter().map(Vec::len).collect();
    let (mut earliest, mut released) = (frames.earliest.clone(), vec![precedence.order[0]]);
    let mut step = 1;
    while !released.is_empty() {
        let mut ready: Vec<usize> =
            released.iter().copied().filter(|&it| earliest[it] <= step).collect();
        ready.sort_unstable_by_key(|&node| (frames.latest[node], node));
        rank(step, &starts, &mut ready);
        // What starts now may let others start in the same step, so the step is tried again.
        let before = released.len();
        ready.retain(|&it| problem.fixed.get(it) != Some(&None) || occupancy.take(it, step));
        ready.iter().for_each(|&node| starts[node] = Some(step));
        released.retain(|&node| starts[node].is_none());
        let advance = released.len() == before;
        for &(next, lag) in ready.iter().flat_map(|&node| &precedence.after[node]) {
            earliest[next] = earliest[next].max(step + lag);
            waiting[next] -= 1;
            released.extend((waiting[next] == 0).then_some(next));
        }
        if advance {
            let late = |it: &&usize| operations.contains(*it) && frames.latest[**it] <= step;
            if let Some(&node) = released.iter().find(late) {
                return Err(problem.class_of[node].unwrap_or_default());
            }
            step += 1;
        }
    }
    Ok(starts.into_iter().flatten().collect())
}

/// The operations with the least slack go first.
pub fn list(problem: &Problem<'_>, limits: &Limits, frames: &Frames) -> Outcome {
    by_rank(problem, limits, frames, |_, _, _| {})
}

/// List scheduling within the frames, on as few units as it can: one more of a class whenever an
/// operation without slack finds none, and then one fewer of each, the dearest first, while it fits.
pub fn fewest_units(problem: &Problem<'_>, frames: &Frames) -> Vec<u32> {
    let mut limits = vec![1; problem.classes.len()];
    let mut starts = loop {
        match list(problem, &limits, frames) {
            Ok(starts) => break starts,
            Err(class) => limits[class] += 1,
        }
    };
    for class in (0..limits.len()).rev() {
        limits[class] -= 1;
        while let Ok(leaner) = list(problem, &limits, frames) {
            starts = leaner;
            limits[class] -= 1;
        }
        limits[class] += 1;
    }
    starts
}
