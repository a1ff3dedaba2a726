//! Test generation for stuck-at and transition faults.
//!
//! Random simulation ranks the faults. Each hard one gets a test or a proof from structural search
//! or, failing that, from the SAT solver. Patterns are then packed greedily, hardest faults first,
//! and the set is compacted. Budgets count steps, never time, so results repeat exactly.

mod bound;
mod compact;
pub(crate) mod cover;
mod fill;
mod greedy;
pub(crate) mod miter;
mod mutate;
pub(crate) mod problem;
mod recover;
pub(crate) mod search;
mod triage;

pub use fill::Fill;

use crate::{Circuit, Control, Error, Result, Status, Target, sat};
use compact::{Plan, compact};
use kensa_model::{Rng, Vectors};
use problem::{Inputs, Problem, inputs_of};
use rustc_hash::FxHashSet;
use search::Builder;
use triage::Triage;

/// How much time goes into making the set small. Coverage does not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// One greedy pass.
    Fast,
    /// A more patient pass, and some compaction.
    #[default]
    Default,
    /// Long compaction, and a lower bound.
    High,
}

/// The settings of test generation.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// See [`Effort`].
    pub effort: Effort,
    /// Stimulus columns that every pattern holds at a value.
    pub held: Vec<(usize, bool)>,
    /// How many distinct patterns should detect each fault; at least 1.
    pub detections: u32,
    /// See [`Fill`].
    pub fill: Fill,
    /// Conflicts after which the search for one fault's test is aborted.
    pub conflicts: Option<u64>,
    /// The seed of every random choice.
    pub seed: u64,
    /// The solver for the hardest faults.
    pub sat: sat::Backend,
}

impl Default for Options {
    fn default() -> Self {
        let (effort, held, fill, sat) = Default::default();
        Options { effort, held, detections: 1, fill, conflicts: None, seed: 1, sat }
    }
}

/// A test set, and what it does for each fault.
pub struct TestSet {
    /// The patterns.
    pub stimuli: Vectors,
    /// For each fault: detected, untestable or aborted. Detection is by simulation of `stimuli`.
    pub status: Vec<Status>,
    /// How many patterns detect each fault, up to the number asked for.
    pub detections: Vec<u32>,
    /// At high effort, faults no two of which share a test; no complete set is smaller.
    pub independent: Option<Vec<u32>>,
}

/// Random stimuli that respect held columns.
pub fn random_stimuli(
    circuit: &Circuit,
    held: &[(usize, bool)],
    count: usize,
    rng: &mut Rng,
) -> Vectors {
    let words = (0..count.div_ceil(64) * circuit.width).map(|_| rng.word()).collect();
    constrained(circuit, held, words, count)
}

/// Stimuli from packed words, with the held and the repeated columns put right.
fn constrained(
    circuit: &Circuit,
    held: &[(usize, bool)],
    mut words: Vec<u64>,
    count: usize,
) -> Vectors {
    for group in words.chunks_mut(circuit.width.max(1)) {
        held.iter().for_each(|&(column, value)| group[column] = if value { !0 } else { 0 });
        circuit.echoes.iter().for_each(|&(echo, source)| group[echo] = group[source]);
    }
    Vectors::from_words(circuit.width, count, words, Vec::new()).expect("the word count is right")
}

fn check(circuit: &Circuit, options: &Options) -> Result<()> {
    let mut held = options.held.clone();
    held.sort_unstable();
    held.dedup();
    if held.windows(2).any(|pair| pair[0].0 == pair[1].0)
        || held.last().is_some_and(|last| last.0 >= circuit.width)
    {
        return Err(Error::Invalid(
            "a held column is held at both values, or does not exist".into(),
        ));
    }
    if options.detections == 0 {
        return Err(Error::Invalid("a fault must be detected at least once".into()));
    }
    Ok(())
}

/// For each fault, whether it is proved to have no test.
pub fn prove_untestable(
    circuit: &Circuit,
    targets: &[Target],
    options: &Options,
    control: &Control,
) -> Result<Vec<bool>> {
    check(circuit, options)?;
    let triage = triage::triage(&Problem::new(circuit, targets, options, control))?;
    Ok(triage.status.into_iter().map(|status| status == Status::Untestable).collect())
}

/// Generates a test set for `targets`.
pub fn generate(
    circuit: &Circuit,
    targets: &[Target],
    options: &Options,
    control: &Control,
) -> Result<TestSet> {
    check(circuit, options)?;
    let problem = Problem::new(circuit, targets, options, control);
    let mut triage = triage::triage(&problem)?;
    let mut builder = problem.builder(0);
    let patterns = match &triage.pool {
        Some(pool) if problem.is_crowded() => greedy::select(&problem, pool)?,
        _ => greedy::cover(&problem, &triage, &mut builder, triage.order.clone())?,
    };
    let patterns = greedy::prune(&problem, patterns)?;
    let (patterns, independent) = match options.effort {
        Effort::Fast => (patterns, None),
        _ => shrink(&problem, &mut triage, &mut builder, patterns)?,
    };
    let patterns = recover::recover(&problem, &mut triage.status, patterns)?;
    finish(&problem, &triage.status, &patterns, independent)
}

/// Joins test sets that were made apart, each for some of `targets`, and compacts them again:
/// at fast effort by dropping patterns, and otherwise by packing the faults anew.
/// `status` says what became of each fault. Every fault that one of the sets detects stays detected.
pub fn merge(
    circuit: &Circuit,
    targets: &[Target],
    status: &[Status],
    sets: &[&Vectors],
    options: &Options,
    control: &Control,
) -> Result<TestSet> {
    check(circuit, options)?;
    if status.len() != targets.len() || sets.iter().any(|set| set.width() != circuit.width) {
        return Err(Error::Invalid("the test sets do not fit the circuit".into()));
    }
    let problem = Problem::new(circuit, targets, options, control);
    let rows = sets.iter().flat_map(|set| (0..set.len()).map(|row| inputs_of(set, row)));
    let mut given: Vec<Inputs> = rows.collect();
    let mut seen = FxHashSet::default();
    given.retain(|inputs| seen.insert(inputs.clone()));
    let given = greedy::prune(&problem, given)?;
    if options.effort == Effort::Fast {
        return finish(&problem, status, &given, None);
    }
    let mut triage = Triage::of_known(&problem, &given)?;
    let mut builder = problem.builder(0);
    let packed = greedy::cover(&problem, &triage, &mut builder, triage.order.clone())?;
    let mut patterns = greedy::prune(&problem, [&given[..], &packed].concat())?;
    if given.len() < patterns.len() {
        patterns = given;
    }
    let (patterns, independent) = shrink(&problem, &mut triage, &mut builder, patterns)?;
    finish(&problem, status, &patterns, independent)
}

/// Compacts a complete set that `builder` has made; at high effort, also finds a bound.
fn shrink(
    problem: &Problem<'_>,
    triage: &mut Triage,
    builder: &mut Builder<'_>,
    patterns: Vec<Inputs>,
) -> Result<(Vec<Inputs>, Option<Vec<u32>>)> {
    if problem.options.detections > 1 {
        return Ok((patterns, None));
    }
    let first = problem.simulator.first_detections(problem.targets, &problem.pack(&patterns))?;
    triage.order.retain(|&fault| first[fault as usize].is_some());
    let is_high = problem.options.effort == Effort::High;
    if problem.is_crowded() && triage.pool.is_some() {
        let patterns = mutate::compact(problem, &triage.order, patterns, 0, 3)?;
        if !is_high {
            return Ok((patterns, None));
        }
        let bound = bound::independent_faults(problem, triage, &patterns)?;
        let rounds =
            (50_000_000 / (patterns.len().max(1) * (problem.circuit.size() + 1000))).max(10);
        return Ok((
            mutate::compact(problem, &triage.order, patterns, bound.len(), rounds)?,
            Some(bound),
        ));
    }
    // About as long again as the first pass, and longer where there is more to gain.
    let faults = problem.targets.len() as u64;
    let pass = builder.work().max(100 * faults);
    let budget = pass * (10_000 + faults.min(20_000)) / 10_000;
    let plan = Plan { budget, patience: budget, floor: 0, conflicts: 3 };
    let patterns = compact(problem, triage, builder, patterns, &plan)?;
    if !is_high {
        return Ok((patterns, None));
    }
    let bound = bound::independent_faults(problem, triage, &patterns)?;
    let patience = (50_000 * faults).min(300_000_000).max(budget);
    let budget = (10 * patience).min(3_000_000_000).max(budget);
    let plan = Plan { budget, patience, floor: bound.len(), conflicts: 40 };
    Ok((compact(problem, triage, builder, patterns, &plan)?, Some(bound)))
}

/// Fills the patterns, and has simulation say what they detect.
fn finish(
    problem: &Problem<'_>,
    status: &[Status],
    patterns: &[Inputs],
    independent: Option<Vec<u32>>,
) -> Result<TestSet> {
    let stimuli = fill::fill(problem, patterns)?;
    let detections = problem.simulator.detection_counts(
        problem.targets,
        &stimuli,
        problem.options.detections,
    )?;
    let status = status.iter().zip(&detections).map(|(&status, &count)| match status {
        _ if count > 0 => Status::Detected,
        Status::Untestable | Status::Redundant => status,
        _ => Status::Aborted,
    });
    Ok(TestSet { stimuli, status: status.collect(), detections, independent })
}
