//! The pairs of nets that may be bridged.

use crate::fsm::gates::Gates;
use crate::{Control, Result};
use kensa_model::{FaultSites, Netlist, Rng};
use std::collections::BTreeSet;

/// The pairs of nodes of which neither feeds the other, and whether they are only those among
/// `limit` pairs drawn at random.
pub fn pairs(
    netlist: &Netlist,
    gates: &Gates,
    limit: usize,
    rng: &mut Rng,
    control: &Control,
) -> Result<(Vec<(usize, usize)>, bool)> {
    let wires = netlist.ids().filter(|&net| netlist.sites(net) != FaultSites::None);
    let mut nodes: Vec<usize> = wires.map(|net| gates.nodes[net.index()]).collect();
    nodes.sort_unstable();
    let count = nodes.len();
    let sampled = count as u64 * count.saturating_sub(1) as u64 / 2 > limit as u64;
    let mut drawn = BTreeSet::new();
    while sampled && drawn.len() < limit {
        control.check()?;
        let (a, b) = (nodes[rng.below(count)], nodes[rng.below(count)]);
        if a != b {
            drawn.insert((a.min(b), a.max(b)));
        }
    }
    let mut candidates: Vec<(usize, usize)> = drawn.into_iter().collect();
    for at in (0..count).filter(|_| !sampled) {
        candidates.extend(nodes[at + 1..].iter().map(|&later| (nodes[at], later)));
    }
    // Nodes are in evaluation order, so only the first of a pair can feed the second.
    let (mut fed, mut pairs) = (vec![false; gates.len()], Vec::new());
    for group in candidates.chunk_by(|a, b| a.0 == b.0) {
        control.check()?;
        let cone = gates.cone(group[0].0, &mut fed);
        cone.iter().for_each(|&node| fed[node] = true);
        pairs.extend(group.iter().filter(|(_, later)| !fed[*later]));
        cone.iter().for_each(|&node| fed[node] = false);
    }
    Ok((pairs, sampled))
}
