//! The patterns so far, the pairs that they leave open, and what has been proved of those.
//!
//! The good circuit counts as one more fault, which no pattern detects. A detection is then a
//! distinction from it, and an untestable fault is equivalent to it.

use crate::dictionary::{Dictionary, Entry};
use crate::study::pairs;
use kensa_plugin::diagnosis::{ColumnRule, Rebuilt, Separation};
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;

/// Two entries in rising order, so that only the second can be the good circuit.
pub type Pair = [Entry; 2];

/// The steps, each about 10 ns, that simulating and sorting a fault takes.
const FAULT_STEPS: u64 = 25;

pub struct Ledger<'a> {
    simulator: Simulator,
    faults: &'a [Fault],
    rules: Vec<ColumnRule>,
    conflicts: Option<u64>,
    width: usize,
    stimuli: Vec<Vec<bool>>,
    dictionary: Dictionary,
    /// Each entry's total under the first patterns, which prove entries apart where it differs.
    first_totals: Vec<u64>,
    /// How many entries each stands for; 0 once it is proved equivalent to a later one.
    sizes: Vec<u32>,
    verdicts: FxHashMap<Pair, Separation>,
    open: Vec<Pair>,
    /// The work spent on patterns.
    pub steps: u64,
}

impl<'a> Ledger<'a> {
    pub fn new(
        mut simulator: Simulator,
        faults: &'a [Fault],
        rules: Vec<ColumnRule>,
        width: usize,
        stimuli: Vec<Vec<bool>>,
        conflicts: Option<u64>,
    ) -> Self {
        simulator.load(&pack(width, &stimuli));
        let dictionary = Dictionary::new(faults.len() + 1, simulator.signatures(faults));
        let first_totals = (0..=faults.len() as Entry).map(|it| dictionary.total(it)).collect();
        let (sizes, verdicts, open, steps) =
            (vec![1; faults.len() + 1], FxHashMap::default(), Vec::new(), 0);
        let mut ledger = Ledger {
            simulator,
            faults,
            rules,
            conflicts,
            width,
            stimuli,
            dictionary,
            first_totals,
            sizes,
            verdicts,
            open,
            steps,
        };
        ledger.settle();
        ledger
    }

    pub fn stimuli(&self) -> &[Vec<bool>] {
        &self.stimuli
    }

    pub fn vectors(&self) -> Vectors {
        pack(self.width, &self.stimuli)
    }

    /// Pairs that can be told apart and are not: fewer in each class than it has members, and none
    /// only when no such pair is left.
    pub fn open(&self) -> &[Pair] {
        &self.open
    }

    /// The pairs of detected faults that are proved equivalent.
    pub fn equivalent_pairs(&self) -> u64 {
        let detected =
            (0..).zip(&self.sizes).filter(|&(entry, _)| self.dictionary.total(entry) != 0);
        detected.map(|(_, &size)| pairs(size.into())).sum()
    }

    /// The faults that are proved to have no test.
    pub fn untestable(&self) -> usize {
        self.sizes[self.faults.len()] as usize - 1
    }

    /// The pairs that only `pattern` tells apart, unless there are more than `most`.
    pub fn essential_pairs(&mut self, pattern: usize, most: usize) -> Option<Vec<Pair>> {
        self.steps += FAULT_STEPS * self.dictionary.detected(pattern).len() as u64;
        let mut pairs = Vec::new();
        for group in self.dictionary.essential_groups(pattern) {
            for (at, class) in group.iter().enumerate() {
                let others = group[..at].iter().flat_map(|other| self.standing_for(other.members));
                let across = others.flat_map(|&a| {
                    self.standing_for(class.members).iter().map(move |&b| [a.min(b), a.max(b)])
                });
                pairs.extend(across.take(most + 1 - pairs.len()));
                if pairs.len() > most {
                    return None;
                }
            }
        }
        Some(pairs)
    }

    /// The members of a class, but of the undetected faults just the good circuit: the others are
    /// yet to get a test of their own.
    fn standing_for<'m>(&self, members: &'m [Entry]) -> &'m [Entry] {
        if members[0] as usize == self.faults.len() { &members[..1] } else { members }
    }

    fn spelled(&self, pairs: &[Pair]) -> Vec<(Fault, Option<Fault>)> {
        pairs
            .iter()
            .map(|&[a, b]| (self.faults[a as usize], self.faults.get(b as usize).copied()))
            .collect()
    }

    /// See [`Simulator::rebuild`].
    pub fn rebuild(
        &mut self,
        stimulus: &[bool],
        pairs: &[Pair],
        conflicts: Option<u64>,
        steps: u64,
    ) -> Rebuilt {
        let rebuilt =
            self.simulator.rebuild(&self.rules, stimulus, &self.spelled(pairs), conflicts, steps);
        self.steps += rebuilt.steps;
        rebuilt
    }

    pub fn random_stimulus(&self, rng: &mut Rng) -> Vec<bool> {
        super::rules::fill(std::iter::repeat_n(Logic::X, self.width), &self.rules, rng)
    }

    /// Replaces a pattern, or adds one more.
    pub fn set(&mut self, pattern: usize, stimulus: Vec<bool>) {
        self.simulator.load(&pack(self.width, std::slice::from_ref(&stimulus)));
        self.dictionary.set(pattern, self.simulator.signatures(self.faults).remove(0));
        self.stimuli.resize_with(self.stimuli.len().max(pattern + 1), Vec::new);
        self.stimuli[pattern] = stimulus;
        self.steps += FAULT_STEPS * self.faults.len() as u64;
        self.settle();
    }

    /// Takes a pattern out, and puts the last in its place.
    pub fn remove(&mut self, pattern: usize) {
        let last = self.stimuli.pop().expect("there is a pattern to remove");
        self.dictionary.set(self.stimuli.len(), Vec::new());
        if pattern < self.stimuli.len() { self.set(pattern, last) } else { self.settle() }
    }

    /// Replaces every pattern.
    pub fn set_all(&mut self, stimuli: Vec<Vec<bool>>) {
        self.stimuli = stimuli;
        self.simulator.load(&self.vectors());
        self.dictionary = Dictionary::new(self.sizes.len(), self.simulator.signatures(self.faults));
        self.dictionary.retain(|entry| self.sizes[entry as usize] > 0);
        self.steps += (4 + self.stimuli.len() as u64 / 8) * FAULT_STEPS * self.faults.len() as u64;
        self.settle();
    }

    /// Pairs each member of a class with the one before it, or with the good circuit. Equivalence
    /// is transitive, so that is enough.
    fn neighbours(&self) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for class in self.dictionary.classes().filter(|class| class.len() > 1) {
            for at in 1..class.len() {
                let mut partners =
                    self.standing_for(&class[..at]).iter().rev().map(|&other| [class[at], other]);
                pairs.extend(
                    partners.find(|pair| self.verdicts.get(pair) != Some(&Separation::Aborted)),
                );
            }
        }
        pairs
    }

    /// Merges equivalent neighbours until the pairs that are left can all be told apart.
    fn settle(&mut self) {
        loop {
            self.open = self.neighbours();
            let is_new = |pair: &Pair| {
                self.first_totals[pair[0] as usize] == self.first_totals[pair[1] as usize]
                    && !self.verdicts.contains_key(pair)
            };
            let asked: Vec<Pair> = self.open.iter().copied().filter(is_new).collect();
            if asked.is_empty() {
                return;
            }
            let verdicts =
                self.simulator.separate(&self.rules, &self.spelled(&asked), self.conflicts);
            // From the end, so that a run of equivalent neighbours gathers in its first.
            for (pair, verdict) in asked.into_iter().zip(verdicts).rev() {
                if verdict == Separation::Impossible {
                    self.sizes[pair[1] as usize] +=
                        std::mem::take(&mut self.sizes[pair[0] as usize]);
                } else {
                    self.verdicts.insert(pair, verdict);
                }
            }
            self.dictionary.retain(|entry| self.sizes[entry as usize] > 0);
        }
    }
}

fn pack(width: usize, stimuli: &[Vec<bool>]) -> Vectors {
    Vectors::from_rows(width, stimuli.iter().map(|row| row.iter().map(|&value| value.into())))
}
