//! The gates of a cell's output, worked out once for all its instances.

use super::builder::Builder;
use crate::cells::Function;
use crate::{Gate, NetId};

/// Gates whose fanins count the pins, then the stored bit, then the gates before them.
pub struct Recipe {
    inner: Vec<(Gate, Vec<NetId>)>,
    last: (Gate, Vec<NetId>),
}

impl Recipe {
    pub fn new(function: &Function, pins: usize) -> Self {
        let mut builder = Builder::default();
        let operands = Vec::from_iter((0..=pins).map(|_| builder.gate(Gate::Unknown, &[])));
        let last = builder.last_gate(function, &operands[..pins], operands[pins]);
        let inner = builder.netlist.nets.drain(operands.len()..);
        Recipe { inner: inner.map(|net| (net.gate, net.fanin)).collect(), last }
    }

    /// As [`Builder::last_gate`].
    pub fn follow(
        &self,
        builder: &mut Builder,
        pins: &[NetId],
        state: NetId,
    ) -> (Gate, Vec<NetId>) {
        let first_gate = builder.netlist.nets.len();
        let net = |place: &NetId| match place.index().checked_sub(pins.len()) {
            None => pins[place.index()],
            Some(0) => state,
            Some(beyond) => NetId::new(first_gate + beyond - 1),
        };
        for (gate, fanin) in &self.inner {
            builder.gate(*gate, &Vec::from_iter(fanin.iter().map(net)));
        }
        (self.last.0, self.last.1.iter().map(net).collect())
    }
}
