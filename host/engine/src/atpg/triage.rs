//! Sorts the faults from hard to easy, and sets aside those that have no test.

use super::problem::{Answer, Inputs, Problem};
use super::search::{Attempt, Tactic};
use crate::{Result, Status};
use kensa_model::{Rng, Vectors};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const RANDOM_PATTERNS: usize = 1024;
/// Random detections beyond which faults count as equally easy.
const EASY: u32 = 48;
/// The fewest faults that one builder takes. Shares do not depend on the thread count.
const SHARE: usize = 128;
/// Conflicts after which structural search leaves a fault to the SAT solver.
const CONFLICTS: u64 = 1000;

pub struct Triage {
    /// [`Status::Undetected`] for a fault that has a test.
    pub status: Vec<Status>,
    /// Those faults, the hardest first.
    pub order: Vec<u32>,
    /// The random patterns, if they detect every fault that has a test.
    pub pool: Option<Vectors>,
    /// The tests that took the SAT solver to find.
    pub tests: FxHashMap<u32, Vec<(usize, bool)>>,
    /// Patterns made elsewhere, and for each fault the first of them that detects it.
    pub known: (Vec<Inputs>, Vec<Option<u32>>),
}

impl Triage {
    /// Ranks the faults that `patterns` detect. Nothing needs proving, or solving again.
    pub fn of_known(problem: &Problem<'_>, status: &[Status], patterns: &[Inputs]) -> Result<Self> {
        let (simulator, targets) = (&problem.simulator, problem.targets);
        let (stimuli, mut rng) = (problem.pack(patterns), Rng::new(problem.options.seed));
        let random = super::random_stimuli(
            problem.circuit,
            &problem.options.held,
            RANDOM_PATTERNS,
            &mut rng,
        );
        let ease = simulator.detection_counts(targets, &random, EASY)?;
        let counts = simulator.detection_counts(targets, &stimuli, EASY)?;
        let mut order =
            Vec::from_iter((0..targets.len() as u32).filter(|&fault| counts[fault as usize] > 0));
        rng.shuffle(&mut order);
        order.sort_by_key(|&fault| (ease[fault as usize], counts[fault as usize]));
        let known = (patterns.to_vec(), simulator.first_detections(targets, &stimuli)?);
        Ok(Triage {
            status: status.to_vec(),
            order,
            pool: None,
            tests: FxHashMap::default(),
            known,
        })
    }

    /// A test of `fault` that is at hand.
    pub fn test(&self, fault: u32) -> Option<Vec<(usize, bool)>> {
        let (patterns, first) = &self.known;
        let known = first.get(fault as usize).copied().flatten().map(|at| &patterns[at as usize]);
        known
            .map(|inputs| inputs.iter().copied().enumerate().collect())
            .or_else(|| self.tests.get(&fault).cloned())
    }
}

enum Finding {
    /// A test implies this many literals.
    Testable(u32),
    Solved(Answer),
}

pub fn triage(problem: &Problem<'_>) -> Result<Triage> {
    let (targets, options) = (problem.targets, problem.options);
    let mut rng = Rng::new(options.seed);
    let random = super::random_stimuli(problem.circuit, &options.held, RANDOM_PATTERNS, &mut rng);
    let ease = problem.simulator.detection_counts(targets, &random, EASY)?;
    let faults = || 0..targets.len() as u32;
    let hard: Vec<u32> = faults().filter(|&fault| ease[fault as usize] == 0).collect();
    let done = AtomicUsize::new(0);
    let shares = hard.par_chunks(SHARE.max(problem.circuit.size() / 128)).with_max_len(1);
    let findings = shares.enumerate().map(|(stream, faults)| {
        problem.control.step(
            "proving hard faults",
            done.fetch_add(faults.len(), Relaxed),
            hard.len(),
        )?;
        search(problem, faults, stream as u64)
    });
    let mut findings: Vec<Finding> =
        findings.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect();
    solve(problem, &hard, &mut findings)?;

    let mut status = vec![Status::Undetected; targets.len()];
    let mut demands = vec![0; targets.len()];
    let mut tests = FxHashMap::default();
    for (&fault, finding) in hard.iter().zip(findings) {
        match finding {
            Finding::Testable(implied) => demands[fault as usize] = implied,
            Finding::Solved(Answer::Test(test)) => {
                demands[fault as usize] = u32::MAX;
                tests.insert(fault, test);
            }
            Finding::Solved(Answer::Impossible) => status[fault as usize] = Status::Untestable,
            Finding::Solved(Answer::GaveUp) => status[fault as usize] = Status::Aborted,
        }
    }
    let mut order: Vec<u32> =
        faults().filter(|&fault| status[fault as usize] == Status::Undetected).collect();
    rng.shuffle(&mut order);
    order.sort_by_key(|&fault| (ease[fault as usize], std::cmp::Reverse(demands[fault as usize])));
    let pool = order.iter().all(|&fault| ease[fault as usize] > 0).then_some(random);
    Ok(Triage { status, order, pool, tests, known: Default::default() })
}

/// Seeks a test for each fault alone.
fn search(problem: &Problem<'_>, faults: &[u32], stream: u64) -> Result<Vec<Finding>> {
    let mut builder = problem.builder(stream + 1);
    let inputs = problem.random_inputs(&[], &mut builder.rng);
    builder.start(&inputs);
    let conflicts = problem.options.conflicts.unwrap_or(CONFLICTS).min(CONFLICTS) as u32;
    let search = |&fault: &u32| {
        problem.control.check()?;
        builder.release();
        Ok(
            match builder
                .add(&problem.targets[fault as usize], Tactic { conflicts, flip_price: Some(1.0) })
            {
                Attempt::Added => Finding::Testable(builder.implied().len() as u32),
                Attempt::Impossible => Finding::Solved(Answer::Impossible),
                Attempt::GaveUp => Finding::Solved(Answer::GaveUp),
            },
        )
    };
    faults.iter().map(search).collect()
}

/// Hands the faults that structural search gave up on to the SAT solver, a region at a time.
fn solve(problem: &Problem<'_>, faults: &[u32], findings: &mut [Finding]) -> Result<()> {
    let mut regions: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for at in
        (0..faults.len()).filter(|&at| matches!(findings[at], Finding::Solved(Answer::GaveUp)))
    {
        let (stem, _) = problem.circuit.lift(&problem.targets[faults[at] as usize]);
        regions.entry(stem).or_default().push(at);
    }
    let regions: Vec<Vec<usize>> = regions.into_values().collect();
    let done = AtomicUsize::new(0);
    let answers = regions.par_iter().with_max_len(1).map(|region| {
        problem.control.step(
            "solving the hardest faults",
            done.fetch_add(1, Relaxed),
            regions.len(),
        )?;
        problem.solve_region(&region.iter().map(|&at| faults[at]).collect::<Vec<_>>(), &[])
    });
    let answers = answers.collect::<Result<Vec<_>>>()?.into_iter().flatten();
    regions
        .iter()
        .flatten()
        .zip(answers)
        .for_each(|(&at, answer)| findings[at] = Finding::Solved(answer));
    Ok(())
}
