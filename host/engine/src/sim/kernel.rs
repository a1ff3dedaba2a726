//! The inner loops of simulation, for a block of `64 * N` patterns with `P` planes.
//!
//! Faults are simulated a region at a time: the nodes that one root dominates. Within a region,
//! critical-path tracing finds where each fault flips the root, with explicit simulation only from
//! a fanout stem to its dominator. The root's flip is then simulated once for all of them.

use super::word::{self, Aligned, Mask, Value, and, any, differ, holds, known, or};
use crate::circuit::{Circuit, NONE, Target};
use crate::queue::Queue;
use kensa_model::Vectors;

/// How far a flip is followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// Until each pattern has shown it somewhere.
    Detection,
    /// To every response column.
    Columns,
}

/// One thread's working memory, and the results for the last region.
pub struct Scratch {
    flips: Flips,
    /// For each traced node, its place in `reaches`; 0 for none.
    reach_slots: Vec<u32>,
    /// The patterns in which a flip of the node flips the root.
    reaches: Aligned,
    traced: Vec<u32>,
    path: Vec<u32>,
    /// The faults that flip the root, by their position in the region.
    pub hits: Vec<u32>,
    /// For each hit, the patterns that detect it.
    pub detections: Vec<u64>,
}

/// The state of one event-driven simulation.
pub struct Flips {
    queue: Queue,
    /// For each node, its place in `changes`; 0, where all is zero, for an unchanged one.
    slots: Vec<u32>,
    changes: Aligned,
    changed: Vec<u32>,
    /// The response columns that the root's flip reached.
    pub columns: Vec<u32>,
    /// For each of them, the patterns in which it did.
    pub column_masks: Vec<u64>,
}

impl Scratch {
    pub fn new(circuit: &Circuit) -> Self {
        let size = circuit.size();
        let flips = Flips {
            queue: Queue::new(size),
            slots: vec![0; size],
            changes: Aligned::default(),
            changed: Vec::new(),
            columns: Vec::new(),
            column_masks: Vec::new(),
        };
        let (traced, path, hits, detections) = Default::default();
        Scratch {
            flips,
            reach_slots: vec![0; size],
            reaches: Aligned::default(),
            traced,
            path,
            hits,
            detections,
        }
    }

    pub fn flips(&self) -> &Flips {
        &self.flips
    }
}

/// Simulates the good circuit under the patterns from `64 * first_group` on.
#[inline(always)]
pub fn settle<const N: usize, const P: usize>(
    circuit: &Circuit,
    stimuli: &Vectors,
    first_group: usize,
    values: &mut Aligned,
) {
    values.reserve(circuit.size() * N * P);
    let values = &mut values.values_mut::<N, P>()[..circuit.size()];
    values[0] = std::array::from_fn(|plane| [if plane == 0 { 0 } else { !0 }; N]);
    values[circuit.width + 1..circuit.first_gate].fill([[0; N]; P]);
    for word in 0..N.min(stimuli.len().div_ceil(64) - first_group) {
        let start = (first_group + word) * circuit.width;
        let ones = &stimuli.ones()[start..][..circuit.width];
        for (column, (value, &one)) in values[1..].iter_mut().zip(ones).enumerate() {
            if P == 2 {
                value[P - 1][word] = !(one | stimuli.unknown().get(start + column).unwrap_or(&0));
            }
            value[0][word] = one;
        }
    }
    for at in circuit.first_gate..values.len() {
        let gate = &circuit.nodes[at];
        values[at] = word::evaluate(gate, values[gate.a.node()], values[gate.b.node()]);
    }
}

/// Simulates faults that share a root, under the patterns of `valid`.
#[inline(always)]
pub fn region<const N: usize, const P: usize>(
    circuit: &Circuit,
    values: &Aligned,
    targets: &[Target],
    valid: &[u64],
    detail: Detail,
    scratch: &mut Scratch,
) {
    let good = values.values::<N, P>();
    let root = circuit.root_of(&targets[0]);
    // Untouched pages cost nothing, so there is room for the worst case.
    scratch.flips.changes.reserve((circuit.size() + 1) * N * P);
    scratch.reaches.reserve((circuit.size() + 1) * N);
    scratch.hits.clear();
    scratch.detections.clear();
    scratch.traced.push(root);
    scratch.reach_slots[root as usize] = 1;
    scratch.reaches.values_mut::<N, 1>()[1] =
        [and(valid.as_chunks().0[0], known(good[root as usize]))];
    let mut wanted = [0; N];
    for (at, target) in (0..).zip(targets) {
        let [active, side, launched] = target.needs;
        let excited = and(and(holds(good, active), holds(good, side)), holds(good, launched));
        if any(excited) {
            let flips_root = and(excited, reach(circuit, good, target.node, scratch));
            if any(flips_root) {
                wanted = or(wanted, flips_root);
                scratch.hits.push(at);
                scratch.detections.extend_from_slice(&flips_root);
            }
        }
    }
    scratch.traced.drain(..).for_each(|node| scratch.reach_slots[node as usize] = 0);
    if !scratch.hits.is_empty() {
        let seen = scratch.flips.follow(circuit, good, root, NONE, wanted, detail);
        scratch.detections.as_chunks_mut().0.iter_mut().for_each(|mask| *mask = and(*mask, seen));
    }
}

/// The patterns in which a flip of `node` flips its root.
#[inline(always)]
fn reach<const N: usize, const P: usize>(
    circuit: &Circuit,
    good: &[Value<N, P>],
    mut node: u32,
    scratch: &mut Scratch,
) -> Mask<N> {
    while scratch.reach_slots[node as usize] == 0 {
        scratch.path.push(node);
        node = circuit.links.dominator[node as usize];
    }
    let reaches = scratch.reaches.values_mut::<N, 1>();
    let [mut mask] = reaches[scratch.reach_slots[node as usize] as usize];
    while let Some(below) = scratch.path.pop() {
        mask = match circuit.links.onward(below as usize) {
            [edge] if edge.xor => mask,
            [edge] => and(mask, holds(good, edge.side)),
            _ if any(mask) => {
                scratch.flips.follow(circuit, good, below, node, mask, Detail::Detection)
            }
            _ => mask,
        };
        mask = and(mask, known(good[below as usize]));
        scratch.traced.push(below);
        scratch.reach_slots[below as usize] = scratch.traced.len() as u32;
        reaches[scratch.traced.len()] = [mask];
        node = below;
    }
    mask
}

impl Flips {
    /// Flips `start` in the patterns of `mask`, and returns those in which `end` flips or, when
    /// that is [`NONE`], a response column does.
    #[inline(always)]
    fn follow<const N: usize, const P: usize>(
        &mut self,
        circuit: &Circuit,
        good: &[Value<N, P>],
        start: u32,
        end: u32,
        mask: Mask<N>,
        detail: Detail,
    ) -> Mask<N> {
        let changes = self.changes.values_mut::<N, P>();
        changes[0] = [[0; N]; P];
        self.columns.clear();
        self.column_masks.clear();
        let (mut open, mut seen) = (mask, [0; N]);
        let (mut node, mut change) = (start as usize, [and(mask, known(good[start as usize])); P]);
        loop {
            let onward = circuit.links.onward(node);
            if onward.is_empty() || node == end as usize {
                // A known value has turned into the other only where both planes changed.
                let shown = and(change[0], change[P - 1]);
                seen = or(seen, shown);
                if detail == Detail::Detection {
                    open = word::zip(open, shown, |open, shown| open & !shown);
                    if !any(open) {
                        self.queue.clear();
                    }
                } else if any(shown) {
                    self.columns.push(circuit.links.column[node]);
                    self.column_masks.extend_from_slice(&shown);
                }
            } else {
                self.changed.push(node as u32);
                self.slots[node] = self.changed.len() as u32;
                changes[self.changed.len()] = change;
                onward.iter().for_each(
                    #[inline(always)]
                    |edge| self.queue.push(edge.gate),
                );
            }
            loop {
                let Some(next) = self.queue.pop() else {
                    self.changed.drain(..).for_each(|node| self.slots[node as usize] = 0);
                    return seen;
                };
                let gate = &circuit.nodes[next];
                let (a, b) = (gate.a.node(), gate.b.node());
                let a = differ(good[a], changes[self.slots[a] as usize]);
                let b = differ(good[b], changes[self.slots[b] as usize]);
                change = differ(word::evaluate(gate, a, b), good[next]);
                for plane in &mut change {
                    *plane = and(*plane, open);
                }
                if any(or(change[0], change[P - 1])) {
                    node = next;
                    break;
                }
            }
        }
    }
}
