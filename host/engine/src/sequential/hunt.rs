//! Rounds of search by simulation over the open faults, each with more work for a fault than the
//! last, so that the easy faults come first and leave their ways to the hard ones.

use super::compact::Omission;
use super::draft::Draft;
use super::drive::Ways;
use super::exhaust::{Limits, Outcome, exhaust};
use super::explore::explore;
use super::machine::Site;
use super::pair::{Graph, Pair};
use crate::{Control, Result, Status};
use kensa_model::{Rng, Vectors};
use rayon::prelude::*;

/// Faults that are sought at once. It is fixed, so that results do not depend on the threads.
const BATCH: usize = 8;
/// The work for a fault in the first round, in cycles of its pair.
const FIRST_CYCLES: u64 = 512;
/// What a cycle costs apart from its steps.
const CYCLE_OVERHEAD: u64 = 500;
/// The work stops doubling after this many rounds.
const MAX_DOUBLINGS: u32 = 10;
/// No attempt is given more than this part of the budget.
const FEWEST_ATTEMPTS: u64 = 32;
/// A search of all states may plan for this multiple of the work, as it seldom needs it all.
const EXHAUSTIVE_SHARE: u64 = 4;

/// When to stop.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// The most work since the hunt began, in steps evaluated.
    pub work: u64,
    /// The most rounds in a row that may settle no fault.
    pub idle_rounds: u32,
    /// The work up to which rounds go on even so, since few faults make them cheap.
    pub patience: u64,
}

/// The state of the rounds, which a larger budget takes up where the last one ended.
pub(super) struct Hunt<'a> {
    pub graph: Graph<'a>,
    ways: Ways,
    /// The length of the longest test.
    cycles: usize,
    /// The faults that this round has yet to try.
    waiting: Vec<usize>,
    rounds: u32,
    idle_rounds: u32,
    work: u64,
}

enum Finding {
    Test(Vectors),
    Proof(Status),
    Nothing,
}

impl<'a> Hunt<'a> {
    pub fn new(graph: Graph<'a>, cycles: usize) -> Self {
        let ways = Ways::new(graph.machine.columns);
        Hunt { graph, ways, cycles, waiting: Vec::new(), rounds: 0, idle_rounds: 0, work: 0 }
    }

    pub fn go_on(
        &mut self,
        draft: &mut Draft<'_>,
        budget: Budget,
        rng: &mut Rng,
        control: &Control,
    ) -> Result<()> {
        while self.work < budget.work && !draft.simulator.is_done() {
            self.waiting.retain(|&fault| draft.is_open(fault));
            if self.waiting.is_empty() {
                if self.idle_rounds >= budget.idle_rounds && self.work >= budget.patience {
                    break;
                }
                self.waiting = draft.open();
                rng.shuffle(&mut self.waiting);
                self.rounds += 1;
                self.idle_rounds += 1;
            }
            control.step(&draft.stage("searching"), self.work as usize, budget.work as usize)?;
            draft.recent.drain(..).for_each(|test| self.ways.add(&test));
            let faults = self.waiting.split_off(self.waiting.len().saturating_sub(BATCH));
            let seed = rng.word();
            let seek = |&fault: &usize| {
                let mut rng = Rng::new(Rng::mix(seed ^ fault as u64));
                self.seek(draft.sites[fault], budget, &mut rng, control)
            };
            let findings = faults.par_iter().map(seek).collect::<Result<Vec<_>>>()?;
            let simulated = draft.simulator.work;
            for (fault, (finding, work)) in faults.into_iter().zip(findings) {
                self.work += work;
                match finding {
                    Finding::Test(test) if draft.is_open(fault) => {
                        draft.offer_afresh(&test, control)?;
                    }
                    Finding::Proof(status) => draft.close(&[fault], status),
                    _ => continue,
                }
                if !draft.is_open(fault) {
                    self.idle_rounds = 0;
                }
            }
            self.work += draft.simulator.work - simulated;
        }
        Ok(())
    }

    /// What one attempt on a fault finds, and its work.
    fn seek(
        &self,
        site: Site,
        budget: Budget,
        rng: &mut Rng,
        control: &Control,
    ) -> Result<(Finding, u64)> {
        let (machine, mut pair) = (self.graph.machine, Pair::new(&self.graph, site));
        let start = pair.pack(|flop| [machine.start[flop]; 2]);
        let cycles = FIRST_CYCLES << (self.rounds - 1).min(MAX_DOUBLINGS);
        let work =
            (cycles * (pair.nodes() as u64 + CYCLE_OVERHEAD)).min(budget.work / FEWEST_ATTEMPTS);
        let limits = Limits { work, cycles: self.cycles, control };
        let mut outcome =
            exhaust(&mut pair, &start, Limits { work: EXHAUSTIVE_SHARE * work, ..limits }, rng)?;
        let is_shortest = matches!(outcome, Outcome::Test(_));
        if matches!(outcome, Outcome::Undecided) {
            outcome = explore(&mut pair, &start, &self.ways, limits, rng)?;
        }
        let finding = match outcome {
            Outcome::Test(rows) => {
                let stimuli = &pair.widen(&rows, machine.columns, rng);
                let mut omission = Omission { pair: &mut pair, from: &start, stimuli, control };
                let kept = if is_shortest { None } else { omission.shorten(0..rows.len(), rng)? };
                Finding::Test(
                    kept.map_or_else(|| stimuli.clone(), |kept| stimuli.select_rows(kept)),
                )
            }
            // With nothing unknown, three values are two, and no test of any kind exists.
            Outcome::Untestable if machine.starts_known() && !pair.reads_unknown => {
                Finding::Proof(Status::Redundant)
            }
            Outcome::Untestable => Finding::Proof(Status::Untestable),
            Outcome::Undecided => Finding::Nothing,
        };
        Ok((finding, pair.work))
    }
}
