//! The faults in a clock network, about which the flat model cannot be trusted.
//!
//! There a clock at 1 stands for a pulse. That holds only while every clock pin still rests where it
//! should: a line stuck at its active level gives no edge at all, and a wrong select may give the other.

use kensa_model::scan::Mode;
use kensa_model::{Fault, Gate, Line, NetId, Netlist};
use rustc_hash::FxHashSet;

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
    let (test, mut lines) = (&netlist.annotations.test, FxHashSet::default());
    let Some(mapping) = &netlist.annotations.mapping else { return lines };
    let (shift, chained) = (Mode::new(netlist, order, &test.shift), test.chained());
    for flop in mapping.flops.iter().filter(|flop| chained.contains(&flop.net)) {
        let mut net = flop.clock;
        while lines.insert(Line::Stem(net)) && netlist[net].gate != Gate::Flop {
            let mut open = (0..)
                .zip(&netlist[net].fanin)
                .filter(|(_, it)| shift.value(**it).known().is_none());
            let (Some((pin, &source)), None) = (open.next(), open.next()) else { break };
            lines.insert(Line::Pin { reader: net, pin });
            net = source;
        }
    }
    lines
}
