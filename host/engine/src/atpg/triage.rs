//! Sorts the faults from hard to easy, and sets aside those that have no test.

use super::problem::{Answer, Inputs, Problem, inputs_of};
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
/// The most stimulus bits that one wave of searches keeps.
const WAVE_BITS: usize = 1 << 27;

#[derive(Default)]
pub struct Triage {
    /// [`Status::Undetected`] for a fault that has a test.
    pub status: Vec<Status>,
    /// Those faults, the hardest first.
    pub order: Vec<u32>,
    /// The random patterns, if they detect every fault that has a test.
    pub pool: Option<Vectors>,
    /// The tests that took the SAT solver to find.
    pub solved: FxHashMap<u32, Vec<(usize, bool)>>,
    /// Sets of patterns that are at hand, and the set and row of one for some of the faults.
    sets: Vec<Vectors>,
    rows: FxHashMap<u32, (usize, u32)>,
}

enum Finding {
    /// A test implies this many literals.
    Testable(u32),
    Solved(Answer),
}

/// What the search for one fault found, and its test if that was dear.
type Searched = (Finding, Option<Inputs>);

impl Triage {
    /// Ranks the faults that `patterns` detect. Nothing needs proving, or solving again.
    pub fn of_known(problem: &Problem<'_>, patterns: &[Inputs]) -> Result<Self> {
        let (simulator, targets) = (&problem.simulator, problem.targets);
        let (stimuli, mut rng) = (problem.pack(patterns), Rng::new(problem.options.seed));
        let (_, ease) = random_detections(problem, &mut rng)?;
        let counts = simulator.detection_counts(targets, &stimuli, EASY)?;
        let mut order =
            Vec::from_iter((0..targets.len() as u32).filter(|&fault| counts[fault as usize] > 0));
        rng.shuffle(&mut order);
        order.sort_by_key(|&fault| (ease[fault as usize], counts[fault as usize]));
        let first = (0..).zip(simulator.first_detections(targets, &stimuli)?);
        let rows = first.filter_map(|(fault, row)| Some((fault, (0, row?)))).collect();
        Ok(Triage { order, sets: vec![stimuli], rows, ..Triage::default() })
    }

    /// A pattern at hand that detects `fault`.
    pub fn pattern(&self, fault: u32) -> Option<Vec<(usize, bool)>> {
        let &(set, row) = self.rows.get(&fault)?;
        Some(inputs_of(&self.sets[set], row as usize).into_iter().enumerate().collect())
    }

    /// Searches for a sample of the `open` faults, drops those that its tests happen to detect,
    /// and goes on with a larger sample. Where tests come cheap, one sample is followed by the rest.
    fn search_in_waves(
        &mut self,
        problem: &Problem<'_>,
        mut open: Vec<u32>,
    ) -> Result<Vec<(u32, Finding)>> {
        let (total, mut findings) = (open.len(), Vec::new());
        let (mut size, most) = (2 * SHARE, (WAVE_BITS / problem.circuit.width.max(1)).max(SHARE));
        while !open.is_empty() {
            let stride = open.len().div_ceil(size);
            let wave = Vec::from_iter(open.iter().copied().step_by(stride));
            open = open
                .iter()
                .enumerate()
                .filter(|(at, _)| at % stride != 0)
                .map(|it| *it.1)
                .collect();
            let searched = search_all(
                problem,
                &wave,
                size <= most && !open.is_empty(),
                (findings.len(), total),
            )?;
            let (mut tests, mut demands) = (Vec::new(), Vec::new());
            for (fault, (finding, test)) in wave.into_iter().zip(searched) {
                if let (Finding::Testable(demand), Some(test)) = (&finding, test) {
                    self.rows.insert(fault, (self.sets.len(), tests.len() as u32));
                    tests.push(test);
                    demands.push(*demand);
                }
                findings.push((fault, finding));
            }
            let stimuli = problem.pack(&tests);
            let targets = Vec::from_iter(open.iter().map(|&fault| problem.targets[fault as usize]));
            let first = problem.simulator.first_detections(&targets, &stimuli)?;
            let before = open.len();
            for (fault, row) in std::mem::take(&mut open).into_iter().zip(first) {
                match row {
                    Some(row) => {
                        self.rows.insert(fault, (self.sets.len(), row));
                        findings.push((fault, Finding::Testable(demands[row as usize])));
                    }
                    None => open.push(fault),
                }
            }
            self.sets.push(stimuli);
            let pays = 4 * (before - open.len()) > size;
            size = if pays { (size + size / 2).min(most) } else { usize::MAX };
        }
        Ok(findings)
    }
}

/// Random patterns, and how many of them detect each fault.
fn random_detections(problem: &Problem<'_>, rng: &mut Rng) -> Result<(Vectors, Vec<u32>)> {
    let random =
        super::random_stimuli(problem.circuit, &problem.options.held, RANDOM_PATTERNS, rng);
    let ease = problem.simulator.detection_counts(problem.targets, &random, EASY)?;
    Ok((random, ease))
}

pub fn triage(problem: &Problem<'_>) -> Result<Triage> {
    let mut rng = Rng::new(problem.options.seed);
    let (random, ease) = random_detections(problem, &mut rng)?;
    let faults = || 0..problem.targets.len() as u32;
    let mut triage = Triage { status: vec![Status::Undetected; ease.len()], ..Triage::default() };
    let hard = faults().filter(|&fault| ease[fault as usize] == 0).collect();
    let mut findings = triage.search_in_waves(problem, hard)?;
    solve(problem, &mut findings)?;

    let mut demands = vec![0; ease.len()];
    for (fault, finding) in findings {
        match finding {
            Finding::Testable(implied) => demands[fault as usize] = implied,
            Finding::Solved(Answer::Test(test)) => {
                demands[fault as usize] = u32::MAX;
                triage.solved.insert(fault, test);
            }
            Finding::Solved(Answer::Impossible) => {
                triage.status[fault as usize] = Status::Untestable
            }
            Finding::Solved(Answer::GaveUp) => triage.status[fault as usize] = Status::Aborted,
        }
    }
    let mut order = Vec::from_iter(
        faults().filter(|&fault| triage.status[fault as usize] == Status::Undetected),
    );
    rng.shuffle(&mut order);
    order.sort_by_key(|&fault| (ease[fault as usize], std::cmp::Reverse(demands[fault as usize])));
    let pool = order.iter().all(|&fault| ease[fault as usize] > 0).then_some(random);
    Ok(Triage { order, pool, ..triage })
}

/// Seeks a test for each fault alone, on all cores.
fn search_all(
    problem: &Problem<'_>,
    faults: &[u32],
    keep: bool,
    (done, total): (usize, usize),
) -> Result<Vec<Searched>> {
    let begun = AtomicUsize::new(done);
    let share = if keep { SHARE / 2 } else { SHARE }.max(problem.circuit.size() / 1024);
    let shares = faults.par_chunks(share).with_max_len(1).enumerate().map(|(at, faults)| {
        problem.control.step(
            "proving hard faults",
            begun.fetch_add(faults.len(), Relaxed),
            total,
        )?;
        search(problem, faults, keep, (done + at + 1) as u64)
    });
    Ok(shares.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// With `keep`, a test is returned if finding it cost more than simulating it will.
fn search(problem: &Problem<'_>, faults: &[u32], keep: bool, stream: u64) -> Result<Vec<Searched>> {
    let mut builder = problem.builder(stream);
    let inputs = problem.random_inputs(&[], &mut builder.rng);
    builder.start(&inputs);
    let conflicts = problem.options.conflicts.unwrap_or(CONFLICTS).min(CONFLICTS) as u32;
    let dear = problem.circuit.size() as u64;
    let search = |&fault: &u32| {
        problem.control.check()?;
        builder.release();
        let (before, tactic) = (builder.work(), Tactic { conflicts, flip_price: Some(1.0) });
        Ok(match builder.add(&problem.targets[fault as usize], tactic) {
            Attempt::Added => {
                let is_kept = keep && builder.work() - before > dear;
                let found = (
                    Finding::Testable(builder.implied().len() as u32),
                    is_kept.then(|| problem.echo(builder.inputs())),
                );
                if is_kept {
                    // Tests that differ detect more by chance.
                    let inputs = problem.random_inputs(&[], &mut builder.rng);
                    builder.start(&inputs);
                }
                found
            }
            Attempt::Impossible => (Finding::Solved(Answer::Impossible), None),
            Attempt::GaveUp => (Finding::Solved(Answer::GaveUp), None),
        })
    };
    faults.iter().map(search).collect()
}

/// Hands the faults that structural search gave up on to the SAT solver, a region at a time.
fn solve(problem: &Problem<'_>, findings: &mut [(u32, Finding)]) -> Result<()> {
    let mut regions: BTreeMap<usize, Vec<&mut (u32, Finding)>> = BTreeMap::new();
    for open in findings.iter_mut().filter(|it| matches!(it.1, Finding::Solved(Answer::GaveUp))) {
        let (stem, _) = problem.circuit.lift(&problem.targets[open.0 as usize]);
        regions.entry(stem).or_default().push(open);
    }
    let (done, total) = (AtomicUsize::new(0), regions.len());
    Vec::from_iter(regions.into_values()).into_par_iter().with_max_len(1).try_for_each(|region| {
        problem.control.step("solving the hardest faults", done.fetch_add(1, Relaxed), total)?;
        let answers =
            problem.solve_region(&Vec::from_iter(region.iter().map(|open| open.0)), &[])?;
        region.into_iter().zip(answers).for_each(|(open, answer)| open.1 = Finding::Solved(answer));
        Ok(())
    })
}
