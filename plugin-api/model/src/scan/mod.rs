//! How a netlist is put in test mode: its held pins and its scan chains.

mod guess;
mod mode;
mod names;
mod trace;

pub(crate) use guess::{is_believable, named_levels, needed};
pub use mode::Mode;
pub use names::{is_clock_name, scan_enable_level, test_mode_level};
pub(crate) use trace::{ShiftCell, find_chains};

use crate::{Gate, NetId, Netlist};
use rustc_hash::FxHashSet;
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

/// Where a chain meets the tester.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChainPorts {
    /// The scan input.
    pub input: NetId,
    /// The index of the scan output among the primary outputs.
    pub output: usize,
    /// Whether the bit is complemented between the last cell and the scan output.
    pub inverted: bool,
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
    /// The ends of each chain; none when the chains are only an order.
    pub ports: Vec<ChainPorts>,
    /// The values of primary inputs while the chains shift.
    pub shift: Vec<(NetId, bool)>,
    /// The clock inputs. In a pattern, 1 stands for a pulse and 0 for none.
    pub clocks: Vec<NetId>,
    /// The inputs that are asynchronous resets, with the values that reset.
    pub resets: Vec<(NetId, bool)>,
    /// The scan enables, with the values that shift.
    pub scan_enables: Vec<(NetId, bool)>,
    /// The test mode pins, with their values in test.
    pub modes: Vec<(NetId, bool)>,
    /// The inputs whose roles come from their names alone.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub guessed: Vec<NetId>,
    /// The launching and the receiving clock input wherever a chain passes from one clock to
    /// another without a lockup latch; each pair once.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub crossings: Vec<(NetId, NetId)>,
    /// The flip-flops that receive at those places.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub crossing_cells: Vec<NetId>,
}

impl TestSetup {
    /// The flip-flops on the chains.
    pub fn chained(&self) -> FxHashSet<NetId> {
        self.chains.iter().flat_map(|chain| &chain.cells).map(|cell| cell.flop).collect()
    }

    /// Checks that held nets are inputs, and that chains pass through flip-flops once each.
    pub fn validate(&self, netlist: &Netlist) -> Result<(), String> {
        let is = |net: NetId, gate| netlist.nets.get(net.index()).is_some_and(|n| n.gate == gate);
        let levels = [&self.held, &self.shift, &self.resets, &self.scan_enables, &self.modes];
        let pins = levels.into_iter().flatten().map(|&(net, _)| net);
        let scan_inputs = self.ports.iter().map(|ports| ports.input);
        if !pins
            .chain(scan_inputs)
            .chain([&self.clocks[..], &self.guessed].concat())
            .chain(self.crossings.iter().flat_map(|&(from, to)| [from, to]))
            .all(|net| is(net, Gate::Input))
        {
            return Err("a test pin is not a primary input".into());
        }
        if !self.crossing_cells.iter().all(|&net| is(net, Gate::Flop)) {
            return Err("a chain crosses clocks at a net that is not a flip-flop".into());
        }
        let whole = self.ports.len() == self.chains.len()
            && self.chains.iter().all(|chain| !chain.cells.is_empty())
            && self.ports.iter().all(|ports| ports.output < netlist.outputs.len());
        if !self.ports.is_empty() && !whole {
            return Err("each chain needs a cell, a scan input and a scan output".into());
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
