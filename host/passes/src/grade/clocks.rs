//! The faults in a clock network, about which the flat model cannot be trusted.
//!
//! There a clock at 1 stands for a pulse. That holds only while every clock pin still rests where it
//! should: a line stuck at its active level gives no edge at all, and a wrong select may give the other.

use kensa_model::scan::Mode;
use kensa_model::{Fault, Gate, Launch, Line, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

/// The levels of the pins that stay as they are while a pattern captures, the clocks apart.
fn held(netlist: &Netlist) -> impl Iterator<Item = (NetId, bool)> {
    let test = &netlist.annotations.test;
    test.held.iter().copied().filter(|(net, _)| !test.clocks.contains(net))
}

/// For each net, whether a clock's pulses reach it.
pub fn carriers(netlist: &Netlist, order: &[NetId]) -> Vec<bool> {
    let mut carries = vec![false; netlist.nets.len()];
    if netlist.annotations.mapping.is_none() {
        return carries;
    }
    netlist.annotations.test.clocks.iter().for_each(|clock| carries[clock.index()] = true);
    let mode = Mode::new(netlist, order, &Vec::from_iter(held(netlist)));
    for &net in order
        .iter()
        .filter(|&&net| netlist[net].gate.is_logic() && mode.value(net).known().is_none())
    {
        carries[net.index()] = netlist[net].fanin.iter().any(|fanin| carries[fanin.index()]);
    }
    carries
}

/// The stuck-at faults that may move a flip-flop's clock pin from its resting level.
pub fn doubtful(netlist: &Netlist, order: &[NetId]) -> FxHashSet<Fault> {
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let resting = netlist.annotations.test.clocks.iter().map(|&clock| (clock, false));
    let rest = Mode::new(netlist, order, &Vec::from_iter(held(netlist).chain(resting)));
    upsetting(netlist, &rest, flops.map(|flop| flop.clock).collect())
}

/// Those that may keep a flip-flop from its reset value. The sequential engines start every faulty
/// circuit in the reset state.
pub fn against_reset(netlist: &Netlist, order: &[NetId]) -> FxHashSet<Fault> {
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let resets = netlist.annotations.test.resets.iter().copied();
    let resetting = Mode::new(netlist, order, &Vec::from_iter(held(netlist).chain(resets)));
    upsetting(netlist, &resetting, flops.flat_map(|flop| flop.forces).flatten().collect())
}

/// The faults that may change one of the `waiting` nets from the level that it has in a mode.
fn upsetting(netlist: &Netlist, rest: &Mode, mut waiting: Vec<NetId>) -> FxHashSet<Fault> {
    let mut faults = FxHashSet::default();
    while let Some(net) = waiting.pop() {
        let Some(level) = rest.value(net).known() else { continue };
        if !faults.insert(Fault { line: Line::Stem(net), stuck: !level })
            || !netlist[net].gate.is_logic()
        {
            continue;
        }
        let (gate, fanin) = (netlist[net].gate, &netlist[net].fanin);
        let decides = gate.controlling_value().filter(|&value| level == value ^ gate.inverts());
        for (pin, &source) in (0..).zip(fanin) {
            if let Some(level) =
                rest.value(source).known().filter(|&it| decides.is_none_or(|value| it == value))
            {
                faults.insert(Fault { line: Line::Pin { reader: net, pin }, stuck: !level });
                waiting.push(source);
            }
        }
    }
    faults
}

/// The lines by which shift pulses reach the cells of the chains. Stuck at either level, one leaves a
/// cell without an edge, and no chain test passes.
pub fn shift_paths(netlist: &Netlist, order: &[NetId]) -> FxHashSet<Line> {
    let (test, chained) = (&netlist.annotations.test, netlist.annotations.test.chained());
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let clocks = flops.filter(|flop| chained.contains(&flop.net)).map(|flop| flop.clock);
    only_paths(netlist, &Mode::new(netlist, order, &test.shift), clocks)
}

/// The lines that the bits of the chains travel, from the scan inputs to the scan outputs, if the
/// chain test makes both transitions on them from one shift to the next.
pub fn data_paths(netlist: &Netlist, order: &[NetId]) -> FxHashSet<Line> {
    // Each load begins with an idle cycle, which hides a delay. So it must have each transition twice.
    const SHORTEST_LOAD: usize = 12;
    let test = &netlist.annotations.test;
    if test.ports.is_empty() || test.chains.iter().all(|chain| chain.cells.len() < SHORTEST_LOAD) {
        return FxHashSet::default();
    }
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let data: FxHashMap<NetId, NetId> = flops.map(|flop| (flop.net, flop.data)).collect();
    let cells = || test.chains.iter().flat_map(|chain| &chain.cells).map(|cell| cell.flop);
    let taken = cells().map(|flop| data.get(&flop).copied().unwrap_or(netlist[flop].fanin[0]));
    let shown = test.ports.iter().map(|ports| netlist.outputs[ports.output].net);
    let mut lines =
        only_paths(netlist, &Mode::new(netlist, order, &test.shift), taken.chain(shown));
    lines.extend(test.ports.iter().map(|ports| Line::Output(ports.output as u32)));
    let plain = cells().filter(|flop| !data.contains_key(flop));
    lines.extend(plain.map(|reader| Line::Pin { reader, pin: 0 }));
    lines
}

/// The lines behind `ends`, as far back as each has one source that is not constant in `mode`.
fn only_paths(
    netlist: &Netlist,
    mode: &Mode,
    ends: impl Iterator<Item = NetId>,
) -> FxHashSet<Line> {
    let mut lines = FxHashSet::default();
    for mut net in ends {
        while lines.insert(Line::Stem(net)) && netlist[net].gate != Gate::Flop {
            let mut open =
                (0..).zip(&netlist[net].fanin).filter(|(_, it)| mode.value(**it).known().is_none());
            let (Some((pin, &source)), None) = (open.next(), open.next()) else { break };
            lines.insert(Line::Pin { reader: net, pin });
            net = source;
        }
    }
    lines
}

/// For each net, whether it only distributes a clock, a reset or a scan enable. A transition test
/// times none of those, but for the enable that a launch on shift turns off at speed.
pub fn untimed(netlist: &Netlist, order: &[NetId], launch: Launch) -> Vec<bool> {
    let test = &netlist.annotations.test;
    let mut untimed = vec![false; netlist.nets.len()];
    let enables = test.scan_enables.iter().filter(|_| launch != Launch::Shift);
    let pins = test.resets.iter().chain(enables).map(|&(net, _)| net);
    pins.for_each(|net| untimed[net.index()] = true);
    for &net in order {
        if let (&[source], true) = (&netlist[net].fanin[..], netlist[net].gate.is_logic()) {
            untimed[net.index()] = untimed[source.index()];
        }
    }
    // A clock is followed through its gates, but not into the data that it may reach.
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let (carries, mut waiting) =
        (carriers(netlist, order), Vec::from_iter(flops.map(|it| it.clock)));
    while let Some(net) = waiting.pop() {
        if carries[net.index()] && !std::mem::replace(&mut untimed[net.index()], true) {
            waiting.extend(&netlist[net].fanin);
        }
    }
    untimed
}
