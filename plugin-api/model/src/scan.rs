//! How a netlist is put in test mode: its held pins and its scan chains.

use crate::{Gate, NetId, Netlist};
use serde::{Deserialize, Serialize};

/// One flip-flop of a scan chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChainCell {
    /// The flip-flop's output net.
    pub flop: NetId,
    /// Whether the bit is complemented on its way here from the previous cell or the scan input.
    pub inverted: bool,
}

/// A shift register through scanned flip-flops.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Chain {
    /// The cells, from the scan input to the scan output.
    pub cells: Vec<ChainCell>,
}

/// The test pins and scan chains of a netlist.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TestSetup {
    /// Primary inputs that every pattern holds at a value while it captures.
    pub held: Vec<(NetId, bool)>,
    /// The scan chains; none when scan is only assumed.
    pub chains: Vec<Chain>,
}

impl TestSetup {
    /// Checks that held nets are inputs, and that chains pass through flip-flops once each.
    pub fn validate(&self, netlist: &Netlist) -> Result<(), String> {
        let is = |net: NetId, gate| netlist.nets.get(net.index()).is_some_and(|n| n.gate == gate);
        if !self.held.iter().all(|&(net, _)| is(net, Gate::Input)) {
            return Err("a held test pin is not a primary input".into());
        }
        let mut chained = vec![false; netlist.nets.len()];
        for cell in self.chains.iter().flat_map(|chain| &chain.cells) {
            if !is(cell.flop, Gate::Flop)
                || std::mem::replace(&mut chained[cell.flop.index()], true)
            {
                return Err("a scan cell is not a flip-flop, or is in two places".into());
            }
        }
        Ok(())
    }
}

impl Netlist {
    /// The order in which bits shift through the scanned flip-flops, no list empty: each chain,
    /// and then one list, in file order, of the scanned flip-flops that no chain has.
    pub fn shift_orders(&self) -> Vec<Vec<ChainCell>> {
        let mut waiting = vec![false; self.nets.len()];
        self.scanned().for_each(|flop| waiting[flop.index()] = true);
        let mut take = |cell: &ChainCell| std::mem::take(&mut waiting[cell.flop.index()]);
        let mut orders: Vec<Vec<ChainCell>> = (self.annotations.test.chains.iter())
            .map(|chain| chain.cells.iter().copied().filter(&mut take).collect())
            .collect();
        let rest = self.scanned().map(|flop| ChainCell { flop, inverted: false });
        orders.push(rest.filter(&mut take).collect());
        orders.retain(|cells| !cells.is_empty());
        orders
    }
}
