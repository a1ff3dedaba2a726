//! Which nets a design depends on.

use kensa_model::Netlist;

/// For each net, whether it reaches an output, a flip-flop, a latch or a black box.
pub fn used_nets(netlist: &Netlist) -> Vec<bool> {
    let mut waiting: Vec<_> = netlist.outputs.iter().map(|output| output.net).collect();
    waiting.extend(netlist.flops.iter().map(|flop| flop.net));
    if let Some(mapping) = &netlist.annotations.mapping {
        waiting.extend(&mapping.hidden_uses);
        waiting.extend(mapping.flops.iter().flat_map(|flop| [flop.clock, flop.data]));
    }
    let mut used = vec![false; netlist.nets.len()];
    while let Some(net) = waiting.pop() {
        if !std::mem::replace(&mut used[net.index()], true) {
            waiting.extend(&netlist[net].fanin);
        }
    }
    used
}
