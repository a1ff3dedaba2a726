//! The pins that a tester cannot drive or compare.

use crate::pins::Pins;
use kensa_model::protocol::{Protocol, Role};
use kensa_model::{NetId, Netlist};
use rustc_hash::FxHashSet;

/// What a protocol keeps from the tester.
#[derive(Clone, Debug, Default)]
pub struct TesterLimits {
    /// The inputs that it cannot drive. A pin that has a role in the test is never one.
    pub undriven: Vec<NetId>,
    /// The numbers of the outputs that it does not compare in a capture.
    pub masked: Vec<usize>,
}

impl TesterLimits {
    /// Finds the protocol's pins in a netlist.
    pub fn new(netlist: &Netlist, protocol: &Protocol) -> Self {
        let named = |wanted: Role| {
            let roles = protocol.roles.iter().filter(|role| role.role == wanted);
            FxHashSet::from_iter(roles.map(|role| role.pin.as_str()))
        };
        let (undriven, masked) = (named(Role::Undriven), named(Role::Masked));
        if undriven.is_empty() && masked.is_empty() {
            return Self::default();
        }
        let (test, pins) = (&netlist.annotations.test, Pins::of(netlist));
        let levels = test.held.iter().chain(&test.shift).chain(&test.resets).map(|&(net, _)| net);
        let ends = test.ports.iter().map(|ports| ports.input);
        let used = FxHashSet::from_iter(levels.chain(ends).chain(test.clocks.iter().copied()));
        let name = |signal: usize| pins.signals[signal].name.as_str();
        let is_undriven =
            |net: &NetId| undriven.contains(name(pins.input(*net))) && !used.contains(net);
        let is_masked = |output: &usize| masked.contains(name(pins.first_output + output));
        TesterLimits {
            undriven: netlist.inputs.iter().copied().filter(is_undriven).collect(),
            masked: (0..netlist.outputs.len()).filter(is_masked).collect(),
        }
    }

    /// Whether the tester has every pin.
    pub fn is_empty(&self) -> bool {
        self.undriven.is_empty() && self.masked.is_empty()
    }
}
