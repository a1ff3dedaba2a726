//! Scan for a netlist of plain gates, which has one implied clock.

use super::Request;
use kensa_model::cells::Names;
use kensa_model::scan::{Chain, ChainCell, ChainPorts, Mode};
use kensa_model::{Gate, NetId, Netlist};
use rustc_hash::FxHashSet;

pub fn insert(before: &Netlist, request: &Request<'_>) -> Netlist {
    let mut netlist = before.clone();
    let ports = before.outputs.iter().map(|output| &output.name);
    let mut names = Names::avoiding(before.nets.iter().map(|net| &net.name).chain(ports));
    let old = &before.annotations.test;
    let known = match request.enable {
        Some(name) => before
            .inputs
            .iter()
            .find(|&&net| before[net].name == name)
            .map(|&net| (net, old.scan_enables.iter().all(|&pin| pin != (net, false)))),
        None => old.scan_enables.iter().copied().find(|(net, _)| !old.guessed.contains(net)),
    };
    let (enable, level) = known.unwrap_or_else(|| {
        (netlist.add(names.fresh(request.enable.unwrap_or("scan_en")), Gate::Input, &[]), true)
    });
    let other = netlist.add(names.fresh("scan_en_inverted"), Gate::Not, &[enable]);
    let selects = if level { [enable, other] } else { [other, enable] };
    let test = &mut netlist.annotations.test;
    test.chains.truncate(test.ports.len());
    test.guessed.retain(|&net| net != enable);
    for (levels, value) in
        [(&mut test.scan_enables, level), (&mut test.shift, level), (&mut test.held, !level)]
    {
        levels.retain(|&(net, _)| net != enable);
        levels.push((enable, value));
    }
    let flops = before.flops.iter().zip(&request.wanted);
    let mut wanted: FxHashSet<NetId> = flops.filter(|it| *it.1).map(|it| it.0.net).collect();
    let planned = before.shift_orders().into_iter().flatten().map(|cell| cell.flop);
    let order = planned.chain(before.flops.iter().map(|flop| flop.net));
    for flops in request.deal(&[order.filter(|flop| wanted.remove(flop)).collect()], |_| 1) {
        let number = netlist.annotations.test.chains.len();
        let input = netlist.add(names.fresh(&format!("scan_in{number}")), Gate::Input, &[]);
        let last = flops.iter().fold(input, |previous, &flop| {
            multiplex(&mut netlist, &mut names, flop, selects, previous);
            flop
        });
        let ports = ChainPorts { input, output: netlist.outputs.len(), inverted: false };
        netlist.add_output(names.fresh(&format!("scan_out{number}")), last);
        let cells = flops.into_iter().map(|flop| ChainCell { flop, inverted: false }).collect();
        netlist.annotations.test.chains.push(Chain { cells });
        netlist.annotations.test.ports.push(ports);
    }
    if request.hold {
        let test = &netlist.annotations.test;
        let shift =
            Mode::new(&netlist, &netlist.evaluation_order().unwrap_or_default(), &test.shift);
        let chained = test.chained();
        for flop in before.flops.iter().map(|flop| flop.net).filter(|it| !chained.contains(it)) {
            if shift.source(before[flop].fanin[0]) != (flop, false) {
                multiplex(&mut netlist, &mut names, flop, selects, flop);
            }
        }
    }
    netlist
}

/// Makes `flop` take `shifted` under the first of `selects`, and its own data under the second.
fn multiplex(
    netlist: &mut Netlist,
    names: &mut Names,
    flop: NetId,
    selects: [NetId; 2],
    shifted: NetId,
) {
    let data = netlist[flop].fanin[0];
    let origin = netlist.annotations.origins.get(flop.index()).copied().flatten();
    let mut gate = |part: &str, gate: Gate, fanin: [NetId; 2]| {
        let net = netlist.add(names.fresh(&format!("{}_{part}", netlist[flop].name)), gate, &fanin);
        origin.into_iter().for_each(|origin| netlist.set_origin(net, origin));
        net
    };
    let legs = [
        gate("shift", Gate::And, [selects[0], shifted]),
        gate("capture", Gate::And, [selects[1], data]),
    ];
    netlist[flop].fanin[0] = gate("scan_mux", Gate::Or, legs);
}
