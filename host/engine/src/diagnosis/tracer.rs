//! Simulates two faults side by side, for only as long as their effects differ.

use super::Pair;
use crate::Circuit;
use crate::queue::Queue;
use crate::sim::word::{self, Mask, Value};
use kensa_model::Vectors;
use std::array::from_fn;

/// The good circuit under `64 * N` patterns.
pub struct Block<const N: usize> {
    pub values: Vec<Value<N, 2>>,
    /// The patterns that exist.
    pub valid: Mask<N>,
}

impl<const N: usize> Block<N> {
    fn settle(
        circuit: &Circuit,
        valid: Mask<N>,
        columns: impl Iterator<Item = Value<N, 2>>,
    ) -> Self {
        let mut values = Vec::with_capacity(circuit.size());
        values.push([[0; N], [!0; N]]);
        values.extend(columns);
        values.resize(circuit.first_gate, [[0; N]; 2]);
        for gate in &circuit.nodes[circuit.first_gate..] {
            values.push(word::evaluate(gate, values[gate.a.node()], values[gate.b.node()]));
        }
        Block { values, valid }
    }

    /// Under the patterns from `64 * group` on.
    pub fn new(circuit: &Circuit, stimuli: &Vectors, group: usize) -> Self {
        let rows = |word: usize| stimuli.len().saturating_sub(64 * (group + word)).min(64) as u32;
        let valid = from_fn(|word| u64::MAX.checked_shr(64 - rows(word)).unwrap_or(0));
        let read = |plane: &[u64], column: usize| -> Mask<N> {
            from_fn(|word| plane.get((group + word) * circuit.width + column).map_or(0, |&it| it))
        };
        let columns = (0..circuit.width).map(|column| {
            let ones = read(stimuli.ones(), column);
            [ones, word::zip(ones, read(stimuli.unknown(), column), |one, x| !(one | x))]
        });
        Self::settle(circuit, valid, columns)
    }
}

impl Block<1> {
    /// Under one pattern.
    pub fn single(circuit: &Circuit, stimulus: &[bool]) -> Self {
        let columns = stimulus.iter().map(|&value| [[u64::from(value)], [u64::from(!value)]]);
        Self::settle(circuit, [1], columns)
    }
}

/// Where both values are known and differ.
pub fn contradiction<const N: usize>(a: Value<N, 2>, b: Value<N, 2>) -> Mask<N> {
    let [ones, zeros] = word::differ(a, b);
    word::and(ones, zeros)
}

pub struct Tracer<'a, const N: usize> {
    circuit: &'a Circuit,
    /// For each node, one more than its place in `changed`; 0 while it has its good value.
    slots: Vec<u32>,
    /// Nodes, with their values under each of the two faults.
    changed: Vec<(u32, [Value<N, 2>; 2])>,
    queue: Queue,
    /// Nodes evaluated so far.
    pub work: u64,
}

impl<'a, const N: usize> Tracer<'a, N> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let size = circuit.size();
        Tracer {
            circuit,
            slots: vec![0; size],
            changed: Vec::new(),
            queue: Queue::new(size),
            work: 0,
        }
    }

    /// Whether some pattern of the block tells the pair apart.
    pub fn tells_apart(&mut self, good: &Block<N>, pair: &Pair) -> bool {
        let (columns, mut apart) = (&self.circuit.links.column, false);
        self.trace(good, pair, |node, _| {
            apart = columns[node] != crate::circuit::NONE;
            !apart
        });
        apart
    }

    /// Tells `visit` of each node that fails under just one of the faults, with the patterns in
    /// which it does, until `visit` returns `false`.
    pub fn trace(
        &mut self,
        good: &Block<N>,
        pair: &Pair,
        mut visit: impl FnMut(usize, Mask<N>) -> bool,
    ) {
        pair.sites().for_each(|site| self.queue.push(site));
        // No node past this one is a site, or reads a node on which the faults differ.
        let mut horizon = pair.sites().max().unwrap_or(0);
        while let Some(node) = self.queue.pop().filter(|&node| node as u32 <= horizon) {
            self.work += 1;
            let (values, own) = (self.evaluate(good, pair, node), good.values[node]);
            if values == [own; 2] {
                continue;
            }
            self.changed.push((node as u32, values));
            self.slots[node] = self.changed.len() as u32;
            let fanouts = self.circuit.links.fanouts(node);
            fanouts.iter().for_each(|edge| self.queue.push(edge.gate));
            if values[0] != values[1] {
                horizon = fanouts.iter().map(|edge| edge.gate).fold(horizon, u32::max);
                let apart = word::xor(contradiction(values[0], own), contradiction(values[1], own));
                if word::any(apart) && !visit(node, apart) {
                    break;
                }
            }
        }
        self.queue.clear();
        self.changed.drain(..).for_each(|(node, _)| self.slots[node as usize] = 0);
    }

    fn evaluate(&self, good: &Block<N>, pair: &Pair, node: usize) -> [Value<N, 2>; 2] {
        let (gate, own) = (&self.circuit.nodes[node], good.values[node]);
        from_fn(|side| {
            let target = &pair.0[side];
            if target.node as usize == node {
                let needs = target.needs.iter().map(|&need| word::holds(&good.values, need));
                let flips = needs.fold(word::and(good.valid, word::known(own)), word::and);
                return word::differ(own, [flips; 2]);
            }
            let read = |input: usize| match self.slots[input] {
                0 => good.values[input],
                slot => self.changed[slot as usize - 1].1[side],
            };
            if node < self.circuit.first_gate {
                own
            } else {
                word::evaluate(gate, read(gate.a.node()), read(gate.b.node()))
            }
        })
    }
}
