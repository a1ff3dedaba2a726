//! Which patterns detect the faults that few patterns detect, kept exact as patterns change.

use super::problem::{Inputs, Problem};
use crate::sim::set_bits;
use crate::{Detail, Result, Roster};
use rustc_hash::FxHashMap;

/// A test set under compaction. It follows only the scarce faults; one that many patterns detect
/// is unlikely to lose them all before the set is simulated in full again.
pub struct Cover {
    /// `None` once removed.
    pub patterns: Vec<Option<Inputs>>,
    /// The faults that are followed.
    pub scarce: Vec<u32>,
    /// For each pattern, the scarce faults that it detects.
    detected: Vec<Vec<u32>>,
    /// For each fault, how many patterns detect it, and the XOR of their numbers.
    counts: Vec<u32>,
    owners: Vec<u32>,
    /// For each pattern, how many faults no other detects.
    pub essential_counts: Vec<u32>,
    roster: Roster<u64>,
}

impl Cover {
    /// Follows those of `faults` that at most `scarcity` patterns detect.
    pub fn new(
        problem: &Problem<'_>,
        faults: &[u32],
        patterns: Vec<Inputs>,
        scarcity: usize,
    ) -> Result<Self> {
        let stimuli = problem.pack(&patterns);
        let counts =
            problem.simulator.detection_counts(problem.targets, &stimuli, scarcity as u32 + 1)?;
        let scarce: Vec<u32> = faults
            .iter()
            .copied()
            .filter(|&fault| counts[fault as usize] as usize <= scarcity)
            .collect();
        let targets: Vec<_> = scarce.iter().map(|&fault| problem.targets[fault as usize]).collect();
        let mut detected = vec![Vec::new(); patterns.len()];
        for (&fault, detectors) in
            scarce.iter().zip(problem.simulator.detectors(&targets, &stimuli, usize::MAX)?)
        {
            detectors.into_iter().for_each(|pattern| detected[pattern as usize].push(fault));
        }
        let mut cover = Cover {
            roster: Roster::new(
                problem.circuit,
                problem.targets,
                scarce.iter().map(|&fault| fault as usize),
                |_| 0,
            ),
            scarce,
            detected: vec![Vec::new(); patterns.len()],
            counts: vec![0; problem.targets.len()],
            owners: vec![0; problem.targets.len()],
            essential_counts: vec![0; patterns.len()],
            patterns: patterns.into_iter().map(Some).collect(),
        };
        detected
            .into_iter()
            .enumerate()
            .for_each(|(pattern, faults)| cover.record(pattern, faults));
        Ok(cover)
    }

    /// The patterns that are left.
    pub fn alive(&self) -> impl Iterator<Item = usize> {
        (0..self.patterns.len()).filter(|&pattern| self.patterns[pattern].is_some())
    }

    /// How many patterns detect a scarce fault.
    pub fn count(&self, fault: u32) -> u32 {
        self.counts[fault as usize]
    }

    /// The only pattern that detects a scarce fault.
    pub fn owner(&self, fault: u32) -> Option<usize> {
        (self.count(fault) == 1).then_some(self.owners[fault as usize] as usize)
    }

    /// The faults that only this pattern detects.
    pub fn essentials(&self, pattern: usize) -> impl Iterator<Item = u32> {
        self.detected[pattern].iter().copied().filter(|&fault| self.count(fault) == 1)
    }

    pub fn uncovered(&self) -> impl Iterator<Item = u32> {
        self.scarce.iter().copied().filter(|&fault| self.count(fault) == 0)
    }

    /// What each pattern of a group must keep if all change at once: a fault that none outside
    /// detects is left to the first that does.
    pub fn duties(&self, group: &[usize]) -> Vec<Vec<u32>> {
        let mut within: FxHashMap<u32, u32> = FxHashMap::default();
        let faults = group.iter().flat_map(|&pattern| &self.detected[pattern]);
        faults.for_each(|&fault| *within.entry(fault).or_default() += 1);
        let mut is_duty = |fault: &u32| within.remove(fault) == Some(self.count(*fault));
        let duties = |&pattern: &usize| {
            self.detected[pattern].iter().copied().filter(&mut is_duty).collect()
        };
        group.iter().map(duties).collect()
    }

    /// The scarce faults that each of up to 64 stimuli detects.
    pub fn simulate(&mut self, problem: &Problem<'_>, stimuli: &[Inputs]) -> Result<Vec<Vec<u32>>> {
        self.roster.run(
            &problem.simulator,
            &problem.pack(stimuli),
            Detail::Detection,
            |seen, effect| {
                *seen = effect.detections[0];
                true
            },
        )?;
        let mut detected = vec![Vec::new(); stimuli.len()];
        for (fault, seen) in self.roster.states() {
            set_bits(std::mem::take(seen)).for_each(|row| detected[row].push(fault as u32));
        }
        Ok(detected)
    }

    /// Replaces a pattern by one that detects `faults`.
    pub fn replace(&mut self, pattern: usize, inputs: Inputs, faults: Vec<u32>) {
        self.patterns[pattern] = Some(inputs);
        self.record(pattern, faults);
    }

    pub fn remove(&mut self, pattern: usize) {
        self.patterns[pattern] = None;
        self.record(pattern, Vec::new());
    }

    fn record(&mut self, pattern: usize, faults: Vec<u32>) {
        let old = std::mem::take(&mut self.detected[pattern]);
        for (fault, step) in
            old.iter().map(|&fault| (fault, -1)).chain(faults.iter().map(|&fault| (fault, 1)))
        {
            self.owner(fault).into_iter().for_each(|owner| self.essential_counts[owner] -= 1);
            self.counts[fault as usize] = self.count(fault).wrapping_add_signed(step);
            self.owners[fault as usize] ^= pattern as u32;
            self.owner(fault).into_iter().for_each(|owner| self.essential_counts[owner] += 1);
        }
        self.detected[pattern] = faults;
    }

    pub fn into_patterns(self) -> Vec<Inputs> {
        self.patterns.into_iter().flatten().collect()
    }
}
