//! Which nets a design depends on.

use kensa_model::{NetId, Netlist};

/// For each net, whether it feeds one of `ends` within a cycle.
pub fn cone(netlist: &Netlist, ends: impl Iterator<Item = NetId>) -> Vec<bool> {
    let mut inside = vec![false; netlist.nets.len()];
    let mut waiting: Vec<NetId> = ends.collect();
    while let Some(net) = waiting.pop() {
        if !std::mem::replace(&mut inside[net.index()], true) && netlist[net].gate.is_logic() {
            waiting.extend(&netlist[net].fanin);
        }
    }
    inside
}

/// For each net, whether it reaches an output, a flip-flop, a latch or a black box.
pub fn used_nets(netlist: &Netlist) -> Vec<bool> {
    let mut ends: Vec<_> = netlist.outputs.iter().map(|output| output.net).collect();
    ends.extend(netlist.flops.iter().flat_map(|flop| [flop.net, netlist[flop.net].fanin[0]]));
    if let Some(mapping) = &netlist.annotations.mapping {
        ends.extend(&mapping.hidden_uses);
        ends.extend(mapping.flops.iter().flat_map(|flop| [flop.clock, flop.data]));
    }
    cone(netlist, ends.into_iter())
}
