//! Makes a complete test set smaller, by rebuilding its patterns one at a time.
//!
//! A pattern is rebuilt around its essential faults, and takes on essential faults of others; one
//! left without any is dropped (after Hamzaoglu and Patel's essential fault reduction). When that
//! stalls, a pattern is dropped anyway, and its faults force their way into the rest, displacing
//! lighter ones. A fault gains weight for as long as it is homeless.

use super::cover::Cover;
use super::problem::{Inputs, Problem};
use super::search::{Attempt, Builder, Tactic};
use super::triage::Triage;
use super::{greedy, knob};
use crate::Result;

struct Compactor<'p, 'a, 'b> {
    problem: &'p Problem<'a>,
    triage: &'p Triage,
    builder: &'p mut Builder<'b>,
    weights: Vec<u32>,
    /// Steps spent on simulation, in the builder's units.
    simulated: u64,
    start: u64,
    budget: u64,
}

/// The smallest complete set found within `budget` steps, or as soon as it has `floor` patterns.
pub fn compact(
    problem: &Problem<'_>,
    triage: &Triage,
    builder: &mut Builder<'_>,
    patterns: Vec<Inputs>,
    budget: u64,
    floor: usize,
) -> Result<Vec<Inputs>> {
    let (weights, start) = (vec![1; problem.targets.len()], builder.work());
    let mut compactor =
        Compactor { problem, triage, builder, weights, simulated: 0, start, budget };
    let (mut best, mut current) = (patterns.clone(), patterns);
    let mut forcing = false;
    let mut sweeps = 0;
    loop {
        let before = current.len();
        let mut cover = Cover::new(problem, &triage.order, current, knob("SCARCE", 4.0) as usize)?;
        compactor.simulated += (problem.targets.len() * (8 + before / 16)) as u64;
        let complete = cover.uncovered().next().is_none();
        if complete && before < best.len() {
            best = cover.patterns.iter().flatten().cloned().collect();
            if knob("V", 0.0) > 0.0 {
                eprintln!(
                    "  best {} sweep {sweeps} work {}M scarce {}",
                    best.len(),
                    compactor.spent() / 1000000,
                    cover.scarce.len()
                );
            }
        }
        if compactor.spent() >= budget || best.len() <= floor.max(1) {
            let homeless = cover.uncovered().collect();
            current = cover.into_patterns();
            if !complete && current.len() + 1 < best.len() {
                current.extend(greedy::cover(problem, triage, builder, homeless)?);
                best = if current.len() < best.len() { current } else { best };
            }
            return Ok(best);
        }
        if complete && forcing {
            let weakest =
                cover.alive().min_by_key(|&pattern| compactor.weight(cover.essentials(pattern)));
            weakest.into_iter().for_each(|pattern| cover.remove(pattern));
        }
        compactor.sweep(&mut cover)?;
        sweeps += 1;
        cover.uncovered().for_each(|fault| compactor.weights[fault as usize] += 1);
        if knob("V", 0.0) > 1.0 {
            eprintln!(
                "    {} uncovered {} ess {}",
                cover.alive().count(),
                cover.uncovered().count(),
                cover.essential_counts.iter().sum::<u32>()
            );
        }
        current = cover.into_patterns();
        forcing |= current.len() == before && sweeps >= knob("FORCEAT", 2.0) as usize;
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
        let mut order: Vec<usize> = cover.alive().collect();
        self.builder.rng.shuffle(&mut order);
        if knob("SORT", 1.0) > 0.0 {
            order.sort_by_key(|&pattern| std::cmp::Reverse(cover.essential_counts[pattern]));
        }
        for pattern in order {
            self.problem.control.step(
                "compacting",
                self.spent() as usize >> 10,
                self.budget as usize >> 10,
            )?;
            if cover.essential_counts[pattern] == 0 && cover.uncovered().next().is_none() {
                cover.remove(pattern);
            } else if self.spent() < self.budget {
                self.rebuild(cover, pattern)?;
            }
        }
        for pattern in 0..cover.patterns.len() {
            if cover.essential_counts[pattern] == 0 && cover.uncovered().next().is_none() {
                cover.remove(pattern);
            }
        }
        Ok(())
    }

    /// The faults in a random order that favours the heavy.
    fn by_weight(&mut self, faults: impl Iterator<Item = u32>) -> Vec<u32> {
        let mut faults: Vec<u32> = faults.collect();
        self.builder.rng.shuffle(&mut faults);
        faults.sort_by_key(|&fault| std::cmp::Reverse(self.weights[fault as usize]));
        faults
    }

    fn add(&mut self, fault: u32, tactic: Tactic) -> bool {
        self.builder.add(&self.problem.targets[fault as usize], tactic) == Attempt::Added
    }

    fn rebuild(&mut self, cover: &mut Cover, pattern: usize) -> Result<()> {
        let Some(old) = cover.patterns[pattern].clone() else { return Ok(()) };
        let essentials = self.by_weight(cover.essentials(pattern));
        let homeless = self.by_weight(cover.uncovered());
        let tactic =
            Tactic { conflicts: knob("CCONF", 10.0) as u32, flip_price: Some(knob("CFLIP", 0.5)) };
        let keep = if knob("RESTEER", 0.0) > 0.0 { tactic } else { Tactic::KEEP };
        let before = self.builder.work();
        let mut forced = false;
        if !homeless.is_empty() && self.builder.rng.below(100) < knob("FORCE", 100.0) as usize {
            let intruder = homeless[self.builder.rng.below(homeless.len())];
            self.builder.start(&old);
            let mut margin = i64::from(self.weights[intruder as usize]);
            forced = self.add(intruder, Tactic { conflicts: 100, ..tactic })
                && essentials.iter().all(|&fault| {
                    if !self.add(fault, Tactic { conflicts: knob("KCONF", 20.0) as u32, ..keep }) {
                        margin -= i64::from(self.weights[fault as usize]);
                    }
                    margin >= 0
                });
        }
        if !forced {
            self.builder.start(&old);
            essentials.iter().for_each(|&fault| _ = self.add(fault, Tactic::KEEP));
        }
        homeless.iter().for_each(|&fault| _ = self.add(fault, tactic));
        let spent = self.builder.work() - before;
        let limit = self.builder.work() + (spent as f32 * knob("SHARE", 2.0)) as u64 + 1000;
        let mut donors: Vec<usize> = cover.alive().filter(|&other| other != pattern).collect();
        self.builder.rng.shuffle(&mut donors);
        if homeless.is_empty() || knob("DSORT", 0.0) > 0.0 {
            donors.sort_by_key(|&donor| cover.essential_counts[donor]);
        }
        'donors: for donor in donors {
            for fault in cover.essentials(donor) {
                self.add(fault, tactic);
                if self.builder.work() > limit {
                    break 'donors;
                }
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
}
