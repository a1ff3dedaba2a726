//! The constraints on a schedule, as one acyclic graph of least distances between start steps.

use super::{Behaviour, exclusive};

/// Nodes are the operations, by index, and after them the start of each block and the end.
#[derive(Clone, Debug)]
pub struct Precedence {
    /// For each node, each earlier node and the fewest steps between their starts.
    pub before: Vec<Vec<(usize, u32)>>,
    /// The same edges, from the earlier node.
    pub after: Vec<Vec<(usize, u32)>>,
    /// Every node, each after those before it; the end is last.
    pub order: Vec<usize>,
}

/// For each node of a [`Precedence`], the steps in which it can start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frames {
    /// The first such step.
    pub earliest: Vec<u32>,
    /// The last.
    pub latest: Vec<u32>,
}

impl Precedence {
    /// The graph of a valid behaviour whose operations take these numbers of cycles.
    pub fn new(behaviour: &Behaviour, cycles: &[u32]) -> Self {
        let (count, least) = (behaviour.operations.len(), behaviour.least_steps());
        let mut before = vec![Vec::new(); count + least.len() + 1];
        let mut order = Vec::new();
        // For each variable, the operations of this block that touch it, and whether they write.
        let mut accesses: Vec<Vec<(usize, bool)>> = vec![Vec::new(); behaviour.variables.len()];
        let mut operations = behaviour.operations.iter().enumerate().peekable();
        for (block, steps) in least.into_iter().enumerate() {
            let start = count + block;
            order.push(start);
            before[start + 1].push((start, steps));
            while let Some((at, operation)) = operations.next_if(|it| it.1.block as usize == block)
            {
                let mut edges = vec![(start, 0)];
                edges.extend(operation.after.iter().map(|it| (it.index(), cycles[it.index()])));
                let reads = operation.reads().map(|variable| (variable, false));
                for (variable, writes) in reads.chain([(operation.result, true)]) {
                    let earlier = &mut accesses[variable.index()];
                    edges.extend(hazards(behaviour, cycles, earlier, at, writes));
                    earlier.push((at, writes));
                }
                edges.sort_unstable_by_key(|&(node, lag)| (node, std::cmp::Reverse(lag)));
                edges.dedup_by_key(|edge| edge.0);
                before[at] = edges;
                before[start + 1].push((at, cycles[at]));
                order.push(at);
            }
        }
        order.push(before.len() - 1);
        let mut after = vec![Vec::new(); before.len()];
        for (node, edges) in before.iter().enumerate() {
            edges.iter().for_each(|&(earlier, lag)| after[earlier].push((node, lag)));
        }
        Precedence { before, after, order }
    }

    /// The node that starts in the step after the last.
    pub fn end(&self) -> usize {
        self.before.len() - 1
    }

    /// The earliest start of each node, when none starts before the step that `fixed` gives it.
    pub fn earliest(&self, fixed: &[Option<u32>]) -> Vec<u32> {
        let mut starts = vec![1; self.before.len()];
        for &node in &self.order {
            let bounds = self.before[node].iter().map(|&(earlier, lag)| starts[earlier] + lag);
            starts[node] = bounds.chain(fixed.get(node).copied().flatten()).fold(1, u32::max);
        }
        starts
    }

    /// The frames within `latency` steps, with operations held to the steps in `fixed`; `None` if
    /// no schedule fits.
    pub fn frames(&self, fixed: &[Option<u32>], latency: u32) -> Option<Frames> {
        let earliest = self.earliest(fixed);
        let mut latest = vec![latency + 1; earliest.len()];
        for &node in self.order.iter().rev() {
            let bounds = self.after[node].iter().map(|&(it, lag)| latest[it].saturating_sub(lag));
            let bounds = bounds.chain(fixed.get(node).copied().flatten());
            latest[node] = bounds.fold(latency + 1, u32::min);
        }
        earliest.iter().zip(&latest).all(|(a, b)| a <= b).then_some(Frames { earliest, latest })
    }
}

/// The edges that keep an access to a variable in order with the earlier ones.
fn hazards(
    behaviour: &Behaviour,
    cycles: &[u32],
    earlier: &[(usize, bool)],
    at: usize,
    writes: bool,
) -> Vec<(usize, u32)> {
    let operation = &behaviour.operations[at];
    let mut edges = Vec::new();
    for &(other, wrote) in earlier.iter().rev().filter(|it| it.0 != at && (it.1 || writes)) {
        let first = &behaviour.operations[other];
        if first.block != operation.block {
            break;
        }
        if !exclusive(&first.guard, &operation.guard) {
            // A register may be overwritten at the end of the last step that reads it.
            let lag = if wrote { cycles[other] } else { cycles[other].saturating_sub(cycles[at]) };
            edges.push((other, lag));
        }
        if wrote && first.guard.is_empty() {
            break;
        }
    }
    edges
}
