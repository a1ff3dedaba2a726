//! Finds room for the open pairs in the patterns that there are, and adds patterns for the rest.
//!
//! A pattern is rebuilt around the pairs that only it tells apart, and takes on open ones. When that
//! stalls, an open pair forces its way in and displaces lighter pairs, which must then find room in
//! other patterns. A pair gains weight for as long as it is open.

use super::ledger::{Ledger, Pair};
use kensa_plugin::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// A pattern with more essential pairs than this is left as it is.
const MOST_ESSENTIAL: usize = 20_000;
/// The open pairs that are offered to a pattern at a time.
const MOST_OFFERED: usize = 2000;
/// Conflicts after which a pair is taken not to fit in a pattern.
const CONFLICTS: Option<u64> = Some(300);

pub struct Search<'a> {
    ledger: Ledger<'a>,
    rng: Rng,
    budget: u64,
    /// The sweeps after which each pair was open.
    weights: FxHashMap<Pair, u64>,
    /// Pairs, each with a pattern that had no room for it.
    refusals: FxHashSet<(Pair, usize)>,
    knobs: FxHashMap<String, u64>,
}

impl<'a> Search<'a> {
    pub fn new(ledger: Ledger<'a>, rng: Rng, budget: u64, knobs: FxHashMap<String, u64>) -> Self {
        let budget = knobs.get("b").map_or(budget, |b| b * 1_000_000);
        Search {
            ledger,
            rng,
            budget,
            weights: FxHashMap::default(),
            refusals: FxHashSet::default(),
            knobs,
        }
    }
    fn k(&self, name: &str, default: u64) -> u64 {
        self.knobs.get(name).copied().unwrap_or(default)
    }

    /// Ends with no pair open.
    pub fn run(mut self) -> Ledger<'a> {
        let given = self.ledger.stimuli().len();
        for _ in 0..self.k("first", 2) {
            self.sweep(false, self.budget / 2);
        }
        while !self.ledger.open().is_empty() {
            self.add_pattern();
        }
        while self.ledger.stimuli().len() > given && self.ledger.steps < self.budget {
            let complete = self.ledger.stimuli().to_vec();
            self.drop_weakest();
            for round in 0..self.k("pat", 20) {
                self.sweep(round >= self.k("fat", 1), self.budget);
            }
            if !self.ledger.open().is_empty() {
                self.ledger.set_all(complete);
                break;
            }
        }
        self.ledger
    }

    fn weight(&self, pair: &Pair) -> u64 {
        1 + self.weights.get(pair).unwrap_or(&0)
    }

    /// The pairs in a random order that puts the heavy first.
    fn by_weight(&mut self, mut pairs: Vec<Pair>) -> Vec<Pair> {
        self.rng.shuffle(&mut pairs);
        pairs.sort_by_cached_key(|pair| Reverse(self.weight(pair)));
        pairs
    }

    /// The open pairs to offer to a pattern: seldom one that it has refused.
    fn offer(&mut self, pattern: usize) -> Vec<Pair> {
        let mut open = self.ledger.open().to_vec();
        let retry = self.k("retry", 4) as usize;
        open.retain(|&pair| {
            !self.refusals.contains(&(pair, pattern)) || self.rng.below(retry) == 0
        });
        open = self.by_weight(open);
        open.truncate(MOST_OFFERED);
        open
    }

    /// The patterns by the weight of their essential pairs, lightest first.
    fn by_contribution(&mut self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.ledger.stimuli().len()).collect();
        self.rng.shuffle(&mut order);
        order.sort_by_cached_key(|&pattern| {
            let pairs = self.ledger.essential_pairs(pattern, MOST_ESSENTIAL);
            pairs.map_or(u64::MAX, |pairs| pairs.iter().map(|pair| self.weight(pair)).sum())
        });
        order
    }

    fn drop_weakest(&mut self) {
        let mut stimuli = self.ledger.stimuli().to_vec();
        stimuli.swap_remove(self.by_contribution()[0]);
        self.ledger.set_all(stimuli);
        self.refusals.clear();
    }

    /// Rebuilds each pattern once, while pairs are open and the steps are short of `limit`.
    fn sweep(&mut self, forcing: bool, limit: u64) {
        let is_over = |ledger: &Ledger<'_>| ledger.open().is_empty() || ledger.steps >= limit;
        if is_over(&self.ledger) {
            return;
        }
        let before = self.ledger.open().len();
        let mut order = Vec::from_iter(0..self.ledger.stimuli().len());
        if forcing {
            self.rng.shuffle(&mut order)
        } else {
            order = self.by_contribution()
        }
        for pattern in order {
            if is_over(&self.ledger) {
                break;
            }
            kensa_plugin::progress(
                "replacing patterns",
                (self.ledger.steps >> 20) as usize,
                (self.budget >> 20) as usize,
            );
            self.replace(pattern, forcing);
            if forcing && self.k("winc", 0) > 0 && self.rng.below(self.k("winc", 0) as usize) == 0 {
                self.ledger
                    .open()
                    .iter()
                    .for_each(|&pair| *self.weights.entry(pair).or_default() += 1);
            }
        }
        let inc = self.k("inc", 1);
        self.ledger.open().iter().for_each(|&pair| *self.weights.entry(pair).or_default() += inc);
        if self.k("v", 0) > 0 {
            kensa_plugin::note(&format!(
                "n {} open {before} -> {} steps {}M",
                self.ledger.stimuli().len(),
                self.ledger.open().len(),
                self.ledger.steps / 1000000
            ));
        }
    }

    fn replace(&mut self, pattern: usize, forcing: bool) {
        let Some(essential) = self.ledger.essential_pairs(pattern, MOST_ESSENTIAL) else { return };
        let (essential, open) = (self.by_weight(essential), self.offer(pattern));
        let mut borrowed = Vec::new();
        if forcing {
            // Pairs that a second pattern tells apart no longer tie down their first.
            for _ in 0..self.k("don", 0) {
                let donor = self.rng.below(self.ledger.stimuli().len());
                borrowed.extend(
                    self.ledger
                        .essential_pairs(donor, MOST_ESSENTIAL)
                        .filter(|_| donor != pattern)
                        .into_iter()
                        .flatten(),
                );
            }
            self.rng.shuffle(&mut borrowed);
            borrowed.truncate(self.k("bor", 16) as usize);
            let intruder = self.ledger.open()[self.rng.below(self.ledger.open().len())];
            let rest: Vec<Pair> = open.iter().copied().filter(|&pair| pair != intruder).collect();
            let due = self.rng.below(100) < self.k("force", 100) as usize;
            if due && self.try_order(pattern, [&[intruder], &essential, &rest, &[]]) {
                return;
            }
        }
        if !open.is_empty() || !borrowed.is_empty() {
            self.try_order(pattern, [&[], &essential, &open, &borrowed]);
        }
    }

    /// Rebuilds a pattern for these pairs in order: open ones, its essential ones, more open ones,
    /// and any others. It is replaced if the open pairs gained outweigh the essential ones lost.
    fn try_order(&mut self, pattern: usize, parts: [&[Pair]; 4]) -> bool {
        let (old, pairs) = (self.ledger.stimuli()[pattern].clone(), parts.concat());
        let steps = self.budget / (self.k("share", 4) * self.ledger.stimuli().len() as u64);
        let rebuilt = self.ledger.rebuild(&old, &pairs, Some(self.k("conf", 300)), steps);
        let counted = pairs.iter().zip(&rebuilt.apart).take(pairs.len() - parts[3].len());
        let held: u64 = counted.filter(|it| *it.1).map(|(pair, _)| self.weight(pair)).sum();
        let offered = parts[2].iter().zip(&rebuilt.apart[parts[0].len() + parts[1].len()..]);
        if rebuilt.steps < steps {
            self.refusals.extend(offered.filter(|it| !it.1).map(|(&pair, _)| (pair, pattern)));
        }
        let is_better =
            rebuilt.stimulus != old && held >= parts[1].iter().map(|pair| self.weight(pair)).sum();
        if is_better {
            self.ledger.set(pattern, rebuilt.stimulus);
        }
        is_better
    }

    fn add_pattern(&mut self) {
        let open = self.offer(self.ledger.stimuli().len());
        kensa_plugin::progress("adding patterns", 0, open.len());
        // An open pair is known to have a test, so without a limit this finds one.
        let start = self.ledger.random_stimulus(&mut self.rng);
        let first = self.ledger.rebuild(&start, &open[..1], None, u64::MAX);
        assert!(first.apart[0], "a pair that can be told apart has no test");
        let rebuilt =
            self.ledger.rebuild(&first.stimulus, &open, CONFLICTS, self.budget / self.k("add", 20));
        self.ledger.set(self.ledger.stimuli().len(), rebuilt.stimulus);
    }
}
