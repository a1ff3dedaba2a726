//! The nets that exist on the chip, as against those inside the model of a cell.

use kensa_plugin::model::FaultSites;
use kensa_plugin::prelude::*;

/// For each net, whether it is a wire of the design.
pub fn real(netlist: &Netlist) -> Vec<bool> {
    let mapping = netlist.annotations.mapping.as_ref();
    let mut real = vec![mapping.is_none(); netlist.nets.len()];
    mapping.iter().flat_map(|it| it.wires(netlist)).for_each(|net| real[net.index()] = true);
    real
}

/// For each net, whether it is a wire that carries data: not a clock, a constant or an unknown.
pub fn data(netlist: &Netlist, order: &[NetId]) -> Vec<bool> {
    let mut clocked = vec![false; netlist.nets.len()];
    netlist.annotations.test.clocks.iter().for_each(|net| clocked[net.index()] = true);
    let mut data = real(netlist);
    for &net in order {
        let driver = &netlist[net];
        clocked[net.index()] |=
            driver.gate.is_logic() && driver.fanin.iter().any(|it| clocked[it.index()]);
        data[net.index()] &=
            !clocked[net.index()] && !matches!(driver.gate, Gate::Zero | Gate::One | Gate::Unknown);
    }
    data
}

/// The stem whose faults every reader of a wire sees: on a mapped netlist, the pin that drives it.
pub fn stem(netlist: &Netlist, mut wire: NetId) -> Line {
    while netlist.sites(wire) == FaultSites::None && netlist[wire].gate == Gate::Buf {
        wire = netlist[wire].fanin[0];
    }
    Line::Stem(wire)
}
