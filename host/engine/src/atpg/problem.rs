//! What every stage of test generation shares.

use super::Options;
use super::miter::Miter;
use super::search::{Builder, Guide};
use crate::circuit::Lit;
use crate::sat::Formula;
use crate::{Circuit, Control, Result, Simulator, Target};
use kensa_model::{Rng, Vectors};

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
    pub control: &'a Control,
    pub simulator: Simulator<'a>,
    guide: Guide,
}

impl<'a> Problem<'a> {
    pub fn new(
        circuit: &'a Circuit,
        targets: &'a [Target],
        options: &'a Options,
        control: &'a Control,
    ) -> Self {
        let simulator = Simulator::new(circuit, &control.quiet());
        Problem { circuit, targets, options, control, simulator, guide: Guide::new(circuit) }
    }

    /// With a hundred faults to each input, a pattern can aim at too few of them to beat chance.
    pub fn is_crowded(&self) -> bool {
        let width = self.circuit.width;
        self.options.detections == 1 && width > 0 && self.targets.len() > 100 * width
    }

    /// A builder with its own stream of random numbers.
    pub fn builder(&self, stream: u64) -> Builder<'_> {
        Builder::new(
            self.circuit,
            &self.guide,
            &self.options.held,
            Rng::mix(self.options.seed) ^ stream,
        )
    }

    /// A random stimulus that has the given values and respects the held inputs.
    pub fn random_inputs(&self, given: &[(usize, bool)], rng: &mut Rng) -> Inputs {
        let mut inputs: Inputs = (0..self.circuit.width).map(|_| rng.flip()).collect();
        given.iter().chain(&self.options.held).for_each(|&(column, value)| inputs[column] = value);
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
        Miter::new(self.circuit, &self.options.held, Formula::new(&self.options.sat, self.control))
    }

    /// Asks the SAT solver for a test of one fault that is none of `excluded`.
    pub fn solve(&self, fault: usize, excluded: &[&Inputs]) -> Result<Answer> {
        Ok(self.solve_region(&[fault as u32], excluded)?.remove(0))
    }

    /// As [`Problem::solve`], for faults of one fanout-free region. They differ only in what makes
    /// its stem flip, so one solver serves them all, and keeps what it learns.
    pub fn solve_region(&self, faults: &[u32], excluded: &[&Inputs]) -> Result<Vec<Answer>> {
        // Most redundancy is local, and a small window on the cone proves it far sooner.
        const WINDOWS: [usize; 2] = [256, usize::MAX];
        const WINDOW_CONFLICTS: u64 = 2000;
        let lifted: Vec<_> =
            faults.iter().map(|&fault| self.circuit.lift(&self.targets[fault as usize])).collect();
        let stem = Target { node: lifted[0].0 as u32, needs: [Lit::TRUE; 3] };
        let mut answers: Vec<Answer> = faults.iter().map(|_| Answer::GaveUp).collect();
        let is_open = |answer: &Answer| matches!(answer, Answer::GaveUp);
        for window in WINDOWS {
            let mut miter = self.miter();
            let whole = miter.require_detection(&stem, window);
            excluded.iter().for_each(|inputs| miter.exclude(inputs));
            let limit = self.options.conflicts;
            let limit =
                if whole { limit } else { Some(limit.unwrap_or(u64::MAX).min(WINDOW_CONFLICTS)) };
            for (answer, (_, needs)) in
                answers.iter_mut().zip(&lifted).filter(|(answer, _)| is_open(answer))
            {
                let assumptions: Vec<i32> = needs.iter().map(|&need| miter.literal(need)).collect();
                match miter.formula.solve(&assumptions, limit) {
                    Some(false) => *answer = Answer::Impossible,
                    Some(true) if whole => *answer = Answer::Test(miter.solution()),
                    _ => self.control.check()?,
                }
            }
            if whole || !answers.iter().any(is_open) {
                break;
            }
        }
        Ok(answers)
    }
}
