//! The pins of a netlist as it is written, numbered as the signals of its programs are.

use crate::Signal;
use kensa_model::cells::{Direction, Lifted, Structure, WireId};
use kensa_model::{NetId, Netlist};
use rustc_hash::FxHashMap;
use std::borrow::Cow;

/// The mapping's own structure, if nothing was appended to the netlist since.
fn unchanged(netlist: &Netlist) -> Option<&kensa_model::cells::Mapping> {
    let mapping = netlist.annotations.mapping.as_ref();
    mapping.filter(|it| it.nets == netlist.nets.len() && it.outputs.len() == netlist.outputs.len())
}

/// The cells and wires of a netlist, as it is written.
pub fn structure_of(netlist: &Netlist) -> Cow<'_, Structure> {
    match unchanged(netlist) {
        Some(mapping) => Cow::Borrowed(&mapping.structure),
        None => Cow::Owned(netlist.lift().structure),
    }
}

/// The inputs and the outputs of a netlist, as its programs have them.
pub fn signals_of(netlist: &Netlist) -> [Vec<Signal>; 2] {
    let Pins { mut signals, first_output, .. } = Pins::of(netlist);
    let outputs = signals.split_off(first_output);
    [signals, outputs]
}

/// The inputs, then any clock and reset that writing adds, then the outputs.
pub struct Pins {
    pub signals: Vec<Signal>,
    /// The position of each input among the inputs, and of each scanned flip-flop among those.
    places: FxHashMap<NetId, usize>,
    /// The clock input of each flip-flop that has one.
    domains: FxHashMap<NetId, NetId>,
    /// The signal of the first output.
    pub first_output: usize,
    /// The added clock and reset.
    pub clock: Option<usize>,
    pub reset: Option<usize>,
}

impl Pins {
    pub fn of(netlist: &Netlist) -> Self {
        let inputs = netlist.inputs.len();
        let (signals, clock, reset) = match unchanged(netlist) {
            Some(mapping) => {
                let wires = netlist.inputs.iter().map(|net| WireId(net.0));
                let wires = wires.chain(mapping.outputs.iter().copied());
                (signals(&mapping.structure, wires), None, None)
            }
            None => {
                let Lifted { structure, inputs: given, outputs, clock, reset, .. } = netlist.lift();
                let wires = given.into_iter().chain(clock).chain(reset).chain(outputs);
                let reset = reset.map(|_| inputs + usize::from(clock.is_some()));
                (signals(&structure, wires), clock.map(|_| inputs), reset)
            }
        };
        let places = netlist.inputs.iter().copied().zip(0..).chain(netlist.scanned().zip(0..));
        let first_output = signals.len() - netlist.outputs.len();
        let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
        let domains = flops.filter_map(|flop| Some((flop.net, flop.domain?.clock))).collect();
        Pins { signals, places: places.collect(), domains, first_output, clock, reset }
    }

    /// The signal of a primary input.
    pub fn input(&self, net: NetId) -> usize {
        self.places[&net]
    }

    /// The position of a flip-flop among the scanned ones.
    pub fn scanned(&self, flop: NetId) -> Option<usize> {
        self.places.get(&flop).copied()
    }

    pub fn by_name(&self) -> FxHashMap<&str, usize> {
        self.signals.iter().map(|signal| signal.name.as_str()).zip(0..).collect()
    }

    /// The signal of each clock.
    pub fn clocks(&self, netlist: &Netlist) -> Vec<usize> {
        let clocks = netlist.annotations.test.clocks.iter();
        clocks.map(|&net| self.input(net)).chain(self.clock).collect()
    }

    /// The signals of the clocks of these flip-flops; of all clocks where that is not known.
    pub fn clocks_of(&self, netlist: &Netlist, flops: impl Iterator<Item = NetId>) -> Vec<usize> {
        let own = flops.filter_map(|flop| self.domains.get(&flop)).map(|&clock| self.input(clock));
        let own = std::collections::BTreeSet::from_iter(own);
        if own.is_empty() { self.clocks(netlist) } else { own.into_iter().collect() }
    }

    /// The signal of each reset, with the level that resets.
    pub fn resets(&self, netlist: &Netlist) -> Vec<(usize, bool)> {
        let resets = netlist.annotations.test.resets.iter();
        let added = self.reset.map(|signal| (signal, true));
        resets.map(|&(net, level)| (self.input(net), level)).chain(added).collect()
    }
}

fn signals(structure: &Structure, wires: impl Iterator<Item = WireId>) -> Vec<Signal> {
    let ports = structure.ports.iter();
    let bits = ports.flat_map(|port| port.wires.iter().map(|&wire| (wire, port.direction)));
    let directions: FxHashMap<WireId, Direction> = bits.collect();
    let signal = |wire: WireId| Signal {
        name: structure.wires[wire.index()].clone(),
        direction: directions.get(&wire).copied().unwrap_or(Direction::Inout),
    };
    wires.map(signal).collect()
}

/// A cell of a chain, with the inversions around it.
#[derive(Clone, Copy)]
pub struct Link {
    /// Its flip-flop.
    pub flop: NetId,
    /// Whether a bit is complemented between the scan input and the cell.
    pub loads_inverted: bool,
    /// Whether it is complemented between the cell and the scan output.
    pub unloads_inverted: bool,
}

/// The cells of each chain that has ports, from its input on.
pub fn links(netlist: &Netlist) -> Vec<Vec<Link>> {
    let test = &netlist.annotations.test;
    let chains = test.chains.iter().zip(&test.ports).map(|(chain, ports)| {
        let whole = chain.cells.iter().fold(ports.inverted, |so_far, cell| so_far ^ cell.inverted);
        let each = chain.cells.iter().scan(false, |so_far, cell| {
            *so_far ^= cell.inverted;
            Some(Link {
                flop: cell.flop,
                loads_inverted: *so_far,
                unloads_inverted: *so_far ^ whole,
            })
        });
        each.collect()
    });
    chains.collect()
}
