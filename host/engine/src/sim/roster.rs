//! Runs a list of faults through the kernels, block by block, dropping those that are done.

use super::Simulator;
use super::kernel::{Block, Detail, Scratch};
use super::simd::Kernel;
use crate::circuit::NONE;
use crate::{Circuit, Result, Target};
use kensa_model::Vectors;
use rayon::prelude::*;

/// What a block of patterns shows of one fault.
pub struct Effect<'a> {
    /// The block starts at pattern `64 * first_group`.
    pub first_group: usize,
    /// A bit for each pattern of the block that detects the fault; at least one is set.
    pub detections: &'a [u64],
    columns: &'a [u32],
    column_masks: &'a [u64],
}

impl Effect<'_> {
    /// The patterns that detect the fault, in rising order.
    pub fn patterns(&self) -> impl Iterator<Item = usize> {
        let words = (self.first_group..).zip(self.detections);
        words.flat_map(|(group, &word)| set_bits(word).map(move |bit| group * 64 + bit))
    }

    /// How many patterns detect the fault.
    pub fn count(&self) -> u32 {
        self.detections.iter().map(|word| word.count_ones()).sum()
    }

    /// Under [`Detail::Columns`]: each response column and group of 64 patterns with a failure,
    /// and the patterns that fail.
    pub fn failures(&self) -> impl Iterator<Item = (u32, usize, u64)> {
        let columns = self.columns.iter().zip(self.column_masks.chunks(self.detections.len()));
        columns.flat_map(move |(&column, masks)| {
            let words = masks.iter().zip(self.detections).map(|(mask, detected)| mask & detected);
            (self.first_group..)
                .zip(words)
                .filter(|&(_, word)| word != 0)
                .map(move |(group, word)| (column, group, word))
        })
    }
}

/// The positions of the ones of `word`, lowest first.
pub(crate) fn set_bits(word: u64) -> impl Iterator<Item = usize> {
    let nonzero = |word: u64| (word != 0).then_some(word);
    std::iter::successors(nonzero(word), move |word| nonzero(word & (word - 1)))
        .map(|word| word.trailing_zeros() as usize)
}

/// Faults under simulation, each with a state of the caller's.
pub struct Roster<S> {
    shares: Vec<Share<S>>,
}

/// Whole regions, for one thread at a time.
struct Share<S> {
    targets: Vec<Target>,
    roots: Vec<u32>,
    /// For each live fault, its position in the caller's list and its state.
    live: Vec<(u32, S)>,
    dropped: Vec<(u32, S)>,
}

/// Faults in a share: enough to outweigh the cost of handing it to a thread.
const SHARE: usize = 512;

struct Round<'a> {
    kernel: &'a Kernel,
    values: &'a Block,
    first_group: usize,
    valid: &'a [u64],
    detail: Detail,
}

impl<S: Send> Roster<S> {
    /// Enrols the faults at the given positions of `targets`.
    pub fn new(
        circuit: &Circuit,
        targets: &[Target],
        chosen: impl IntoIterator<Item = usize>,
        mut state: impl FnMut(usize) -> S,
    ) -> Self {
        let key = |at: usize| u64::from(circuit.root_of(&targets[at])) << 32 | at as u64;
        let mut keys: Vec<u64> = chosen.into_iter().map(key).collect();
        keys.sort_unstable();
        let empty = || Share {
            targets: Vec::new(),
            roots: Vec::new(),
            live: Vec::new(),
            dropped: Vec::new(),
        };
        let mut shares = Vec::new();
        let mut share = empty();
        for (root, at) in keys.into_iter().map(|key| ((key >> 32) as u32, key as u32)) {
            if share.roots.len() >= SHARE && share.roots.last() != Some(&root) {
                shares.push(std::mem::replace(&mut share, empty()));
            }
            if root == NONE {
                share.dropped.push((at, state(at as usize)));
            } else {
                share.targets.push(targets[at as usize]);
                share.roots.push(root);
                share.live.push((at, state(at as usize)));
            }
        }
        shares.push(share);
        Roster { shares }
    }

    /// The number of faults still simulated.
    pub fn live(&self) -> usize {
        self.shares.iter().map(|share| share.live.len()).sum()
    }

    /// The position and state of each fault still simulated.
    pub fn states(&mut self) -> impl Iterator<Item = (usize, &mut S)> {
        self.shares
            .iter_mut()
            .flat_map(|share| &mut share.live)
            .map(|(at, state)| (*at as usize, state))
    }

    /// Takes the faults dropped since the last call, and those that no pattern could ever detect.
    pub fn take_dropped(&mut self) -> impl Iterator<Item = (usize, S)> {
        self.shares
            .iter_mut()
            .flat_map(|share| share.dropped.drain(..))
            .map(|(at, state)| (at as usize, state))
    }

    /// The states of a roster that enrolled each of its targets once, in their order.
    pub fn into_states(self) -> Vec<S> {
        let count = self.shares.iter().map(|share| share.live.len() + share.dropped.len()).sum();
        let mut states: Vec<Option<S>> = std::iter::repeat_with(|| None).take(count).collect();
        for (at, state) in
            self.shares.into_iter().flat_map(|share| share.live.into_iter().chain(share.dropped))
        {
            states[at as usize] = Some(state);
        }
        states.into_iter().flatten().collect()
    }

    /// Calls `visit` for each block of patterns, in order, that detects a fault, until it returns
    /// `false` and so drops the fault. The size of a block is unspecified.
    pub fn run(
        &mut self,
        simulator: &Simulator<'_>,
        stimuli: &Vectors,
        detail: Detail,
        visit: impl Fn(&mut S, &Effect<'_>) -> bool + Sync,
    ) -> Result<()> {
        let kernel = simulator.kernel(stimuli, stimuli.len());
        let groups: Vec<usize> = (0..stimuli.len().div_ceil(64)).step_by(kernel.words).collect();
        // Each block of a batch takes memory, so many cores share a few on a large circuit.
        let block_bytes = simulator.circuit.size() * kernel.words * (kernel.planes + 1) * 8;
        let batch = rayon::current_num_threads().min((1 << 28) / block_bytes).max(1);
        for batch in groups.chunks(batch) {
            if self.live() == 0 {
                break;
            }
            // A survey costs a few simulations, which a few faults do not repay.
            let surveys = self.live() * 16 > simulator.circuit.size();
            let settle = |&group: &usize| {
                let mut block = simulator.settle(&kernel, stimuli, group);
                if surveys {
                    kernel.survey(simulator.circuit, &mut block);
                }
                block
            };
            let blocks: Vec<Block> = batch.par_iter().map(settle).collect();
            for (&first_group, values) in batch.iter().zip(blocks) {
                let rows = |word: usize| stimuli.len().saturating_sub((first_group + word) * 64);
                let mask = |rows: usize| if rows >= 64 { !0 } else { (1 << rows) - 1 };
                let valid: Vec<u64> = (0..kernel.words).map(rows).map(mask).collect();
                let block =
                    Round { kernel: &kernel, values: &values, first_group, valid: &valid, detail };
                self.run_block(simulator, &block, &visit)?;
                simulator.blocks.give(values);
                simulator.control.step("simulating faults", first_group * 64, stimuli.len())?;
            }
        }
        Ok(())
    }

    fn run_block(
        &mut self,
        simulator: &Simulator<'_>,
        block: &Round<'_>,
        visit: &(impl Fn(&mut S, &Effect<'_>) -> bool + Sync),
    ) -> Result<()> {
        let circuit = simulator.circuit;
        let work = |share: &mut Share<S>| {
            if !share.live.is_empty() {
                let mut scratch = simulator.scratch.take().unwrap_or_else(|| Scratch::new(circuit));
                share.run(circuit, block, &mut scratch, visit);
                simulator.scratch.give(scratch);
            }
            simulator.control.check()
        };
        if self.live() * block.kernel.words < 16 * SHARE {
            self.shares.iter_mut().try_for_each(work)
        } else {
            self.shares.par_iter_mut().with_max_len(1).try_for_each(work)
        }
    }
}

impl<S> Share<S> {
    fn run(
        &mut self,
        circuit: &Circuit,
        block: &Round<'_>,
        scratch: &mut Scratch,
        visit: &impl Fn(&mut S, &Effect<'_>) -> bool,
    ) {
        let mut done = Vec::new();
        let mut start = 0;
        for region in self.roots.chunk_by(|a, b| a == b) {
            let targets = &self.targets[start..][..region.len()];
            block.kernel.region(circuit, block.values, targets, block.valid, block.detail, scratch);
            let (columns, column_masks) = (&scratch.flips().columns, &scratch.flips().column_masks);
            for (&hit, detections) in
                scratch.hits.iter().zip(scratch.detections.chunks(block.kernel.words))
            {
                let effect =
                    Effect { first_group: block.first_group, detections, columns, column_masks };
                let at = start + hit as usize;
                if detections.iter().any(|&word| word != 0) && !visit(&mut self.live[at].1, &effect)
                {
                    done.push(at);
                }
            }
            start += region.len();
        }
        if !done.is_empty() {
            done.into_iter().for_each(|at| self.roots[at] = NONE);
            let mut roots = self.roots.iter();
            self.targets.retain(|_| roots.next() != Some(&NONE));
            let mut roots = self.roots.iter();
            self.dropped.extend(self.live.extract_if(.., |_| roots.next() == Some(&NONE)));
            self.roots.retain(|&root| root != NONE);
        }
    }
}
