//! Sequential test generation: random sequences, proofs of untestability, then time-frame
//! expansion for what is left. Only the simulator ever calls a fault detected.

use super::machine::{Machine, Site};
use super::phases::Phases;
use super::random;
use super::search::{History, Search};
use super::simulate::Simulator;
use crate::atpg::{self, Effort};
use crate::{Circuit, Control, Result, Status, View, sat};
use kensa_model::{Fault, Logic, Netlist, Rng, Sequence, Vectors};
use rayon::prelude::*;

/// Faults handed to the solver at once. It is fixed, so that results do not depend on the threads.
const BATCH: usize = 8;

/// How to generate a sequence.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Scales every budget.
    pub effort: Effort,
    /// The most conflicts of one call of the solver; otherwise by effort.
    pub conflicts: Option<u64>,
    /// The most time frames of one test; otherwise 16, or two rounds of the controller.
    pub frames: Option<usize>,
    /// The seed of the random sequences.
    pub seed: u64,
    /// Where solvers come from.
    pub sat: sat::Backend,
}

/// A sequence, and what became of each fault.
#[non_exhaustive]
pub struct TestSequence {
    /// The stimuli and resets; names and responses are left to the caller.
    pub sequence: Sequence,
    /// For each fault: detected, aborted, or proved to have no test. That is `Redundant`, or
    /// `Untestable` where the proof rests on the start being unknown.
    pub status: Vec<Status>,
}

struct Generator<'a> {
    machine: &'a Machine,
    sites: &'a [Site],
    control: &'a Control,
    simulator: Simulator<'a>,
    status: Vec<Status>,
    /// The pieces of the sequence. Where the start is known, each begins with a reset.
    tests: Vec<Vectors>,
    rng: Rng,
    /// The multiple of each budget.
    scale: u64,
}

/// Generates one sequence for `faults`. `machine` must be that of `netlist`.
pub fn generate(
    machine: &Machine,
    netlist: &Netlist,
    faults: &[Fault],
    options: &Options,
    control: &Control,
) -> Result<TestSequence> {
    let sites: Vec<Site> = faults.iter().map(|&fault| machine.site(netlist, fault)).collect();
    let scale = match options.effort {
        Effort::Fast => 1,
        Effort::High => 40,
        _ => 5,
    };
    let mut generator = Generator {
        machine,
        sites: &sites,
        control,
        simulator: Simulator::new(machine, &sites, 0..sites.len()),
        status: vec![Status::Aborted; faults.len()],
        tests: Vec::new(),
        rng: Rng::new(options.seed),
        scale,
    };
    let conflicts = options.conflicts.unwrap_or(400 * scale);
    let search = Search { machine, sat: &options.sat, control, conflicts };
    let phases = Phases::new(machine, control)?;
    generator.try_random(phases.period, 200, 1)?;
    generator.prove_redundant(netlist, faults, options)?;
    generator.settle(&phases.invisible(machine, &sites, &generator.open(), control)?);
    generator.try_random(phases.period, 400 * scale as usize, 1)?;
    for cycles in [0, 2] {
        generator.prove_inert(&search, &History::new(machine, &phases, cycles))?;
    }
    generator.try_solver(&search, options.frames.unwrap_or((2 * phases.period + 2).max(16)))?;
    generator.prove_inert(&search, &History::new(machine, &phases, phases.period.clamp(6, 24)))?;
    // Long sequences reach what lies too deep for the solver, such as the ends of counters.
    generator.try_random(phases.period, 1000 * scale as usize, 5)?;
    generator.finish()
}

impl Generator<'_> {
    fn open(&self) -> Vec<usize> {
        (0..self.status.len()).filter(|&fault| self.status[fault] == Status::Aborted).collect()
    }

    /// The open faults in a random order, so that a budget that runs out is spread over the circuit.
    fn shuffled(&mut self) -> Vec<usize> {
        let mut open = self.open();
        self.rng.shuffle(&mut open);
        open
    }

    fn settle(&mut self, untestable: &[usize]) {
        let status =
            if self.machine.starts_known() { Status::Redundant } else { Status::Untestable };
        untestable.iter().for_each(|&fault| self.status[fault] = status);
        self.simulator.drop_faults(|fault| self.status[fault] != Status::Aborted);
    }

    /// Appends `test` as far as it detects something new, and says how many faults that is.
    fn offer(&mut self, test: &Vectors) -> Result<usize> {
        let before = (!self.machine.starts_known()).then(|| self.simulator.clone());
        let found = self.simulator.apply(test, 0..test.len(), self.control)?;
        let mut length = found.iter().map(|&(_, row)| row + 1).max().unwrap_or(0);
        match before {
            None => self.simulator.reset(),
            Some(_) if 4 * length > 3 * test.len() => length = test.len(),
            Some(mut before) => {
                before.work = self.simulator.work;
                before.apply(test, 0..length, self.control)?;
                self.simulator = before;
            }
        }
        found.iter().for_each(|&(fault, _)| self.status[fault] = Status::Detected);
        self.tests.extend((length > 0).then(|| test.select_rows(0..length)));
        Ok(found.len())
    }

    /// Offers a random test without the rounds of the controller before its first detection, if
    /// it then detects as much; and else whole.
    fn offer_trimmed(&mut self, test: &Vectors, period: usize) -> Result<usize> {
        const FEW: usize = 2000;
        if self.open().len() > FEW {
            return self.offer(test);
        }
        let mut trial = self.simulator.clone();
        let found = trial.apply(test, 0..test.len(), self.control)?;
        self.simulator.work = trial.work;
        let rows = found.iter().map(|&(_, row)| row);
        let Some((first, last)) = rows.clone().min().zip(rows.max()) else { return Ok(0) };
        let from = first.saturating_sub(period.max(4)) / period * period;
        let as_good = from > 0
            && self.simulator.clone().apply(test, from..last + 1, self.control)?.len()
                >= found.len();
        self.offer(&test.select_rows(if as_good { from } else { 0 }..last + 1))
    }

    /// Offers random sequences of up to `lengths` lengths, each twice the last, until `patience`
    /// cycles have brought nothing. The style that last paid is the first to be tried again.
    fn try_random(&mut self, period: usize, patience: usize, lengths: usize) -> Result<()> {
        let shortest = (3 * period).max(32);
        let budget = self.simulator.work + self.scale * 200_000_000;
        let (mut style, mut cycles, mut idle) = (0, shortest, 0);
        while idle < patience.max(4 * shortest)
            && self.simulator.work < budget
            && !self.simulator.is_done()
        {
            let faults = self.status.len();
            self.control.step("random sequences", faults - self.open().len(), faults)?;
            let test = random::sequence(self.machine.columns, cycles, style, &mut self.rng);
            if self.offer_trimmed(&test, period)? > 0 {
                idle = 0;
            } else {
                idle += cycles;
                style = (style + 1) % random::STYLES;
                cycles = shortest << self.rng.below(lengths);
            }
        }
        Ok(())
    }

    /// A fault without a test under full scan has none at all.
    fn prove_redundant(
        &mut self,
        netlist: &Netlist,
        faults: &[Fault],
        options: &Options,
    ) -> Result<()> {
        let view = View { all_access: true, ..View::default() };
        let (circuit, open) = (Circuit::new(netlist, &view)?, self.open());
        let targets: Vec<_> = open.iter().map(|&at| circuit.target(netlist, faults[at])).collect();
        let conflicts = Some(options.conflicts.unwrap_or(2000 * self.scale));
        let options =
            atpg::Options { conflicts, sat: options.sat.clone(), ..atpg::Options::default() };
        let proved = atpg::prove_untestable(&circuit, &targets, &options, self.control)?;
        for (fault, _) in open.into_iter().zip(proved).filter(|it| it.1) {
            self.status[fault] = Status::Redundant;
        }
        Ok(())
    }

    fn prove_inert(&mut self, search: &Search<'_>, history: &History) -> Result<()> {
        let (open, mut work, mut proved) = (self.shuffled(), 0, Vec::new());
        for (done, batch) in open.chunks(BATCH).enumerate() {
            self.control.step("proving", done * BATCH, open.len())?;
            // Each success earns more budget, so proofs go on while they pay.
            if work > self.scale * (100_000 + 15_000 * proved.len() as u64) {
                break;
            }
            let answers: Vec<_> =
                batch.par_iter().map(|&it| search.is_inert(history, self.sites[it])).collect();
            work += answers.iter().map(|answer| answer.1).sum::<u64>();
            proved.extend(batch.iter().zip(answers).filter(|it| it.1.0).map(|it| *it.0));
        }
        self.settle(&proved);
        Ok(())
    }

    fn try_solver(&mut self, search: &Search<'_>, frames: usize) -> Result<()> {
        // Without a reset each test starts where the last one ended, so they cannot be sought together.
        let batch = if self.machine.starts_known() { BATCH } else { 1 };
        let (mut waiting, mut work, mut earned) = (self.shuffled(), 0, 0);
        let total = waiting.len();
        while !waiting.is_empty() && work < self.scale * (400_000 + 10_000 * earned.min(200)) {
            self.control.step("expanding time frames", total - waiting.len(), total)?;
            let targets = waiting.split_off(waiting.len().saturating_sub(batch));
            let seek = |&fault: &usize| {
                Some(search.test(&self.simulator.state(fault)?, self.sites[fault], frames))
            };
            let answers: Vec<_> = targets.par_iter().filter_map(seek).collect();
            for (test, spent) in answers {
                work += spent;
                let Some(rows) = test else { continue };
                let mut fill =
                    |it: Logic| Logic::from(it.known().unwrap_or_else(|| self.rng.flip()));
                let rows: Vec<Vec<Logic>> =
                    rows.into_iter().map(|row| row.into_iter().map(&mut fill).collect()).collect();
                earned +=
                    u64::from(self.offer(&Vectors::from_rows(self.machine.columns, rows))? > 0);
            }
            waiting.retain(|&fault| self.status[fault] == Status::Aborted);
        }
        self.control.check()
    }

    /// Where tests are independent, the last ones, made for hard faults, go first and leave less
    /// for the others to do.
    fn finish(mut self) -> Result<TestSequence> {
        if self.machine.starts_known() {
            let detected = (0..self.status.len()).filter(|&it| self.status[it] == Status::Detected);
            self.simulator = Simulator::new(self.machine, self.sites, detected);
            for test in std::mem::take(&mut self.tests).iter().rev() {
                self.offer(test)?;
            }
        }
        let mut sequence = Sequence::default();
        sequence.stimuli = Vectors::new(self.machine.columns);
        for test in &self.tests {
            let cycles = sequence.stimuli.len();
            let resets =
                cycles > 0 && self.machine.starts_known() && !self.machine.start.is_empty();
            sequence.resets.extend(resets.then_some(cycles));
            (0..test.len()).for_each(|row| sequence.stimuli.push(test.row(row)));
        }
        Ok(TestSequence { sequence, status: self.status })
    }
}
