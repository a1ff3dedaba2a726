//! Finds the clock inputs, and follows their pulses to the flip-flops.

use crate::cells::{Domain, MappedFlop};
use crate::scan::{Mode, is_clock_name};
use crate::{Gate, Logic, NetId, Netlist};
use rustc_hash::FxHashMap;

/// The most clock inputs: each edge of each takes a bit of a word.
pub const MAX_CLOCKS: usize = 32;

/// The inputs that reach one of `pins` unhindered, and those in their cones named like clocks.
pub fn find(netlist: &Netlist, order: &[NetId], mode: &Mode, pins: &[NetId]) -> Vec<NetId> {
    let mut in_cone = vec![false; netlist.nets.len()];
    let mut direct = in_cone.clone();
    for &pin in pins {
        in_cone[pin.index()] = true;
        direct[mode.source(pin).0.index()] = true;
    }
    for &net in order.iter().rev() {
        if in_cone[net.index()] && mode.value(net) == Logic::X {
            netlist[net].fanin.iter().for_each(|fanin| in_cone[fanin.index()] = true);
        }
    }
    let is_clock = |&net: &NetId| {
        mode.value(net) == Logic::X
            && (direct[net.index()] || in_cone[net.index()] && is_clock_name(&netlist[net].name))
    };
    netlist.inputs.iter().copied().filter(is_clock).collect()
}

/// What a net does around a clock pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wave {
    /// It holds still.
    Steady,
    /// It may change just after an edge.
    Data,
    /// It is a clean copy of a clock, or of some of its pulses.
    Pulse(Domain),
    /// It depends on a clock in some other way.
    Garbled,
}

impl Wave {
    pub fn has_clock(self) -> bool {
        matches!(self, Wave::Pulse(_) | Wave::Garbled)
    }
}

/// The wave on each net. `shields` are the latches that are closed during the pulse.
pub fn waves(
    netlist: &Netlist,
    order: &[NetId],
    mode: &Mode,
    clocks: &[NetId],
    shields: &[NetId],
) -> Vec<Wave> {
    let pulses = clocks.iter().map(|&clock| (clock, Wave::Pulse(Domain { clock, falling: false })));
    let fixed: FxHashMap<NetId, Wave> =
        shields.iter().map(|&net| (net, Wave::Steady)).chain(pulses).collect();
    let mut waves = vec![Wave::Steady; netlist.nets.len()];
    netlist.walk(order, |net, gate, _| {
        waves[net.index()] = match (fixed.get(&net), gate) {
            _ if mode.value(net) != Logic::X => Wave::Steady,
            (Some(&wave), _) => wave,
            (_, Gate::Input) => Wave::Steady,
            (_, gate) if !gate.is_logic() => Wave::Data,
            _ => through(netlist, net, mode, &waves),
        };
    });
    waves
}

fn through(netlist: &Netlist, net: NetId, mode: &Mode, waves: &[Wave]) -> Wave {
    let (gate, fanin) = (netlist[net].gate, &netlist[net].fanin);
    let inputs = || fanin.iter().map(|fanin| waves[fanin.index()]);
    let moving = inputs().filter(|&wave| wave != Wave::Steady).count();
    match inputs().find(|wave| wave.has_clock()) {
        None if moving == 0 => Wave::Steady,
        None => Wave::Data,
        Some(Wave::Pulse(domain)) if moving == 1 => {
            let open = fanin.iter().filter(|&&fanin| mode.value(fanin) == Logic::X).count();
            // An enable is safe only where the resting clock masks its changes.
            if open > 1 && gate.controlling_value() != Some(domain.falling) {
                return Wave::Garbled;
            }
            Wave::Pulse(Domain { falling: domain.falling ^ mode.inverts(netlist, net), ..domain })
        }
        Some(_) => Wave::Garbled,
    }
}

/// For each net, the edges whose flip-flops reach it: bit `2 * clock + falling`. Where all
/// act on one rising edge, nothing can race or cross, and none is marked.
pub fn launches(
    netlist: &Netlist,
    order: &[NetId],
    mode: &Mode,
    clocks: &[NetId],
    flops: &[MappedFlop],
) -> Vec<u64> {
    let mut edges = vec![0u64; netlist.nets.len()];
    let mut domains = flops.iter().filter_map(|flop| flop.domain);
    if clocks.len() < 2 && !domains.any(|domain| domain.falling) {
        return edges;
    }
    for flop in flops {
        edges[flop.net.index()] = flop.domain.map_or(0, |domain| edge_bit(clocks, domain));
    }
    netlist.walk(order, |net, _, fanin| {
        if mode.value(net) == Logic::X {
            fanin.iter().for_each(|fanin| edges[net.index()] |= edges[fanin.index()]);
        }
    });
    edges
}

pub fn edge_bit(clocks: &[NetId], domain: Domain) -> u64 {
    let at = clocks.iter().position(|&clock| clock == domain.clock).unwrap_or(0);
    1 << (2 * at + usize::from(domain.falling))
}
