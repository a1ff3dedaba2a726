//! Responses boiled down to hashes: by pattern at the outputs, and by net inside.

use super::Pair;
use super::tracer::{Block, Tracer};
use crate::circuit::NONE;
use crate::{Circuit, Control, Detail, Effect, Result, Simulator, Target};
use kensa_model::{Rng, Vectors};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The position of a fault, pattern or net, and a hash of its failures.
pub type Signature = (u32, u64);

fn key(index: usize) -> u64 {
    Rng::new(index as u64).word()
}

/// For each pattern, the faults that it detects, each with a hash of the columns that fail; `None`
/// if there are more than `limit` in all.
pub fn signatures(
    simulator: &Simulator<'_>,
    targets: &[Target],
    stimuli: &Vectors,
    limit: usize,
) -> Result<Option<Vec<Vec<Signature>>>> {
    let total = AtomicUsize::new(0);
    let record = |list: &mut Vec<Signature>, effect: &Effect<'_>| {
        let count = effect.count() as usize;
        if total.fetch_add(count, Relaxed) + count > limit {
            return false;
        }
        let start = list.len();
        list.extend(effect.patterns().map(|pattern| (pattern as u32, 0)));
        for (column, group, mut patterns) in effect.failures() {
            let (key, detections) =
                (key(column as usize), effect.detections[group - effect.first_group]);
            let first = start + list[start..].partition_point(|it| (it.0 as usize) < 64 * group);
            while patterns != 0 {
                let earlier = detections & ((1 << patterns.trailing_zeros()) - 1);
                list[first + earlier.count_ones() as usize].1 ^= key;
                patterns &= patterns - 1;
            }
        }
        true
    };
    let lists = simulator.fold(targets, stimuli, Detail::Columns, Vec::new(), record)?;
    if total.into_inner() > limit {
        return Ok(None);
    }
    let mut by_pattern = vec![Vec::new(); stimuli.len()];
    for (fault, list) in (0..).zip(lists) {
        list.into_iter()
            .for_each(|(pattern, hash)| by_pattern[pattern as usize].push((fault, hash)));
    }
    Ok(Some(by_pattern))
}

/// For each pair, the nets on which some pattern tells it apart, each with a hash of the patterns
/// that do; `None` if there are more than `limit` in all. The circuit must be compiled with
/// [`View::every_net`](crate::View::every_net).
pub fn net_differences(
    circuit: &Circuit,
    pairs: &[Pair],
    stimuli: &Vectors,
    limit: usize,
    control: &Control,
) -> Result<Option<Vec<Vec<Signature>>>> {
    const WORDS: usize = 4;
    let mut nets = vec![NONE; circuit.size()];
    (0..).zip(&circuit.net_values).for_each(|(net, value)| nets[value.node()] = net);
    let mut lists: Vec<Vec<Signature>> = vec![Vec::new(); pairs.len()];
    let total = AtomicUsize::new(0);
    let share = pairs.len().div_ceil(8 * rayon::current_num_threads()).max(256);
    for group in (0..stimuli.len().div_ceil(64)).step_by(WORDS) {
        control.step("comparing faults on each net", 64 * group, stimuli.len())?;
        let good = Block::<WORDS>::new(circuit, stimuli, group);
        lists.par_chunks_mut(share).zip(pairs.par_chunks(share)).try_for_each(
            |(lists, pairs)| {
                let mut tracer = Tracer::new(circuit);
                for (list, pair) in
                    lists.iter_mut().zip(pairs).take_while(|_| total.load(Relaxed) <= limit)
                {
                    let before = list.len();
                    tracer.trace(&good, pair, |node, patterns| {
                        let hash =
                            patterns.iter().fold(key(group), |hash, word| Rng::mix(hash ^ word));
                        list.extend((nets[node] != NONE).then_some((nets[node], hash)));
                        true
                    });
                    merge(list);
                    total.fetch_add(list.len() - before, Relaxed);
                    control.check()?;
                }
                Ok::<(), crate::Error>(())
            },
        )?;
    }
    Ok((total.into_inner() <= limit).then_some(lists))
}

/// Leaves one signature for each net.
fn merge(list: &mut Vec<Signature>) {
    list.sort_unstable();
    list.dedup_by(|next, kept| {
        kept.1 ^= if next.0 == kept.0 { next.1 } else { 0 };
        next.0 == kept.0
    });
    list.shrink_to_fit();
}
