//! Turns a network into a netlist with the machine's ports.

use super::network::{Kind, Network};
use kensa_model::fsm::Fsm;
use kensa_model::{Gate, NetId, Netlist};
use rustc_hash::FxHashSet;

/// Each port has a net of the same name, so that every netlist format keeps the port names.
pub fn netlist(network: &Network, fsm: &Fsm, reset: &[bool], observe_state: bool) -> Netlist {
    let mut taken = FxHashSet::default();
    let mut unique = |wish: &str| {
        let others = (2..).map(|suffix| format!("{wish}_{suffix}"));
        let mut names = std::iter::once(wish.to_string()).chain(others);
        names.find(|name| taken.insert(name.clone())).expect("there is no last suffix")
    };
    let mut netlist = Netlist::new(fsm.name.clone());
    let mut variables: Vec<NetId> =
        fsm.inputs.iter().map(|name| netlist.add(unique(name), Gate::Input, &[])).collect();
    let output_names: Vec<String> = fsm.outputs.iter().map(|name| unique(name)).collect();
    for (bit, &value) in reset.iter().enumerate() {
        variables.push(netlist.add(unique(&format!("state{bit}")), Gate::Flop, &[]));
        netlist.flops[bit].reset = value.into();
    }
    let first_gate = netlist.nets.len();
    let nets = add_gates(network, &variables, &mut netlist, &mut unique);
    let root = |function: usize| nets[network.roots[function]].expect("a root is in use");
    let mut named = FxHashSet::default();
    for (function, name) in output_names.into_iter().enumerate() {
        let mut net = root(function);
        if net.index() >= first_gate && named.insert(net) {
            netlist[net].name = name.clone();
        } else {
            net = netlist.add(name.clone(), Gate::Buf, &[net]);
        }
        netlist.add_output(name, net);
    }
    for (bit, &flop) in variables[fsm.inputs.len()..].iter().enumerate() {
        netlist[flop].fanin = vec![root(fsm.outputs.len() + bit)];
        if observe_state {
            netlist.add_output(netlist[flop].name.clone(), flop);
        }
    }
    netlist
}

/// The net of each node that is in use.
fn add_gates(
    network: &Network,
    variables: &[NetId],
    netlist: &mut Netlist,
    unique: &mut impl FnMut(&str) -> String,
) -> Vec<Option<NetId>> {
    let mut add = |gate, fanin: &[NetId]| {
        netlist.add(unique(&format!("n{}", netlist.nets.len() - variables.len())), gate, fanin)
    };
    let nets: Vec<Option<NetId>> = (network.nodes.iter().zip(network.uses()))
        .map(|(node, uses)| {
            (uses > 0).then(|| match (node.kind, node.fanin.is_empty()) {
                (Kind::Literal { variable, value: true }, _) => variables[variable],
                (Kind::Literal { variable, .. }, _) => add(Gate::Not, &[variables[variable]]),
                (Kind::And, true) => add(Gate::One, &[]),
                (Kind::Or, true) => add(Gate::Zero, &[]),
                (Kind::And, false) => add(Gate::And, &[]),
                (Kind::Or, false) => add(Gate::Or, &[]),
            })
        })
        .collect();
    for (node, net) in network.nodes.iter().zip(&nets) {
        if let Some(net) = *net {
            netlist[net].fanin.extend(node.fanin.iter().filter_map(|&fanin| nets[fanin]));
        }
    }
    nets
}
