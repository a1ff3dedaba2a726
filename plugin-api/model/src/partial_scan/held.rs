//! The nets that a netlist's held test pins keep constant.

use crate::{Logic, NetId, Netlist, NetlistError};

/// For each net, the value that the held pins alone give it.
pub struct HeldValues(Vec<Logic>);

impl HeldValues {
    /// Propagates the held pins of `netlist`. Tied nets stay unknown: they are part of the design.
    pub fn new(netlist: &Netlist) -> Result<Self, NetlistError> {
        let mut values = vec![Logic::X; netlist.nets.len()];
        for &(net, value) in &netlist.annotations.test.held {
            values[net.index()] = value.into();
        }
        for net in netlist.evaluation_order()? {
            let driver = &netlist[net];
            if driver.gate.is_logic() {
                let fanin = driver.fanin.iter().map(|it| values[it.index()]);
                values[net.index()] = driver.gate.evaluate(fanin);
            }
        }
        Ok(HeldValues(values))
    }

    /// The constant on `net`, if it has one. No signal passes through such a net.
    pub fn get(&self, net: NetId) -> Option<bool> {
        self.0[net.index()].known()
    }
}
