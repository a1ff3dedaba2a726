//! Candidate tests, and the faults that each detects.

use crate::fsm::cycles::{Block, lanes};
use crate::fsm::effects::Effects;
use crate::fsm::gates::{Gates, Site, Word};
use crate::fsm::grade::sensitisation;
use crate::{Control, Result};
use kensa_model::fsm::{Inputs, StateId};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Candidate {
    pub from: StateId,
    pub inputs: Inputs,
    pub to: StateId,
}

pub struct Pool<'a> {
    pub gates: &'a Gates,
    pub codes: &'a [Vec<bool>],
    pub control: &'a Control,
    pub faults: Vec<(Site, bool)>,
    /// No test is here twice.
    pub tests: Vec<Candidate>,
    /// For each fault, a bit for each test.
    pub detected_by: Vec<Vec<u64>>,
    /// For each 64 tests, the value of every node.
    pub values: Vec<Vec<Word>>,
    known: FxHashSet<Candidate>,
    afford: &'a dyn Fn(u64) -> Result<()>,
}

impl<'a> Pool<'a> {
    pub fn new(
        gates: &'a Gates,
        codes: &'a [Vec<bool>],
        faults: Vec<(Site, bool)>,
        control: &'a Control,
        afford: &'a dyn Fn(u64) -> Result<()>,
    ) -> Self {
        let detected_by = vec![Vec::new(); faults.len()];
        let (tests, values, known) = Default::default();
        Pool { gates, codes, control, faults, tests, detected_by, values, known, afford }
    }

    /// The number of tests that detect a fault.
    pub fn count(&self, fault: usize) -> usize {
        self.detected_by[fault].iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn detects(&self, test: usize, fault: usize) -> bool {
        self.detected_by[fault][test / 64] >> (test % 64) & 1 == 1
    }

    fn block(&self, tests: &[Candidate]) -> Block {
        let inputs = self.gates.inputs();
        let source = |source: usize| {
            let value = |test: &Candidate| match source.checked_sub(inputs) {
                None => test.inputs.get(source),
                Some(flop) => self.codes[test.from.index()][flop],
            };
            let one = tests.iter().rev().fold(0, |bits, test| bits << 1 | u64::from(value(test)));
            Word { one, zero: !one & lanes(tests.len()) }
        };
        let now = (0..self.gates.sources.len()).map(source).collect();
        Block {
            before: Vec::new(),
            now,
            seen: vec![lanes(tests.len()); self.gates.terminals().len()],
        }
    }

    /// Adds and simulates those of `candidates` that are new.
    pub fn add(&mut self, candidates: Vec<Candidate>) -> Result<()> {
        let kept = self.tests.len() / 64;
        self.tests.extend(candidates.into_iter().filter(|&test| self.known.insert(test)));
        let block_bytes = 24 * self.gates.len() + 16 * self.faults.len();
        (self.afford)(self.tests.len().div_ceil(64) as u64 * block_bytes as u64)?;
        let blocks: Vec<Block> =
            self.tests[kept * 64..].chunks(64).map(|t| self.block(t)).collect();
        let (gates, faults, control) = (self.gates, &self.faults, self.control);
        let shown = shown_flops(gates, faults);
        let simulate = |effects: &mut Effects<'_>, block: &Block| {
            control.check()?;
            let values = gates.settle(&block.now);
            let observability = effects.observability(&values, &block.seen);
            let detects = |(&(site, stuck), shown): (&(Site, bool), &Option<usize>)| {
                let next = shown.map_or(0, |flop| values[gates.captures.start + flop].is(!stuck));
                observability.detects(gates, &values, site, stuck)
                    | next & block.seen.first().unwrap_or(&0)
            };
            let lanes: Vec<u64> = faults.iter().zip(&shown).map(detects).collect();
            Ok((values, lanes))
        };
        let simulated: Result<Vec<_>> =
            blocks.par_iter().map_init(|| Effects::new(gates), simulate).collect();
        self.values.truncate(kept);
        self.detected_by.iter_mut().for_each(|words| words.truncate(kept));
        for (values, lanes) in simulated? {
            self.values.push(values);
            self.detected_by.iter_mut().zip(lanes).for_each(|(words, lanes)| words.push(lanes));
        }
        Ok(())
    }

    /// The fault sensitisation coverage of some of the tests.
    pub fn sensitisation(&self, chosen: &[usize]) -> Result<f64> {
        let tests: Vec<Candidate> = chosen.iter().map(|&at| self.tests[at]).collect();
        let blocks: Vec<Block> = tests.chunks(64).map(|tests| self.block(tests)).collect();
        sensitisation::coverage(self.gates, &blocks, &self.faults, self.control)
    }
}

/// For a fault on the way from a flip-flop to an output that shows it, that flip-flop. Reading
/// the next state detects such a fault too, and nothing else does for a state without transitions.
fn shown_flops(gates: &Gates, faults: &[(Site, bool)]) -> Vec<Option<usize>> {
    let mut shows = vec![None; gates.len()];
    for mut node in gates.outputs.clone() {
        let Some(flop) = gates.copied_flop(node) else { continue };
        shows[node] = Some(flop);
        while let [driver] = *gates.fanin(node) {
            (shows[driver], node) = (Some(flop), driver);
        }
    }
    faults.iter().map(|&(site, _)| shows[gates.ends(site).1]).collect()
}
