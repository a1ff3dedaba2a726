//! Logic and fault simulation, many patterns at a time and on every core.

mod kernel;
mod nets;
mod queries;
mod roster;
mod simd;
pub(crate) mod word;

pub use kernel::Detail;
pub use nets::NetEffect;
pub use queries::Failure;
pub use roster::{Effect, Roster};
pub use simd::Simd;

pub(crate) use roster::set_bits;

use crate::{Circuit, Control, Result};
use kensa_model::Vectors;
use kernel::{Block, Scratch};
use rayon::prelude::*;
use simd::Kernel;
use std::sync::{Mutex, PoisonError};

/// From so many nodes a block has only so many patterns, to bound the memory.
const MANY_NODES: usize = 1 << 21;
const NARROW: usize = 256;

/// Simulates one circuit. It is three-valued exactly when the circuit or the stimuli have an
/// unknown value, and a fault counts as detected only where both responses are known.
pub struct Simulator<'a> {
    circuit: &'a Circuit,
    control: Control,
    simd: Simd,
    has_unknowns: bool,
    /// Memory that is kept from call to call.
    blocks: Pool<Block>,
    scratch: Pool<Scratch>,
}

struct Pool<T>(Mutex<Vec<T>>);

impl<T> Pool<T> {
    fn take(&self) -> Option<T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).pop()
    }

    fn give(&self, item: T) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(item);
    }
}

impl<'a> Simulator<'a> {
    /// A simulator with the widest instruction set that this CPU has.
    pub fn new(circuit: &'a Circuit, control: &Control) -> Self {
        Simulator {
            circuit,
            control: control.clone(),
            simd: Simd::widest(),
            has_unknowns: circuit.has_unknowns(),
            blocks: Pool(Mutex::default()),
            scratch: Pool(Mutex::default()),
        }
    }

    /// The same, with another instruction set.
    #[must_use]
    pub fn with_simd(self, simd: Simd) -> Self {
        Simulator { simd, ..self }
    }

    /// The circuit.
    pub fn circuit(&self) -> &'a Circuit {
        self.circuit
    }

    fn kernel(&self, stimuli: &Vectors, patterns: usize) -> Kernel {
        assert_eq!(stimuli.width(), self.circuit.width, "stimuli for another circuit");
        let patterns =
            if self.circuit.size() > MANY_NODES { patterns.min(NARROW) } else { patterns };
        Kernel::choose(self.simd, patterns, self.has_unknowns || !stimuli.unknown().is_empty())
    }

    /// The good values under the block of patterns that starts at `64 * group`.
    fn settle(&self, kernel: &Kernel, stimuli: &Vectors, group: usize) -> Block {
        let mut block = self.blocks.take().unwrap_or_default();
        kernel.settle(self.circuit, stimuli, group, &mut block.values);
        block.is_surveyed = false;
        block
    }

    /// The good circuit's responses.
    pub fn respond(&self, stimuli: &Vectors) -> Result<Vectors> {
        // Nothing is shared between patterns here, so a block that stays in the cache is best.
        let kernel = self.kernel(stimuli, stimuli.len().min(512));
        let Kernel { words, planes, .. } = kernel;
        let outputs = &self.circuit.outputs;
        let mut ones = vec![0u64; stimuli.len().div_ceil(64) * outputs.len()];
        let mut unknown = vec![0u64; ones.len() * (planes - 1)];
        let size = (words * outputs.len()).max(1);
        let unknown_blocks =
            unknown.chunks_mut(size).chain(std::iter::repeat_with(Default::default));
        let blocks: Vec<_> = ones.chunks_mut(size).zip(unknown_blocks).collect();
        blocks.into_par_iter().enumerate().try_for_each(|(block, (ones, unknown))| {
            let block = self.settle(&kernel, stimuli, block * words);
            for (column, output) in outputs.iter().enumerate() {
                let value =
                    &block.values.words()[output.node() * words * planes..][..words * planes];
                let invert = 0u64.wrapping_sub(u64::from(output.inverted()));
                for (word, at) in (column..ones.len()).step_by(outputs.len()).enumerate() {
                    ones[at] = value[word] ^ invert;
                    if planes == 2 {
                        unknown[at] = !(value[word] | value[words + word]);
                    }
                }
            }
            self.blocks.give(block);
            self.control.check()
        })?;
        Ok(Vectors::from_words(outputs.len(), stimuli.len(), ones, unknown)
            .expect("the word count is right"))
    }
}
