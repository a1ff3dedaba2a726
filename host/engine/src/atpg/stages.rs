//! The stages of a run, in their order. Each leaves a usable set if the time limit ends it.

use super::compact::{Plan, compact};
use super::crew::Crew;
use super::problem::{Inputs, Problem};
use super::select::{prune, select};
use super::triage::Triage;
use super::{Effort, TestSet, bound, fill, greedy, hardest, mutate, recover};
use crate::{Result, Status};
use rustc_hash::FxHashSet;

/// On a large problem, compaction at fast effort takes one step for so many of packing.
const FAST_SHARE: u64 = 5;
/// Fast effort has none from so many nodes, where following the faults alone would take longer than that.
const HUGE: usize = 1 << 21;
/// At default effort it takes twice as many as packing, but beyond this many only a share: one pass
/// for so many patterns, within these bounds, since a large set has more to gain.
const AMPLE: u64 = 400_000_000;
const PATTERNS_A_PASS: (u64, [u64; 2]) = (4000, [2000, 4800]);
/// A pass of packing counts as at least so many steps for each fault.
const LEAST_STEPS: u64 = 100;
/// On a small problem compaction takes one pass, and another for every so many faults, up to three.
const FAULTS_A_PASS: u64 = 10_000;
/// At high effort it ends after so many steps without a gain, for each fault and in all, or after
/// ten times that.
const HIGH_PATIENCE: (u64, u64) = (50_000, 300_000_000);
/// The conflicts for each fault that a pattern tries to take on: if large, if small, at high effort.
const CONFLICTS: [u32; 3] = [1, 3, 40];

pub struct Run<'a> {
    problem: &'a Problem<'a>,
    crew: Crew<'a>,
    pub triage: Triage,
    patterns: Vec<Inputs>,
    /// Whether they detect every fault that has a known test.
    is_whole: bool,
    independent: Option<Vec<u32>>,
}

impl<'a> Run<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Result<Self> {
        let (crew, triage) = (Crew::new(problem), Triage::new(problem)?);
        Ok(Run { problem, crew, triage, patterns: Vec::new(), is_whole: false, independent: None })
    }

    /// Finds a test or a proof for each fault, and makes no set.
    pub fn prove(&mut self) -> Result<()> {
        let Run { problem, crew, triage, .. } = self;
        let mut open = triage.missed();
        if triage.probe(problem, crew, &mut open)? {
            open = hardest::vary(problem, triage, open, triage.search_steps)?;
        }
        let open = triage.search(problem, crew, open)?;
        hardest::settle(problem, crew, triage, open)
    }

    pub fn generate(&mut self) -> Result<()> {
        let Run { problem, crew, triage, patterns, .. } = self;
        let mut open = triage.missed();
        if triage.probe(problem, crew, &mut open)? {
            if triage.shuns_search {
                hardest::vary(problem, triage, open.clone(), triage.search_steps)?;
            } else {
                triage.insure(problem, &open)?;
            }
            triage.estimate(problem, &open);
        } else {
            let open = triage.search(problem, crew, open)?;
            hardest::settle(problem, crew, triage, open)?;
        }
        triage.rank();
        if triage.is_by_chance() && problem.is_crowded() {
            *patterns = select(problem, triage.random())?;
        } else {
            let order = triage.order.clone();
            let resisting = greedy::cover(problem, triage, crew, order, patterns)?;
            if !resisting.is_empty() {
                triage.parents.extend(patterns.iter().cloned());
                hardest::settle(problem, crew, triage, resisting.clone())?;
                let solved = resisting.into_iter().filter(|&fault| triage.is_open(fault));
                let solved = solved.collect();
                greedy::cover(problem, triage, crew, solved, patterns)?;
            }
        }
        self.patterns = prune(problem, std::mem::take(patterns))?;
        self.is_whole = true;
        self.shrink(false)?;
        recover::recover(self.problem, &mut self.triage.status, &mut self.patterns)
    }

    /// Makes one set of `given`, whose faults came to `status`.
    pub fn merge(&mut self, mut given: Vec<Inputs>, status: &[Status]) -> Result<()> {
        let Run { problem, crew, triage, .. } = self;
        let mut seen = FxHashSet::default();
        given.retain(|inputs| seen.insert(inputs.clone()));
        (self.patterns, self.is_whole) = (prune(problem, given)?, true);
        triage.status = status.to_vec();
        if problem.options.effort == Effort::Fast {
            return Ok(());
        }
        triage.adopt(problem, crew, &self.patterns)?;
        let (mut packed, order) = (Vec::new(), triage.order.clone());
        greedy::cover(problem, triage, crew, order, &mut packed)?;
        let packed = prune(problem, [&self.patterns[..], &packed].concat())?;
        if packed.len() <= self.patterns.len() {
            self.patterns = packed;
        }
        // Merging is what shards cannot share, so a large one gets only a brief compaction.
        let is_brief = triage.is_large && problem.options.effort == Effort::Default;
        self.shrink(is_brief)
    }

    /// Compacts a complete set; at high effort, also finds a bound.
    fn shrink(&mut self, is_brief: bool) -> Result<()> {
        let Run { problem, crew, triage, patterns, .. } = self;
        let effort = problem.options.effort;
        let pays_fast = triage.is_large && problem.circuit.size() < HUGE;
        if problem.options.detections > 1 || effort == Effort::Fast && !pays_fast {
            return Ok(());
        }
        let first =
            problem.simulator.first_detections(problem.targets, &problem.pack(&*patterns))?;
        triage.order.retain(|&fault| first[fault as usize].is_some());
        if problem.is_crowded() && triage.is_by_chance() {
            return self.mutate();
        }
        let faults = problem.targets.len() as u64;
        let pass = crew.work().max(LEAST_STEPS * faults);
        let budget = match (effort, triage.is_large) {
            (Effort::Fast, _) => pass / FAST_SHARE,
            _ if is_brief => pass / 2,
            (_, true) => {
                let (unit, [fewest, most]) = PATTERNS_A_PASS;
                (2 * pass).min(AMPLE + pass * (patterns.len() as u64).clamp(fewest, most) / unit)
            }
            (_, false) => pass * (FAULTS_A_PASS + faults.min(2 * FAULTS_A_PASS)) / FAULTS_A_PASS,
        };
        let conflicts = CONFLICTS[usize::from(!triage.is_large)];
        let plan = Plan { budget, patience: budget, floor: 0, conflicts };
        compact(problem, triage, crew, patterns, &plan)?;
        if effort != Effort::High {
            return Ok(());
        }
        let floor =
            self.independent.insert(bound::independent_faults(problem, triage, patterns)?).len();
        let patience = (HIGH_PATIENCE.0 * faults).min(HIGH_PATIENCE.1).max(budget);
        let budget = (10 * patience).min(10 * HIGH_PATIENCE.1).max(budget);
        compact(
            problem,
            triage,
            crew,
            patterns,
            &Plan { budget, patience, floor, conflicts: CONFLICTS[2] },
        )
    }

    /// Compacts by simulation alone.
    fn mutate(&mut self) -> Result<()> {
        let Run { problem, triage, patterns, .. } = self;
        if problem.options.effort != Effort::Fast {
            mutate::compact(problem, &triage.order, patterns, 0, 3)?;
        }
        if problem.options.effort != Effort::High {
            return Ok(());
        }
        let floor =
            self.independent.insert(bound::independent_faults(problem, triage, patterns)?).len();
        let rounds = 50_000_000 / (patterns.len().max(1) * (problem.circuit.size() + 1000));
        mutate::compact(problem, &triage.order, patterns, floor, rounds.max(10))
    }

    /// Fills the patterns, and has simulation say what they detect.
    pub fn finish(mut self, outcome: Result<()>) -> Result<TestSet> {
        let problem = self.problem;
        if !problem.in_time(outcome)? && !self.is_whole {
            let at_hand = self.triage.at_hand().chain(self.patterns);
            self.patterns = prune(problem, at_hand.collect())?;
        }
        let stimuli = fill::fill(problem, &self.patterns)?;
        let detections = problem.simulator.detection_counts(
            problem.targets,
            &stimuli,
            problem.options.detections,
        )?;
        let status =
            self.triage.status.iter().zip(&detections).map(|(&status, &count)| match status {
                _ if count > 0 => Status::Detected,
                Status::Untestable | Status::Redundant => status,
                _ => Status::Aborted,
            });
        Ok(TestSet { stimuli, status: status.collect(), detections, independent: self.independent })
    }
}
