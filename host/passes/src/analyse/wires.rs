//! The wires on which logic can be put without harm to the clocks, the resets or the chains.

use crate::check::uses::{cone, used_nets};
use kensa_core::Result;
use kensa_model::scan::Mode;
use kensa_model::{Gate, Logic, NetId, Netlist};

/// For each net, whether a bit passes it on its way along a chain.
fn scan_paths(netlist: &Netlist, shift: &Mode) -> Vec<bool> {
    let test = &netlist.annotations.test;
    let chained = if test.ports.is_empty() { Default::default() } else { test.chained() };
    // The next state of a cell's flip-flop may hide its data behind an unknown value.
    let mapped = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let mut data = mapped.map(|flop| flop.data);
    let taken = netlist.flops.iter().filter_map(|flop| {
        let data = data.next().unwrap_or(netlist[flop.net].fanin[0]);
        chained.contains(&flop.net).then_some(data)
    });
    let ends = test.ports.iter().map(|ports| netlist.outputs[ports.output].net);
    let mut waiting = Vec::from_iter(taken.chain(ends));
    let mut on_path = vec![false; netlist.nets.len()];
    while let Some(net) = waiting.pop() {
        if !std::mem::replace(&mut on_path[net.index()], true) && netlist[net].gate.is_logic() {
            waiting
                .extend(netlist[net].fanin.iter().filter(|&&fanin| shift.value(fanin) == Logic::X));
        }
    }
    on_path
}

/// The real wires that carry data: no clock, reset, constant, unknown value, shared bus or path
/// between scan cells is among them, nor any wire that the design does not use.
pub fn data_wires(netlist: &Netlist) -> Result<Vec<NetId>> {
    let (test, mapping) = (&netlist.annotations.test, netlist.annotations.mapping.as_ref());
    let order = netlist.evaluation_order()?;
    let [capture, shift] =
        [&test.held, &test.shift].map(|levels| Mode::new(netlist, &order, levels));
    let flops = || mapping.iter().flat_map(|mapping| &mapping.flops);
    let mut barred = cone(netlist, flops().flat_map(|flop| flop.forces).flatten());
    let mut clocked = vec![false; netlist.nets.len()];
    test.clocks.iter().for_each(|clock| clocked[clock.index()] = true);
    flops().for_each(|flop| clocked[shift.source(flop.clock).0.index()] = true);
    for &net in order.iter().filter(|&&net| netlist[net].gate.is_logic()) {
        clocked[net.index()] |= netlist[net].fanin.iter().any(|fanin| clocked[fanin.index()]);
    }
    let clashes = mapping.iter().flat_map(|mapping| &mapping.clashes);
    clashes.for_each(|(wire, _)| barred[wire.index()] = true);
    let (on_path, used) = (scan_paths(netlist, &shift), used_nets(netlist));
    let carries_data = |&net: &NetId| {
        let at = net.index();
        used[at]
            && !(barred[at] || clocked[at] || on_path[at])
            && capture.value(net) == Logic::X
            && shift.value(net) == Logic::X
            && netlist[capture.source(net).0].gate != Gate::Unknown
    };
    Ok(match mapping {
        Some(mapping) => mapping.wires(netlist).filter(carries_data).collect(),
        None => netlist.ids().filter(carries_data).collect(),
    })
}
