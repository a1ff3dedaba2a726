//! Goldstein's SCOAP measures: about how many lines must be set to control or observe a net.

use kensa_plugin::prelude::*;

/// The cost of what cannot be done. Sums stop here.
const NEVER: u64 = 1 << 40;

/// For each net, the cost of setting it to 0 and to 1.
fn controllability(netlist: &Netlist, order: &[NetId]) -> Vec<[u64; 2]> {
    let mut costs = vec![[NEVER; 2]; netlist.nets.len()];
    netlist.controlled().for_each(|net| costs[net.index()] = [1, 1]);
    for &net in order {
        let gate = netlist[net].gate;
        let fanin = netlist[net].fanin.iter().map(|fanin| costs[fanin.index()]);
        let mut cost = match gate {
            Gate::Input | Gate::Flop | Gate::Unknown => continue,
            Gate::Zero => [0, NEVER],
            Gate::One => [NEVER, 0],
            Gate::Or | Gate::Nor => fanin.fold([0, NEVER], |a, b| [a[0] + b[0], a[1].min(b[1])]),
            Gate::Xor | Gate::Xnor => fanin.fold([0, NEVER], |a, b| {
                [(a[0] + b[0]).min(a[1] + b[1]), (a[0] + b[1]).min(a[1] + b[0])]
            }),
            _ => fanin.fold([NEVER, 0], |a, b| [a[0].min(b[0]), a[1] + b[1]]),
        };
        if gate.inverts() {
            cost.reverse();
        }
        costs[net.index()] = cost.map(|cost| NEVER.min(cost + 1));
    }
    costs
}

/// For each net, the cost of bringing its value to an output or a scan flip-flop.
pub fn observability(netlist: &Netlist) -> Result<Vec<u64>> {
    let order = netlist.evaluation_order()?;
    let control = controllability(netlist, &order);
    let mut costs = vec![NEVER; netlist.nets.len()];
    netlist.observed().for_each(|net| costs[net.index()] = 0);
    for &net in order.iter().rev().filter(|&&net| netlist[net].gate.is_logic()) {
        // What it takes to keep one input from deciding the gate's value.
        let aside = |input: &NetId| match netlist[net].gate.controlling_value() {
            Some(value) => control[input.index()][usize::from(!value)],
            None => control[input.index()][0].min(control[input.index()][1]),
        };
        let all = costs[net.index()] + 1 + netlist[net].fanin.iter().map(aside).sum::<u64>();
        for input in &netlist[net].fanin {
            costs[input.index()] = costs[input.index()].min(all - aside(input));
        }
    }
    Ok(costs)
}

#[test]
fn a_net_behind_more_gates_is_harder_to_see() {
    let mut netlist = Netlist::new("example");
    let [a, b, c] = ["a", "b", "c"].map(|name| netlist.add(name, Gate::Input, &[]));
    let both = netlist.add("both", Gate::And, &[a, b]);
    let y = netlist.add("y", Gate::Nor, &[both, c]);
    netlist.add_output("y", y);
    assert_eq!(observability(&netlist).unwrap(), [4, 4, 3, 2, 0]);
}
