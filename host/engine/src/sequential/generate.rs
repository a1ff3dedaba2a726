//! Sequential test generation: random sequences, proofs of untestability, search by simulation and
//! time-frame expansion, and then compaction.
//!
//! A higher effort first does all that the lower ones do, and goes on from there.

use super::compact::compact;
use super::draft::Draft;
use super::hunt::{Budget, Hunt};
use super::machine::{Machine, Site};
use super::pair::Graph;
use super::phases::Phases;
use super::random;
use super::search::{History, Search};
use super::unknown::never_known;
use crate::atpg::{self, Effort};
use crate::{Circuit, Control, Error, Result, Status, View, sat};
use kensa_model::{Fault, Logic, Netlist, Rng, Sequence, Vectors};
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use std::time::{Duration, Instant};

/// Faults handed to the solver at once. It is fixed, so that results do not depend on the threads.
const BATCH: usize = 8;
/// The longest test that simulation seeks, unless the frames are given.
const LONGEST_TEST: usize = 10_000;
const BILLION: u64 = 1_000_000_000;

/// What one effort adds to those below it.
struct Level {
    /// The multiple of the budgets for random sequences and the solver.
    scale: u64,
    /// The conflicts for a proof under full scan, where the level tries them.
    scan_conflicts: Option<u64>,
    hunt: Budget,
    /// The most passes of compaction, if the level is the last.
    compactions: usize,
}

const LEVELS: [Level; 3] = [
    Level {
        scale: 1,
        scan_conflicts: Some(10_000),
        hunt: Budget { work: BILLION, idle_rounds: 1, patience: 0 },
        compactions: 1,
    },
    Level {
        scale: 5,
        scan_conflicts: None,
        hunt: Budget { work: 12 * BILLION, idle_rounds: 3, patience: BILLION / 4 },
        compactions: 3,
    },
    Level {
        scale: 40,
        scan_conflicts: Some(80_000),
        hunt: Budget { work: 120 * BILLION, idle_rounds: 6, patience: 4 * BILLION },
        compactions: 8,
    },
];

/// How to generate a sequence.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Scales every budget.
    pub effort: Effort,
    /// The most conflicts of one call of the solver; otherwise by effort.
    pub conflicts: Option<u64>,
    /// The most cycles of a test that is sought for one fault. Otherwise the solver takes 16, or two
    /// rounds of the controller, and simulation 10,000.
    pub frames: Option<usize>,
    /// The seed of the random sequences.
    pub seed: u64,
    /// Where solvers come from.
    pub sat: sat::Backend,
    /// When to stop, and give the sequence so far with the other faults aborted.
    pub time_limit: Option<Duration>,
}

/// A sequence, and what became of each fault.
#[non_exhaustive]
pub struct TestSequence {
    /// The stimuli and resets; names and responses are left to the caller.
    pub sequence: Sequence,
    /// For each fault: detected, aborted, or proved to have no test. That is `Redundant`, or
    /// `Untestable` where the proof rests on unknown values.
    pub status: Vec<Status>,
    /// Whether [`Options::time_limit`] ended the work.
    pub timed_out: bool,
}

/// What the solver is asked about a fault.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    InertAfter(usize),
    TestFromStart,
}

struct Generator<'a> {
    machine: &'a Machine,
    netlist: &'a Netlist,
    faults: &'a [Fault],
    options: &'a Options,
    control: &'a Control,
    draft: Draft<'a>,
    hunt: Hunt<'a>,
    /// The questions that the solver answered in vain, which more conflicts would not change.
    answered: FxHashSet<(usize, Question)>,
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
    let deadline = options.time_limit.and_then(|limit| Instant::now().checked_add(limit));
    let limited = deadline.map_or_else(|| control.clone(), |deadline| control.until(deadline));
    let sites: Vec<Site> = faults.iter().map(|&fault| machine.site(netlist, fault)).collect();
    let mut generator = Generator {
        machine,
        netlist,
        faults,
        options,
        control: &limited,
        draft: Draft::new(machine, &sites, vec![Status::Aborted; faults.len()]),
        hunt: Hunt::new(Graph::new(machine), options.frames.unwrap_or(LONGEST_TEST)),
        answered: FxHashSet::default(),
        rng: Rng::new(options.seed),
        scale: 1,
    };
    let timed_out = match generator.run() {
        Err(Error::OutOfTime) => control.check().map(|()| true)?,
        ended => ended.map(|()| false)?,
    };
    let draft = generator.draft;
    Ok(TestSequence { sequence: draft.sequence(), status: draft.status, timed_out })
}

impl Generator<'_> {
    fn run(&mut self) -> Result<()> {
        let levels = match self.options.effort {
            Effort::Fast => &LEVELS[..1],
            Effort::High => &LEVELS[..],
            _ => &LEVELS[..2],
        };
        let (machine, sites, control) = (self.machine, self.draft.sites, self.control);
        let phases = Phases::new(machine, control)?;
        self.try_random(phases.period, 200, 1)?;
        for (at, level) in levels.iter().enumerate() {
            self.scale = level.scale;
            if let Some(conflicts) = level.scan_conflicts {
                self.prove_redundant(conflicts)?;
            }
            if at == 0 {
                self.settle(&phases.invisible(machine, sites, &self.draft.open(), control)?);
            }
            if at == 0 && !machine.starts_known() {
                self.settle(&never_known(machine, sites, &self.draft.open(), control)?);
            }
            self.search(level, &phases)?;
        }
        let Level { compactions, hunt, .. } = levels[levels.len() - 1];
        compact(
            &mut self.draft,
            &self.hunt.graph,
            compactions,
            hunt.work / 2,
            &mut self.rng,
            control,
        )
    }

    fn search(&mut self, level: &Level, phases: &Phases) -> Result<()> {
        let (machine, options, control) = (self.machine, self.options, self.control);
        let conflicts = options.conflicts.unwrap_or(400 * self.scale);
        let search = Search { machine, sat: &options.sat, control, conflicts };
        self.try_random(phases.period, 400 * self.scale as usize, 1)?;
        for cycles in [0, 2] {
            self.prove_inert(&search, phases, cycles)?;
        }
        // The solver is at its best in a datapath under a known controller, and simulation elsewhere.
        let is_datapath = phases.period > 1 && machine.starts_known();
        let Budget { work, idle_rounds, .. } = level.hunt;
        let brief = Budget { work: work / 4, idle_rounds: idle_rounds.div_ceil(3), patience: 0 };
        if !is_datapath {
            self.hunt.go_on(&mut self.draft, brief, &mut self.rng, control)?;
        }
        self.try_solver(&search, options.frames.unwrap_or((2 * phases.period + 2).max(16)))?;
        self.prove_inert(&search, phases, phases.period.clamp(6, 24))?;
        // Long sequences reach what lies too deep for the solver, such as the ends of counters.
        self.try_random(phases.period, 1000 * self.scale as usize, 5)?;
        let last = if is_datapath { brief } else { level.hunt };
        self.hunt.go_on(&mut self.draft, last, &mut self.rng, control)
    }

    /// The open faults that `question` is new for. Their order is random, so that a budget that runs
    /// out is spread over the circuit.
    fn shuffled(&mut self, question: Question) -> Vec<usize> {
        let mut open = self.draft.open();
        open.retain(|&fault| !self.answered.contains(&(fault, question)));
        self.rng.shuffle(&mut open);
        open
    }

    fn settle(&mut self, untestable: &[usize]) {
        let status =
            if self.machine.starts_known() { Status::Redundant } else { Status::Untestable };
        self.draft.close(untestable, status);
    }

    /// Offers a random test without the rounds of the controller before its first detection, if
    /// it then detects as much; and else whole.
    fn offer_trimmed(&mut self, test: &Vectors, period: usize) -> Result<usize> {
        const FEW: usize = 2000;
        if self.draft.open().len() > FEW {
            return self.draft.offer(test, self.control);
        }
        let simulator = &mut self.draft.simulator;
        let mut trial = simulator.clone();
        let found = trial.apply(test, 0..test.len(), self.control)?;
        simulator.work = trial.work;
        let rows = found.iter().map(|&(_, row)| row);
        let Some((first, last)) = rows.clone().min().zip(rows.max()) else { return Ok(0) };
        let from = first.saturating_sub(period.max(4)) / period * period;
        let as_good = from > 0
            && simulator.clone().apply(test, from..last + 1, self.control)?.len() >= found.len();
        self.draft.offer(&test.select_rows(if as_good { from } else { 0 }..last + 1), self.control)
    }

    /// Offers random sequences of up to `lengths` lengths, each twice the last, until `patience`
    /// cycles have brought nothing. The style that last paid is the first to be tried again.
    fn try_random(&mut self, period: usize, patience: usize, lengths: usize) -> Result<()> {
        let shortest = (3 * period).max(32);
        let budget = self.draft.simulator.work + self.scale * 200_000_000;
        let (mut style, mut cycles, mut idle) = (0, shortest, 0);
        while idle < patience.max(4 * shortest)
            && self.draft.simulator.work < budget
            && !self.draft.simulator.is_done()
        {
            let stage = self.draft.stage("random sequences");
            self.control.step(&stage, self.draft.detected(), self.faults.len())?;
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
    fn prove_redundant(&mut self, conflicts: u64) -> Result<()> {
        let view = View { all_access: true, ..View::default() };
        let (circuit, open) = (Circuit::new(self.netlist, &view)?, self.draft.open());
        let target = |&fault: &usize| circuit.target(self.netlist, self.faults[fault]);
        let targets = Vec::from_iter(open.iter().map(target));
        let (conflicts, sat) =
            (self.options.conflicts.or(Some(conflicts)), self.options.sat.clone());
        let options = atpg::Options { conflicts, sat, ..atpg::Options::default() };
        let proved = atpg::prove_untestable(&circuit, &targets, &options, self.control)?;
        let proved = open.into_iter().zip(proved).filter_map(|(fault, is)| is.then_some(fault));
        self.draft.close(&Vec::from_iter(proved), Status::Redundant);
        Ok(())
    }

    /// Tries induction over the states that follow `cycles` fault-free cycles.
    fn prove_inert(&mut self, search: &Search<'_>, phases: &Phases, cycles: usize) -> Result<()> {
        let question = Question::InertAfter(cycles);
        let (open, sites, mut work, mut proofs) = (self.shuffled(question), self.draft.sites, 0, 0);
        if open.is_empty() {
            return Ok(());
        }
        let history = History::new(self.machine, phases, cycles);
        for (done, batch) in open.chunks(BATCH).enumerate() {
            self.control.step(&self.draft.stage("proving"), done * BATCH, open.len())?;
            // Each success earns more budget, so proofs go on while they pay.
            if work > self.scale * (100_000 + 15_000 * proofs) {
                break;
            }
            let answers: Vec<_> =
                batch.par_iter().map(|&fault| search.is_inert(&history, sites[fault])).collect();
            let mut proved = Vec::new();
            for (&fault, (is_inert, spent)) in batch.iter().zip(answers) {
                work += spent;
                proved.extend((is_inert == Some(true)).then_some(fault));
                self.answered.extend((is_inert == Some(false)).then_some((fault, question)));
            }
            proofs += proved.len() as u64;
            self.settle(&proved);
        }
        self.control.check()
    }

    fn try_solver(&mut self, search: &Search<'_>, frames: usize) -> Result<()> {
        // Without a reset each test starts where the last one ended, so they cannot be sought together.
        let batch = if self.machine.starts_known() { BATCH } else { 1 };
        let (mut waiting, mut work, mut earned) = (self.shuffled(Question::TestFromStart), 0, 0);
        let total = waiting.len();
        while !waiting.is_empty() && work < self.scale * (400_000 + 10_000 * earned.min(200)) {
            let stage = self.draft.stage("expanding time frames");
            self.control.step(&stage, total - waiting.len(), total)?;
            let targets = waiting.split_off(waiting.len().saturating_sub(batch));
            let seek = |&fault: &usize| {
                let state = self.draft.simulator.state(fault)?;
                Some((fault, search.test(&state, self.draft.sites[fault], frames)))
            };
            let answers: Vec<_> = targets.par_iter().filter_map(seek).collect();
            for (fault, attempt) in answers {
                work += attempt.work;
                if !attempt.gave_up && self.machine.starts_known() {
                    self.answered.insert((fault, Question::TestFromStart));
                }
                let Some(rows) = attempt.test else { continue };
                let mut fill =
                    |value: Logic| Logic::from(value.known().unwrap_or_else(|| self.rng.flip()));
                let rows: Vec<Vec<Logic>> =
                    rows.into_iter().map(|row| row.into_iter().map(&mut fill).collect()).collect();
                let test = Vectors::from_rows(self.machine.columns, rows);
                earned += u64::from(self.draft.offer(&test, self.control)? > 0);
            }
            waiting.retain(|&fault| self.draft.is_open(fault));
        }
        self.control.check()
    }
}
