//! The inner loops of simulation, for a block of `64 * N` patterns with `P` planes.
//!
//! Faults are simulated a region at a time: the nodes that one root dominates. Within a region,
//! critical-path tracing finds where each fault flips the root, with explicit simulation only from
//! a fanout stem to its dominator. The root's flip is then simulated once for all of them.

use super::word::{self, Aligned, Mask, Value, and, any, differ, holds, known, or, without};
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

/// For each node, the patterns in which its flip may reach a response column; in no other can it.
///
/// A flip that shows has come along some path of flipped nodes. An AND at 1 is flipped by either
/// input. One at 0 is flipped only if each input at 0 is, so the path can be taken to run through
/// one of those, chosen in advance: the earlier, which has the less logic behind it.
#[inline(always)]
pub fn survey<const N: usize, const P: usize>(
    circuit: &Circuit,
    values: &Aligned,
    exposed: &mut Aligned,
) {
    let good = values.values::<N, P>();
    exposed.reserve(circuit.size() * N);
    let exposed = &mut exposed.values_mut::<N, 1>()[..circuit.size()];
    exposed.fill([[0; N]]);
    circuit.outputs.iter().for_each(|output| exposed[output.node()] = [[!0; N]]);
    for at in (circuit.first_gate..exposed.len()).rev() {
        let (gate, [mask]) = (circuit.nodes[at], exposed[at]);
        let (early, late) = (gate.a.min(gate.b), gate.a.max(gate.b));
        let (mut by_early, mut by_late) = (mask, mask);
        if !gate.xor {
            let (one, early_zero) =
                (and(holds(good, early), holds(good, late)), holds(good, !early));
            by_early = and(mask, or(one, early_zero));
            by_late = and(mask, or(one, without(holds(good, !late), early_zero)));
        }
        exposed[early.node()] = [or(exposed[early.node()][0], by_early)];
        exposed[late.node()] = [or(exposed[late.node()][0], by_late)];
    }
}

/// A block of patterns, simulated.
#[derive(Default)]
pub struct Block {
    /// See [`settle`].
    pub values: Aligned,
    /// See [`survey`]; it holds only if `is_surveyed`.
    pub exposed: Aligned,
    pub is_surveyed: bool,
}

/// A [`Block`] as the kernels read it.
#[derive(Clone, Copy)]
struct Good<'a, const N: usize, const P: usize> {
    values: &'a [Value<N, P>],
    /// Empty without a survey.
    exposed: &'a [Value<N, 1>],
}

impl<const N: usize, const P: usize> Good<'_, N, P> {
    /// Those patterns of `mask` in which a flip of `node` may show.
    #[inline(always)]
    fn exposing(self, node: u32, mask: Mask<N>) -> Mask<N> {
        match self.exposed.get(node as usize) {
            Some(&[exposed]) => and(mask, exposed),
            None => mask,
        }
    }
}

/// Simulates faults that share a root, under the patterns of `valid`.
#[inline(always)]
pub fn region<const N: usize, const P: usize>(
    circuit: &Circuit,
    block: &Block,
    targets: &[Target],
    valid: &[u64],
    detail: Detail,
    scratch: &mut Scratch,
) {
    let good = block.values.values::<N, P>();
    let block = Good {
        values: good,
        exposed: if block.is_surveyed { block.exposed.values() } else { &[] },
    };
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
        let excited = block.exposing(target.node, excited);
        if any(excited) {
            let flips_root = and(excited, reach(circuit, block, target.node, scratch));
            if any(flips_root) {
                wanted = or(wanted, flips_root);
                scratch.hits.push(at);
                scratch.detections.extend_from_slice(&flips_root);
            }
        }
    }
    scratch.traced.drain(..).for_each(|node| scratch.reach_slots[node as usize] = 0);
    if !scratch.hits.is_empty() {
        let seen = scratch.flips.follow(circuit, block, root, NONE, wanted, detail);
        scratch.detections.as_chunks_mut().0.iter_mut().for_each(|mask| *mask = and(*mask, seen));
    }
}

/// The patterns in which a flip of `node` flips its root, less some in which that cannot show.
#[inline(always)]
fn reach<const N: usize, const P: usize>(
    circuit: &Circuit,
    block: Good<'_, N, P>,
    mut node: u32,
    scratch: &mut Scratch,
) -> Mask<N> {
    let good = block.values;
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
            _ => match block.exposing(below, mask) {
                mask if any(mask) => {
                    scratch.flips.follow(circuit, block, below, node, mask, Detail::Detection)
                }
                none => none,
            },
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
        block: Good<'_, N, P>,
        start: u32,
        end: u32,
        mask: Mask<N>,
        detail: Detail,
    ) -> Mask<N> {
        let (good, changes) = (block.values, self.changes.values_mut::<N, P>());
        // The last gate that reads a flip which may show. Later ones cannot matter.
        let mut horizon = 0;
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
                    open = without(open, shown);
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
                for edge in onward {
                    self.queue.push(edge.gate);
                }
                let last = onward[onward.len() - 1].gate as usize;
                if last > horizon && any(block.exposing(node as u32, or(change[0], change[P - 1])))
                {
                    horizon = last;
                }
            }
            loop {
                let Some(next) = self.queue.pop().filter(|&next| next <= horizon) else {
                    self.queue.clear();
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
