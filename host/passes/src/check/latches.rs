//! Whether latches that are open between pulses, and so are wires to `equiv`, can be done without.

use kensa_model::Netlist;
use rustc_hash::FxHashSet;

/// A flip-flop of `own` that behaves otherwise without these latches, which `other` lacks: one that
/// takes their value on a falling edge, or whose clock they keep clean.
pub fn needed<'a>(latches: &[&str], own: &'a Netlist, other: &Netlist) -> Option<&'a str> {
    let latches: FxHashSet<&str> = latches.iter().copied().collect();
    let mut is_reached = vec![false; own.nets.len()];
    for net in own.evaluation_order().ok()?.into_iter().filter(|&net| own[net].gate.is_logic()) {
        is_reached[net.index()] = latches.contains(own[net].name.as_str())
            || own[net].fanin.iter().any(|fanin| is_reached[fanin.index()]);
    }
    let theirs = other.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let glitching: FxHashSet<&str> = theirs
        .filter(|flop| flop.domain.is_none())
        .map(|flop| other[flop.net].name.as_str())
        .collect();
    let mut flops = own.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let found = flops.find(|flop| {
        let Some(domain) = flop.domain else { return false };
        domain.falling && is_reached[flop.data.index()]
            || is_reached[flop.clock.index()] && glitching.contains(own[flop.net].name.as_str())
    });
    found.map(|flop| own[flop.net].name.as_str())
}
