//! Keeps tests away from forbidden states, such as two drivers that fight.
//!
//! A copy of their logic, which no fault touches, tells whether a stimulus is safe, and every
//! response is ANDed with that. An unsafe stimulus then detects nothing, so no generator keeps it.

use super::{Lit, Node};
use kensa_model::{Gate, NetId, Netlist};

/// Adds fault-free copies of the logic behind the forbidden nets.
pub struct Guard<'a> {
    netlist: &'a Netlist,
    forbidden: &'a [NetId],
    /// In evaluation order: the gates behind those nets, and behind the flip-flops that they read.
    gates: Vec<NetId>,
    pub safe: Lit,
}

fn push(nodes: &mut Vec<Node>, a: Lit, b: Lit, xor: bool) -> Lit {
    nodes.push(Node { a, b, xor });
    Lit::new(nodes.len() - 1, true)
}

impl<'a> Guard<'a> {
    pub fn new(netlist: &'a Netlist, forbidden: &'a [NetId], order: &[NetId]) -> Self {
        let mut needed = vec![false; netlist.nets.len()];
        let mut waiting = forbidden.to_vec();
        for _cycle in 0..2 {
            let mut captured = Vec::new();
            while let Some(net) = waiting.pop() {
                if !std::mem::replace(&mut needed[net.index()], true) {
                    let list =
                        if netlist[net].gate == Gate::Flop { &mut captured } else { &mut waiting };
                    list.extend(&netlist[net].fanin);
                }
            }
            waiting = captured;
        }
        let is_source =
            |net: NetId| matches!(netlist[net].gate, Gate::Input | Gate::Flop | Gate::Unknown);
        let gates =
            order.iter().copied().filter(|&net| needed[net.index()] && !is_source(net)).collect();
        Guard { netlist, forbidden, gates, safe: Lit::TRUE }
    }

    /// Asks that the state and the inputs in `values` be safe, and computes its other nets.
    pub fn require(&mut self, nodes: &mut Vec<Node>, values: &mut [Lit]) {
        for &net in &self.gates {
            let driver = &self.netlist[net];
            let or = driver.gate.controlling_value() == Some(true);
            let xor = matches!(driver.gate, Gate::Xor | Gate::Xnor);
            let operands = driver.fanin.iter().map(|fanin| values[fanin.index()].invert_if(or));
            let value = operands.reduce(|a, b| push(nodes, a, b, xor));
            values[net.index()] = match value {
                Some(value) => value.invert_if(or != driver.gate.inverts()),
                None => {
                    push(nodes, Lit::FALSE.invert_if(driver.gate == Gate::One), Lit::TRUE, false)
                }
            };
        }
        for net in self.forbidden {
            self.safe = push(nodes, self.safe, !values[net.index()], false);
        }
    }

    /// Asks the same of a cycle, both before its pulse and after it.
    pub fn require_cycle(&mut self, nodes: &mut Vec<Node>, sources: &[Lit]) {
        let mut before = sources.to_vec();
        self.require(nodes, &mut before);
        let mut after = sources.to_vec();
        for flop in &self.netlist.flops {
            after[flop.net.index()] = before[self.netlist[flop.net].fanin[0].index()];
        }
        self.require(nodes, &mut after);
    }
}
