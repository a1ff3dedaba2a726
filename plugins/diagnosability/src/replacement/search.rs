//! Finds room for the open pairs in the patterns that there are, and adds patterns for the rest.
//!
//! A pattern is rebuilt around the pairs that only it tells apart, and takes on open ones. One of
//! those may force its way in and displace lighter pairs, which must then find room in other
//! patterns. A pair gains weight for as long as it is open.

use super::ledger::{Ledger, Pair};
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// A pattern with more essential pairs than this is left as it is.
const MOST_ESSENTIAL: usize = 20_000;
/// The open pairs that are offered to a pattern at a time.
const MOST_OFFERED: usize = 4000;
/// The work that one pattern may take however low the effort.
const LEAST_STEPS: u64 = 5_000_000;
/// Conflicts after which a pair is taken not to fit in a pattern.
const CONFLICTS: Option<u64> = Some(50);

/// When the search settles for the patterns that it has.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The most work in all.
    pub steps: u64,
    /// The most sweeps that try to do without one more pattern.
    pub sweeps: usize,
}

pub struct Search<'a> {
    ledger: Ledger<'a>,
    rng: Rng,
    effort: Effort,
    /// The sweeps after which each pair was open.
    weights: FxHashMap<Pair, u64>,
}

impl<'a> Search<'a> {
    pub fn new(ledger: Ledger<'a>, rng: Rng, effort: Effort) -> Self {
        Search { ledger, rng, effort, weights: FxHashMap::default() }
    }

    /// Ends with no pair open.
    pub fn run(mut self) -> Ledger<'a> {
        let given = self.ledger.stimuli().len();
        for _ in 0..2 {
            let order = self.by_contribution();
            self.sweep(order, self.effort.steps / 2);
        }
        self.complete();
        while self.ledger.stimuli().len() > given && self.ledger.steps < self.effort.steps {
            let (complete, weakest) = (self.ledger.stimuli().to_vec(), self.by_contribution()[0]);
            self.ledger.remove(weakest);
            for _ in 0..self.effort.sweeps {
                let mut order = Vec::from_iter(0..complete.len() - 1);
                self.rng.shuffle(&mut order);
                self.sweep(order, self.effort.steps);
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

    fn offer(&mut self) -> Vec<Pair> {
        let mut open = self.by_weight(self.ledger.open().to_vec());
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

    /// Rebuilds these patterns, while pairs are open and the steps are short of `limit`.
    fn sweep(&mut self, patterns: Vec<usize>, limit: u64) {
        for pattern in patterns {
            if self.ledger.open().is_empty() || self.ledger.steps >= limit {
                return;
            }
            let [done, all] = [self.ledger.steps, self.effort.steps].map(|it| (it >> 20) as usize);
            kensa_plugin::progress("replacing patterns", done, all);
            self.replace(pattern);
        }
        self.ledger.open().iter().for_each(|&pair| *self.weights.entry(pair).or_default() += 1);
    }

    fn replace(&mut self, pattern: usize) {
        let Some(essential) = self.ledger.essential_pairs(pattern, MOST_ESSENTIAL) else { return };
        let (essential, open) = (self.by_weight(essential), self.offer());
        let mut rest = open.clone();
        let intruder = rest.remove(self.rng.below(open.len()));
        if !self.try_order(pattern, [&[intruder], &essential, &rest]) {
            self.try_order(pattern, [&[], &essential, &open]);
        }
    }

    /// Rebuilds a pattern for these pairs in order: open ones, its essential ones, and more open
    /// ones. It is replaced unless the essential pairs lost outweigh the open ones gained.
    fn try_order(&mut self, pattern: usize, parts: [&[Pair]; 3]) -> bool {
        let (old, pairs) = (self.ledger.stimuli()[pattern].clone(), parts.concat());
        let steps = (self.effort.steps / self.ledger.stimuli().len() as u64).max(LEAST_STEPS);
        let rebuilt = self.ledger.rebuild(&old, &pairs, CONFLICTS, steps);
        let held = pairs.iter().zip(&rebuilt.apart).filter(|it| *it.1);
        let held: u64 = held.map(|(pair, _)| self.weight(pair)).sum();
        let is_better =
            rebuilt.stimulus != old && held >= parts[1].iter().map(|pair| self.weight(pair)).sum();
        if is_better {
            self.ledger.set(pattern, rebuilt.stimulus);
        }
        is_better
    }

    /// Adds patterns until no pair is open.
    fn complete(&mut self) {
        while !self.ledger.open().is_empty() {
            let (open, start) = (self.offer(), self.ledger.random_stimulus(&mut self.rng));
            kensa_plugin::progress("adding patterns", 0, open.len());
            // An open pair is known to have a test, so without a limit this finds one.
            let first = self.ledger.rebuild(&start, &open[..1], None, u64::MAX);
            assert!(first.apart[0], "a pair that can be told apart has no test");
            let more = self.ledger.rebuild(
                &first.stimulus,
                &open,
                CONFLICTS,
                LEAST_STEPS.max(self.effort.steps / 20),
            );
            let stimulus = if more.apart[0] { more.stimulus } else { first.stimulus };
            self.ledger.set(self.ledger.stimuli().len(), stimulus);
        }
    }
}
