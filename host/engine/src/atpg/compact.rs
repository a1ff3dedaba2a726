//! Makes a complete test set smaller, by rebuilding its patterns one at a time.
//!
//! A pattern is rebuilt around its essential faults, and takes on essential faults of others; one
//! left without any is dropped (after Hamzaoglu and Patel's essential fault reduction). When that
//! stalls, a pattern is dropped anyway, and its faults force their way into the rest, displacing
//! lighter ones. A fault gains weight for as long as it is homeless.

use super::cover::Cover;
use super::greedy;
use super::problem::{Inputs, Problem};
use super::search::{Attempt, Builder, Tactic};
use super::triage::Triage;
use crate::Result;
use std::cmp::Reverse;

/// A fault that more patterns than this detect is left to chance during a sweep.
const SCARCE: usize = 4;

/// When compaction ends. Work is in the builder's steps.
pub struct Plan {
    /// The most work in all.
    pub budget: u64,
    /// It ends sooner after this much work without a gain, or twice what the last gain took.
    pub patience: u64,
    /// A size that no complete set can be under.
    pub floor: usize,
    /// Conflicts for each fault that a pattern tries to take on.
    pub conflicts: u32,
}

struct Compactor<'p, 'a, 'b> {
    problem: &'p Problem<'a>,
    builder: &'p mut Builder<'b>,
    plan: &'p Plan,
    weights: Vec<u32>,
    /// Work spent on simulation, and the builder's work at the start.
    simulated: u64,
    start: u64,
}

/// The smallest complete set found, starting from a complete one.
pub fn compact(
    problem: &Problem<'_>,
    triage: &Triage,
    builder: &mut Builder<'_>,
    patterns: Vec<Inputs>,
    plan: &Plan,
) -> Result<Vec<Inputs>> {
    let (weights, start) = (vec![1; problem.targets.len()], builder.work());
    let mut compactor = Compactor { problem, builder, plan, weights, simulated: 0, start };
    let (mut best, mut current) = (patterns.clone(), patterns);
    let (mut last_gain, mut stalls) = (0, 0);
    loop {
        let size = current.len();
        let mut cover = Cover::new(problem, &triage.order, current, SCARCE)?;
        compactor.simulated += (1000 + problem.targets.len() * (8 + size / 16)) as u64;
        let complete = cover.uncovered().next().is_none();
        if complete && size < best.len() {
            best = cover.patterns.iter().flatten().cloned().collect();
            last_gain = compactor.spent();
        }
        let limit = plan.budget.min(last_gain.saturating_add(plan.patience.max(2 * last_gain)));
        if compactor.spent() >= limit || best.len() <= plan.floor.max(1) {
            if size + 1 < best.len() {
                let homeless = cover.uncovered().collect();
                let mut mended = cover.into_patterns();
                mended.extend(greedy::cover(problem, triage, builder, homeless)?);
                best = if mended.len() < best.len() { mended } else { best };
            }
            return Ok(best);
        }
        if complete && stalls >= 2 {
            let weakest =
                cover.alive().min_by_key(|&pattern| compactor.weight(cover.essentials(pattern)));
            weakest.into_iter().for_each(|pattern| cover.remove(pattern));
        }
        compactor.sweep(&mut cover)?;
        cover.uncovered().for_each(|fault| compactor.weights[fault as usize] += 1);
        current = cover.into_patterns();
        stalls += usize::from(current.len() == size);
    }
}

impl Compactor<'_, '_, '_> {
    fn spent(&self) -> u64 {
        self.builder.work() - self.start + self.simulated
    }

    fn weight(&self, faults: impl Iterator<Item = u32>) -> u64 {
        faults.map(|fault| u64::from(self.weights[fault as usize])).sum()
    }

    /// Rebuilds each pattern once, those with the most essential faults first.
    fn sweep(&mut self, cover: &mut Cover) -> Result<()> {
        let is_spare = |cover: &Cover, pattern: usize| {
            cover.essential_counts[pattern] == 0 && cover.uncovered().next().is_none()
        };
        let mut order: Vec<usize> = cover.alive().collect();
        self.builder.rng.shuffle(&mut order);
        order.sort_by_key(|&pattern| Reverse(cover.essential_counts[pattern]));
        for &pattern in &order {
            let [spent, budget] =
                [self.spent(), self.plan.budget].map(|work| (work >> 10) as usize);
            self.problem.control.step("compacting", spent.min(budget), budget)?;
            if is_spare(cover, pattern) {
                cover.remove(pattern);
            } else if spent < budget {
                self.rebuild(cover, pattern)?;
            }
        }
        for pattern in order {
            if is_spare(cover, pattern) {
                cover.remove(pattern);
            }
        }
        Ok(())
    }

    /// The faults, heaviest first and otherwise at random.
    fn by_weight(&mut self, faults: impl Iterator<Item = u32>) -> Vec<u32> {
        let mut faults: Vec<u32> = faults.collect();
        self.builder.rng.shuffle(&mut faults);
        faults.sort_by_key(|&fault| Reverse(self.weights[fault as usize]));
        faults
    }

    fn add(&mut self, fault: u32, tactic: Tactic) -> bool {
        self.builder.add(&self.problem.targets[fault as usize], tactic) == Attempt::Added
    }

    fn rebuild(&mut self, cover: &mut Cover, pattern: usize) -> Result<()> {
        let Some(old) = cover.patterns[pattern].clone() else { return Ok(()) };
        let essentials = self.by_weight(cover.essentials(pattern));
        let homeless = self.by_weight(cover.uncovered());
        let tactic = Tactic::packing(self.plan.conflicts);
        let before = self.builder.work();
        let intruder = homeless.get(self.builder.rng.below(homeless.len()));
        if !intruder.is_some_and(|&intruder| self.force(&old, intruder, &essentials)) {
            self.builder.start(&old);
            essentials.iter().for_each(|&fault| _ = self.add(fault, Tactic::KEEP));
        }
        homeless.iter().for_each(|&fault| _ = self.add(fault, tactic));

        // A fault that two patterns detect binds neither. Empty the weakest, or else loosen any.
        let mut donors: Vec<usize> = cover.alive().filter(|&other| other != pattern).collect();
        self.builder.rng.shuffle(&mut donors);
        let mut allowance = self.builder.work() - before + 1000;
        if homeless.is_empty() {
            donors.sort_by_key(|&donor| cover.essential_counts[donor]);
        } else {
            allowance /= 3;
        }
        let limit = self.builder.work() + allowance;
        for fault in donors.into_iter().flat_map(|donor| cover.essentials(donor)) {
            self.add(fault, tactic);
            if self.builder.work() > limit {
                break;
            }
        }

        let inputs = self.problem.echo(self.builder.inputs());
        if inputs != old {
            let detected = cover.simulate(self.problem, &inputs)?;
            self.simulated += (self.problem.circuit.size() + 4 * cover.scarce.len()) as u64;
            let matters =
                |&fault: &u32| cover.count(fault) == 0 || cover.owner(fault) == Some(pattern);
            if self.weight(detected.iter().copied().filter(matters))
                >= self.weight(essentials.into_iter())
            {
                cover.replace(pattern, inputs, detected);
            }
        }
        Ok(())
    }

    /// Starts a pattern with `intruder`, and then what still fits of its old faults; `false` as
    /// soon as those lost outweigh it.
    fn force(&mut self, old: &Inputs, intruder: u32, essentials: &[u32]) -> bool {
        self.builder.start(old);
        let keep =
            Tactic { conflicts: self.plan.conflicts.max(Tactic::KEEP.conflicts), ..Tactic::KEEP };
        let mut margin = i64::from(self.weights[intruder as usize]);
        self.add(intruder, Tactic::packing(Tactic::THOROUGH))
            && essentials.iter().all(|&fault| {
                margin -=
                    if self.add(fault, keep) { 0 } else { i64::from(self.weights[fault as usize]) };
                margin >= 0
            })
    }
}
