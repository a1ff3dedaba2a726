//! Sorts the faults from hard to easy, and sets aside those that have no test.

use super::problem::{Answer, Problem};
use super::search::{Attempt, Tactic};
use super::{Effort, knob};
use crate::{Result, Status};
use kensa_model::Rng;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Random detections beyond which faults count as equally easy.
pub const EASY: u32 = 48;
/// Faults that one builder takes; fixed, so that results do not depend on the thread count.
const SHARE: usize = 256;

pub struct Triage {
    /// [`Status::Undetected`] for a fault that has a test.
    pub status: Vec<Status>,
    /// Those faults, the hardest first.
    pub order: Vec<u32>,
    /// How many random patterns detected each fault, up to [`EASY`].
    pub ease: Vec<u32>,
    /// The tests that took the SAT solver to find.
    pub tests: FxHashMap<u32, Vec<(usize, bool)>>,
}

enum Finding {
    /// A test implies this many literals.
    Testable(u32),
    Solved(Answer),
}

pub fn triage(problem: &Problem<'_>) -> Result<Triage> {
    let (targets, options) = (problem.targets, problem.options);
    let mut rng = Rng::new(options.seed);
    let random = super::random_stimuli(
        problem.circuit,
        &options.held,
        knob("RANDOM", 1024.0) as usize,
        &mut rng,
    );
    let ease = problem.simulator.detection_counts(targets, &random, EASY)?;
    let threshold = if options.effort == Effort::Fast { 0 } else { knob("THRESH", 0.0) as u32 };
    let hard: Vec<u32> =
        (0..targets.len() as u32).filter(|&fault| ease[fault as usize] <= threshold).collect();
    let done = AtomicUsize::new(0);
    let share = SHARE.max(problem.circuit.size() / 64);
    let findings = hard.par_chunks(share).with_max_len(1).enumerate().map(|(stream, faults)| {
        let findings = examine(problem, faults, stream as u64)?;
        problem.control.step(
            "proving hard faults",
            done.fetch_add(faults.len(), Relaxed),
            hard.len(),
        )?;
        Ok(findings)
    });
    let findings = findings.collect::<Result<Vec<_>>>()?;

    let mut status = vec![Status::Undetected; targets.len()];
    let mut sizes = vec![0; targets.len()];
    let mut tests = FxHashMap::default();
    for (&fault, finding) in hard.iter().zip(findings.into_iter().flatten()) {
        match finding {
            Finding::Testable(size) => sizes[fault as usize] = size,
            Finding::Solved(Answer::Test(test)) => {
                sizes[fault as usize] = u32::MAX;
                tests.insert(fault, test);
            }
            Finding::Solved(Answer::Impossible) => status[fault as usize] = Status::Untestable,
            Finding::Solved(Answer::GaveUp) => status[fault as usize] = Status::Aborted,
        }
    }
    let mut order: Vec<u32> = (0..targets.len() as u32)
        .filter(|&fault| status[fault as usize] == Status::Undetected)
        .collect();
    rng.shuffle(&mut order);
    let mode = knob("ORDER", 0.0) as u32;
    order.sort_by_key(|&fault| {
        (
            if mode == 2 && ease[fault as usize] <= threshold { 0 } else { ease[fault as usize] },
            std::cmp::Reverse(if mode == 1 { 0 } else { sizes[fault as usize] }),
        )
    });
    Ok(Triage { status, order, ease, tests })
}

/// Seeks a test for each fault alone.
fn examine(problem: &Problem<'_>, faults: &[u32], stream: u64) -> Result<Vec<Finding>> {
    let mut builder = problem.builder(stream + 1);
    let inputs = problem.random_inputs(&[], &mut builder.rng);
    builder.start(&inputs);
    let conflicts =
        problem.options.conflicts.unwrap_or(u64::MAX).min(knob("SOLO", 200.0) as u64) as u32;
    let mut search = |fault: u32| {
        problem.control.check()?;
        builder.release();
        Ok(
            match builder
                .add(&problem.targets[fault as usize], Tactic { conflicts, flip_price: Some(1.0) })
            {
                Attempt::Added => Some(Finding::Testable(builder.implied().len() as u32)),
                Attempt::Impossible => Some(Finding::Solved(Answer::Impossible)),
                Attempt::GaveUp => None,
            },
        )
    };
    let searched = faults.iter().map(|&fault| search(fault)).collect::<Result<Vec<_>>>()?;
    let solve = |(finding, &fault): (Option<Finding>, &u32)| match finding {
        Some(finding) => Ok(finding),
        None => problem.solve(fault as usize, &[]).map(Finding::Solved),
    };
    searched.into_par_iter().zip(faults).with_max_len(1).map(solve).collect()
}
