//! Makes a complete test set smaller, by rebuilding its patterns one at a time.
//!
//! A pattern is rebuilt around its essential faults, and takes on essential faults of others; one
//! left without any is dropped (after Hamzaoglu and Patel's essential fault reduction). When that
//! stalls, a pattern is dropped anyway, and its faults force their way into the rest, displacing
//! lighter ones. A fault gains weight for as long as it is homeless.

use super::cover::Cover;
use super::crew::{Crew, MOST_LANES};
use super::greedy;
use super::problem::{Inputs, Problem};
use super::rebuild::{Rebuilder, Recipes};
use super::search::{Attempt, Builder, Tactic};
use super::triage::Triage;
use crate::Result;
use std::cmp::Reverse;

/// A fault that more patterns than this detect is left to chance during a sweep.
const SCARCE: usize = 4;
/// On a large problem, one of every so many patterns is rebuilt at a time.
const PATTERNS_A_LANE: usize = 32;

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
    crew: &'p mut Crew<'b>,
    is_large: bool,
    recipes: Recipes,
    plan: &'p Plan,
    weights: Vec<u32>,
    /// Work spent on simulation, and the builder's work at the start.
    simulated: u64,
    start: u64,
}

/// Replaces a complete set by the smallest one found.
pub fn compact(
    problem: &Problem<'_>,
    triage: &mut Triage,
    crew: &mut Crew<'_>,
    best: &mut Vec<Inputs>,
    plan: &Plan,
) -> Result<()> {
    let (weights, start) = (vec![1; problem.targets.len()], crew.work());
    let (is_large, recipes) = (triage.is_large, Recipes::default());
    let mut compactor =
        Compactor { problem, crew, is_large, recipes, plan, weights, simulated: 0, start };
    let (mut current, mut last_gain, mut stalls) = (best.clone(), 0, 0);
    loop {
        let size = current.len();
        let mut cover = Cover::new(problem, &triage.order, current, SCARCE)?;
        compactor.simulated += (1000 + problem.targets.len() * (8 + size / 16)) as u64;
        let complete = cover.uncovered().next().is_none();
        if complete && size < best.len() {
            *best = cover.patterns.iter().flatten().cloned().collect();
            last_gain = compactor.spent();
        }
        let limit = plan.budget.min(last_gain.saturating_add(plan.patience.max(2 * last_gain)));
        if compactor.spent() >= limit || best.len() <= plan.floor.max(1) {
            if size + 1 < best.len() {
                let homeless = cover.uncovered().collect();
                let mut mended = cover.into_patterns();
                let lost = greedy::cover(problem, triage, crew, homeless, &mut mended)?;
                for fault in lost {
                    mended.extend(problem.detector(fault, best)?.cloned());
                }
                if mended.len() < best.len() {
                    *best = mended;
                }
            }
            return Ok(());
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
        self.crew.work() - self.start + self.simulated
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
        self.crew.lead.rng.shuffle(&mut order);
        order.sort_by_key(|&pattern| Reverse(cover.essential_counts[pattern]));
        let mut lanes = 1;
        if self.is_large {
            lanes = (order.len() / PATTERNS_A_LANE).clamp(2, MOST_LANES).next_multiple_of(2);
            // The weaker half are the likely donors.
            self.note_recipes(cover, &order[order.len() / 2..])?;
        }
        for group in order.chunks(lanes) {
            let [spent, budget] =
                [self.spent(), self.plan.budget].map(|work| (work >> 10) as usize);
            self.problem.step("compacting", spent.min(budget), budget)?;
            let mut group = group.to_vec();
            group.retain(|&pattern| {
                let is_spare = is_spare(cover, pattern);
                if is_spare {
                    cover.remove(pattern);
                }
                !is_spare
            });
            if spent < budget && !group.is_empty() {
                self.rebuild(cover, &group)?;
            }
        }
        for pattern in order {
            if is_spare(cover, pattern) {
                cover.remove(pattern);
            }
        }
        Ok(())
    }

    /// Finds how these patterns detect their essential faults, where that is not known yet.
    fn note_recipes(&mut self, cover: &Cover, patterns: &[usize]) -> Result<()> {
        let (problem, recipes) = (self.problem, &self.recipes);
        let note = |builder: &mut Builder<'_>, lane: usize| {
            problem.control.check()?;
            let lacking = cover.essentials(patterns[lane]).filter(|it| !recipes.contains_key(it));
            let mut lacking = lacking.peekable();
            if let (Some(_), Some(inputs)) = (lacking.peek(), &cover.patterns[patterns[lane]]) {
                builder.start(inputs);
            }
            let recipe = |fault: u32| {
                let attempt = builder.add(&problem.targets[fault as usize], Tactic::KEEP);
                (attempt == Attempt::Added).then(|| (fault, builder.recipe()))
            };
            Ok(Vec::from_iter(lacking.filter_map(recipe)))
        };
        let found = self.crew.round(patterns.len(), note)?;
        self.recipes.extend(found.into_iter().flatten());
        Ok(())
    }

    /// Rebuilds patterns side by side, and takes each that is no worse than before.
    fn rebuild(&mut self, cover: &mut Cover, group: &[usize]) -> Result<()> {
        let duties = cover.duties(group);
        let homeless = Vec::from_iter(cover.uncovered());
        let (problem, weights, plan, shared) =
            (self.problem, &self.weights[..], self.plan, &*cover);
        let recipes = &self.recipes;
        let rebuilt = self.crew.round(group.len(), |builder, lane| {
            let conflicts = plan.conflicts;
            let mut rebuilder =
                Rebuilder { problem, builder, cover: shared, weights, recipes, conflicts };
            Ok(rebuilder.rebuild(group, lane, &duties[lane], &homeless))
        })?;
        let changed =
            group.iter().zip(rebuilt).filter_map(|(&pattern, inputs)| Some((pattern, inputs?)));
        let (patterns, inputs): (Vec<usize>, Vec<Inputs>) = changed.unzip();
        if patterns.is_empty() {
            return Ok(());
        }
        let detected = cover.simulate(problem, &inputs)?;
        self.simulated += (problem.circuit.size() + 4 * cover.scarce.len()) as u64;
        for ((pattern, inputs), detected) in patterns.into_iter().zip(inputs).zip(detected) {
            let matters =
                |&fault: &u32| cover.count(fault) == 0 || cover.owner(fault) == Some(pattern);
            if self.weight(detected.iter().copied().filter(matters))
                >= self.weight(cover.essentials(pattern))
            {
                cover.replace(pattern, inputs, detected);
            }
        }
        Ok(())
    }
}
