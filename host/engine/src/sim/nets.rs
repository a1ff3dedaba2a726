//! The effect of a fault on each net, for methods that choose where to observe.

use super::Simulator;
use super::simd::Kernel;
use super::word::{self, Value};
use crate::circuit::NONE;
use crate::queue::Queue;
use crate::{Circuit, Result, Target};
use kensa_model::{NetId, Vectors};
use rayon::prelude::*;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A net that a fault flips.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NetEffect {
    /// The net.
    pub net: NetId,
    /// A bit for each pattern, of a group of 64, in which it does.
    pub patterns: u64,
}

struct Tracer<'a> {
    circuit: &'a Circuit,
    good: &'a [Value<1, 2>],
    nets: &'a [u32],
    faulty: Vec<Value<1, 2>>,
    queue: Queue,
}

impl Simulator<'_> {
    /// The nets that each fault flips, under the patterns of its own mask in the group that starts
    /// at `64 * group`; `None` if there are more than `limit` in all. The circuit must be compiled
    /// with [`View::every_net`](crate::View::every_net).
    pub fn net_effects(
        &self,
        faults: &[(Target, u64)],
        stimuli: &Vectors,
        group: usize,
        limit: usize,
    ) -> Result<Option<Vec<Vec<NetEffect>>>> {
        let circuit = self.circuit;
        let valid = u64::MAX >> (64 - (stimuli.len() - 64 * group).min(64));
        let block = self.settle(&Kernel::choose(self.simd, 1, true), stimuli, group);
        let good = &block.values.values()[..circuit.size()];
        let mut nets = vec![NONE; circuit.size()];
        (0..).zip(&circuit.net_values).for_each(|(net, value)| nets[value.node()] = net);
        let total = AtomicUsize::new(0);
        let share = faults.len().div_ceil(4 * rayon::current_num_threads()).max(256);
        let shares = faults.par_chunks(share).map(|faults| {
            let mut tracer = Tracer {
                circuit,
                good,
                nets: &nets,
                faulty: good.to_vec(),
                queue: Queue::new(good.len()),
            };
            let trace = |(target, mask): &(Target, u64)| {
                self.control.check()?;
                let effects = tracer
                    .trace(target, if total.load(Relaxed) <= limit { mask & valid } else { 0 });
                total.fetch_add(effects.len(), Relaxed);
                Ok(effects)
            };
            faults.iter().map(trace).collect::<Result<Vec<_>>>()
        });
        let shares = shares.collect::<Result<Vec<_>>>()?;
        self.blocks.give(block);
        Ok((total.into_inner() <= limit).then(|| shares.into_iter().flatten().collect()))
    }
}

impl Tracer<'_> {
    fn trace(&mut self, target: &Target, mask: u64) -> Vec<NetEffect> {
        let mask =
            target.needs.iter().fold(mask, |mask, &need| mask & word::holds(self.good, need)[0]);
        let mut changed = Vec::new();
        let mut next = (target.node != NONE).then_some(target.node as usize);
        while let Some(node) = next {
            let gate = &self.circuit.nodes[node];
            self.faulty[node] = if node == target.node as usize {
                word::differ(self.good[node], [word::and([mask], word::known(self.good[node])); 2])
            } else {
                word::evaluate(gate, self.faulty[gate.a.node()], self.faulty[gate.b.node()])
            };
            if self.faulty[node] != self.good[node] {
                changed.push(node);
                self.circuit.links.fanouts(node).iter().for_each(|edge| self.queue.push(edge.gate));
            }
            next = self.queue.pop();
        }
        let restore = |node: usize| {
            let [[ones], [zeros]] = word::differ(self.faulty[node], self.good[node]);
            self.faulty[node] = self.good[node];
            NetEffect { net: NetId(self.nets[node]), patterns: ones & zeros }
        };
        changed
            .into_iter()
            .map(restore)
            .filter(|effect| effect.net.0 != NONE && effect.patterns != 0)
            .collect()
    }
}
