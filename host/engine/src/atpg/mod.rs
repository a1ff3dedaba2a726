//! Test generation for stuck-at and transition faults.
//!
//! Random simulation ranks the faults. Patterns are packed greedily, each begun with the hardest
//! fault left. What resists structural search comes last, and the set is then compacted. Budgets
//! count steps, never time, so results repeat exactly unless a [`TimeLimit`] is reached.

mod bound;
mod compact;
pub(crate) mod cover;
mod crew;
mod cubes;
mod encoded;
mod explore;
mod fill;
mod greedy;
mod hardest;
pub(crate) mod miter;
mod mutate;
mod options;
pub(crate) mod problem;
mod rebuild;
mod recover;
pub(crate) mod search;
mod select;
mod stages;
mod triage;
mod waste;

pub use cubes::{SparseCube, sparse_cubes};
pub use encoded::{EncodedSet, generate_encoded};
pub use fill::Fill;
pub use options::{Effort, Options, TimeLimit};

use crate::{Circuit, Control, Error, Result, Status, Target};
use kensa_model::{Rng, Vectors};
use options::check;
use problem::{Problem, inputs_of};
use stages::Run;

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

/// For each fault, whether it is proved to have no test.
pub fn prove_untestable(
    circuit: &Circuit,
    targets: &[Target],
    options: &Options,
    control: &Control,
) -> Result<Vec<bool>> {
    check(circuit, options)?;
    let problem = Problem::new(circuit, targets, options, control);
    let mut run = Run::new(&problem)?;
    problem.in_time(run.prove())?;
    Ok(run.triage.status.iter().map(|&status| status == Status::Untestable).collect())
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
    let mut run = Run::new(&problem)?;
    let outcome = run.generate();
    run.finish(outcome)
}

/// Joins test sets that were made apart, each for some of `targets`, and compacts them again.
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
    let mut run = Run::new(&problem)?;
    let outcome = run.merge(rows.collect(), status);
    run.finish(outcome)
}
