//! What every stage of test generation shares.

use super::Options;
use super::miter::{Miter, Window};
use super::search::{Builder, Guide};
use crate::circuit::Lit;
use crate::sat::Formula;
use crate::{Circuit, Control, Error, Result, Simulator, Target};
use kensa_model::{Rng, Vectors};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A full stimulus.
pub type Inputs = Vec<bool>;

/// One row of fully specified stimuli.
pub fn inputs_of(stimuli: &Vectors, row: usize) -> Inputs {
    stimuli.row(row).map(|value| value == kensa_model::Logic::One).collect()
}

/// What the SAT solver says of a fault.
pub enum Answer {
    /// These column values detect it, whatever the rest are.
    Test(Vec<(usize, bool)>),
    Impossible,
    GaveUp,
}

pub struct Problem<'a> {
    pub circuit: &'a Circuit,
    pub targets: &'a [Target],
    pub options: &'a Options,
    /// It ends at the time limit. `finishing` and the simulator go on past that.
    pub control: Control,
    pub finishing: &'a Control,
    pub simulator: Simulator<'a>,
    pub guide: Guide,
    /// At least so many faults are detected by the patterns at hand.
    detected: AtomicUsize,
}

impl<'a> Problem<'a> {
    /// The conflicts that one fault gets unless the options say otherwise.
    pub const MOST_CONFLICTS: u64 = 500_000;

    pub fn new(
        circuit: &'a Circuit,
        targets: &'a [Target],
        options: &'a Options,
        control: &'a Control,
    ) -> Self {
        let simulator = Simulator::new(circuit, &control.quiet());
        let limit = options.time_limit.as_ref();
        let (finishing, guide) = (control, Guide::new(circuit));
        let control = limit.map_or_else(|| control.clone(), |limit| control.until(limit.end));
        Problem {
            circuit,
            targets,
            options,
            control,
            finishing,
            simulator,
            guide,
            detected: AtomicUsize::new(0),
        }
    }

    pub fn detected(&self) -> usize {
        self.detected.load(Relaxed)
    }

    /// Notes that the patterns at hand detect so many faults or more.
    pub fn count_detected(&self, faults: usize) {
        self.detected.fetch_max(faults, Relaxed);
    }

    /// The name of a stage, with the coverage so far.
    pub fn stage(&self, name: &str) -> String {
        let percent = 100.0 * self.detected() as f64 / self.targets.len().max(1) as f64;
        format!("{name}, {percent:.1}% of faults detected")
    }

    /// Reports progress, and fails if the run is to end.
    pub fn step(&self, name: &str, done: usize, total: usize) -> Result<()> {
        self.control.step(&self.stage(name), done, total)
    }

    /// The conflicts that one fault gets at most.
    pub fn most_conflicts(&self) -> u64 {
        self.options.conflicts.unwrap_or(Self::MOST_CONFLICTS)
    }

    /// Whether some work came to its end before the time limit did.
    pub fn in_time(&self, outcome: Result<()>) -> Result<bool> {
        match (outcome, &self.options.time_limit) {
            (Err(Error::OutOfTime), Some(limit)) => {
                limit.reach();
                self.finishing.check().map(|()| false)
            }
            (outcome, _) => outcome.map(|()| true),
        }
    }

    /// So many conflicts, or as many as the options allow.
    pub fn at_most(&self, conflicts: u32) -> u32 {
        self.options.conflicts.map_or(conflicts, |most| most.min(conflicts.into()) as u32)
    }

    /// Takes from `faults` those that `stimuli` detect, each with the first row that does.
    pub fn take_detected(
        &self,
        faults: &mut Vec<u32>,
        stimuli: &Vectors,
    ) -> Result<Vec<(u32, u32)>> {
        let targets = Vec::from_iter(faults.iter().map(|&fault| self.targets[fault as usize]));
        let mut first = self.simulator.first_detections(&targets, stimuli)?.into_iter();
        let mut detected = Vec::new();
        faults.retain(|&fault| {
            let row = first.next().flatten();
            detected.extend(row.map(|row| (fault, row)));
            row.is_none()
        });
        Ok(detected)
    }

    /// The first of `patterns` that detects a fault.
    pub fn detector<'p>(&self, fault: u32, patterns: &'p [Inputs]) -> Result<Option<&'p Inputs>> {
        let found = self.take_detected(&mut vec![fault], &self.pack(patterns))?;
        Ok(found.first().map(|&(_, row)| &patterns[row as usize]))
    }

    pub fn start_at_random(&self, builder: &mut Builder<'_>) {
        let inputs = self.random_inputs(&[], &mut builder.rng);
        builder.start(&inputs);
    }

    /// With a hundred faults to each input, a pattern can aim at too few of them to beat chance.
    pub fn is_crowded(&self) -> bool {
        let width = self.circuit.width;
        self.options.detections == 1 && width > 0 && self.targets.len() > 100 * width
    }

    /// A builder with its own stream of random numbers.
    pub fn builder(&self, stream: u64) -> Builder<'_> {
        Builder::new(self.circuit, &self.guide, &self.options.held, self.seed(stream))
    }

    pub fn seed(&self, stream: u64) -> u64 {
        Rng::mix(self.options.seed) ^ stream
    }

    /// A random stimulus that has the given values and respects the held inputs.
    pub fn random_inputs(&self, given: &[(usize, bool)], rng: &mut Rng) -> Inputs {
        let mut inputs: Inputs = (0..self.circuit.width).map(|_| rng.flip()).collect();
        given.iter().chain(&self.options.held).for_each(|&(column, value)| inputs[column] = value);
        self.echo(inputs)
    }

    /// The stimulus with its held and repeated columns put right.
    pub fn constrain(&self, mut inputs: Inputs) -> Inputs {
        self.options.held.iter().for_each(|&(column, value)| inputs[column] = value);
        self.echo(inputs)
    }

    /// Gives the columns that the circuit ignores the values that they stand for.
    pub fn echo<T: Copy>(&self, mut inputs: Vec<T>) -> Vec<T> {
        self.circuit.echoes.iter().for_each(|&(echo, source)| inputs[echo] = inputs[source]);
        inputs
    }

    pub fn pack<'p>(&self, patterns: impl IntoIterator<Item = &'p Inputs>) -> Vectors {
        let (width, mut words, mut len) = (self.circuit.width, Vec::new(), 0);
        for inputs in patterns {
            words.resize((len / 64 + 1) * width, 0);
            let group = &mut words[len / 64 * width..];
            group
                .iter_mut()
                .zip(inputs)
                .for_each(|(word, &value)| *word |= u64::from(value) << (len % 64));
            len += 1;
        }
        Vectors::from_words(width, len, words, Vec::new()).expect("the word count is right")
    }

    pub fn miter(&self) -> Miter<'a> {
        Miter::new(self.circuit, &self.options.held, Formula::new(&self.options.sat, &self.control))
    }

    /// Asks the SAT solver for a test of one fault that is none of `excluded`.
    pub fn solve(&self, fault: u32, excluded: &[&Inputs], conflicts: u64) -> Result<Answer> {
        Ok(self.solve_region(&[fault], excluded, Window::WHOLE, conflicts)?.remove(0))
    }

    /// As [`Problem::solve`], for faults of one fanout-free region. They differ only in what makes
    /// its stem flip, so one solver serves them all, and keeps what it learns. A window that leaves
    /// out some of the circuit gives proofs, but no tests.
    pub fn solve_region(
        &self,
        faults: &[u32],
        excluded: &[&Inputs],
        window: Window,
        conflicts: u64,
    ) -> Result<Vec<Answer>> {
        self.control.check()?;
        let lifted: Vec<_> =
            faults.iter().map(|&fault| self.circuit.lift(&self.targets[fault as usize])).collect();
        let stem = Target { node: lifted[0].0 as u32, needs: [Lit::TRUE; 3] };
        let mut miter = self.miter();
        let needs = lifted.iter().flat_map(|(_, needs)| needs).map(|need| need.node());
        let is_closed = miter.cut(stem.node, needs, window, &self.guide.tainted);
        let is_whole = miter.require_detection(&stem, window.ahead) && is_closed;
        excluded.iter().for_each(|inputs| miter.exclude(inputs));
        let answer = |(_, needs): &(usize, Vec<Lit>)| {
            let assumptions: Vec<i32> = needs.iter().map(|&need| miter.literal(need)).collect();
            Ok(match miter.formula.solve(&assumptions, Some(conflicts)) {
                Some(false) => Answer::Impossible,
                Some(true) if is_whole => Answer::Test(miter.solution()),
                _ => self.control.check().map(|()| Answer::GaveUp)?,
            })
        };
        lifted.iter().map(answer).collect()
    }
}
