//! Finds the scan chains that a netlist already has.

use super::names::is_scan_output_name;
use super::{
    Chain, ChainCell, ChainPorts, Mode, TestSetup, is_believable, named_levels, needed,
    scan_enable_level, test_mode_level,
};
use crate::{NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

/// A flip-flop that every shift pulse reaches.
pub struct ShiftCell {
    /// Its output.
    pub flop: NetId,
    /// The value that a pulse stores.
    pub data: NetId,
    /// Whether it acts at the end of the pulse.
    pub falling: bool,
}

/// A cell that a scan input reaches.
struct Reached<'a> {
    cell: &'a ShiftCell,
    previous: Option<usize>,
    /// Whether the scan enable chooses the data of this cell or of one before it.
    switched: bool,
}

/// The chains from an input to an output with the inputs at `test.shift`. Where a path forks,
/// the chain ends at an output that `is_end` or its name marks, and else takes the longest way.
pub fn find_chains(
    netlist: &Netlist,
    order: &[NetId],
    test: &TestSetup,
    cells: &[ShiftCell],
    is_end: impl Fn(usize) -> bool,
) -> (Vec<Chain>, Vec<ChainPorts>) {
    let (mut chains, mut ports) = (Vec::new(), Vec::new());
    if test.scan_enables.is_empty() {
        return (chains, ports);
    }
    let enables: FxHashSet<NetId> = test.scan_enables.iter().map(|&(net, _)| net).collect();
    let steady: Vec<_> = test.shift.iter().copied().filter(|it| !enables.contains(&it.0)).collect();
    let (shift, either) =
        (Mode::new(netlist, order, &test.shift), Mode::new(netlist, order, &steady));
    let mut followers: FxHashMap<NetId, Vec<&ShiftCell>> = FxHashMap::default();
    cells.iter().for_each(|it| followers.entry(shift.source(it.data).0).or_default().push(it));
    let mut exits: FxHashMap<NetId, (bool, bool, usize)> = FxHashMap::default();
    for (at, output) in netlist.outputs.iter().enumerate() {
        let rank = (is_end(at), is_scan_output_name(&output.name), at);
        let best = exits.entry(shift.source(output.net).0).or_insert(rank);
        *best = rank.max(*best);
    }
    for &input in netlist.inputs.iter().filter(|input| !test.clocks.contains(input)) {
        let reached =
            reach(input, &followers, |it| either.source(it.data) != shift.source(it.data));
        let ends =
            reached.iter().enumerate().filter(|(_, it)| it.switched).filter_map(|(at, it)| {
                exits
                    .get(&it.cell.flop)
                    .map(|&(declared, named, output)| (declared, named, at, output))
            });
        let Some((_, _, last, output)) = ends.max() else { continue };
        let path = std::iter::successors(Some(last), |&at| reached[at].previous);
        let mut cells: Vec<ChainCell> = (path.map(|at| reached[at].cell))
            .map(|cell| ChainCell { flop: cell.flop, inverted: shift.source(cell.data).1 })
            .collect();
        cells.reverse();
        chains.push(Chain { cells });
        let inverted = shift.source(netlist.outputs[output].net).1;
        ports.push(ChainPorts { input, output, inverted });
    }
    (chains, ports)
}

/// The cells that bits from `input` shift into, nearest first.
fn reach<'a>(
    input: NetId,
    followers: &FxHashMap<NetId, Vec<&'a ShiftCell>>,
    switched: impl Fn(&ShiftCell) -> bool,
) -> Vec<Reached<'a>> {
    let after = |net: NetId| followers.get(&net).into_iter().flatten().copied();
    let mut reached: Vec<Reached<'a>> = after(input)
        .map(|cell| Reached { cell, previous: None, switched: switched(cell) })
        .collect();
    let mut at = 0;
    while let Some(&Reached { cell: from, switched: so_far, .. }) = reached.get(at) {
        // A bit would run through a rising and then a falling cell in one pulse.
        for cell in after(from.flop).filter(|cell| from.falling || !cell.falling) {
            reached.push(Reached { cell, previous: Some(at), switched: so_far || switched(cell) });
        }
        at += 1;
    }
    reached
}

impl Netlist {
    /// Looks for chains in a netlist of plain gates, by the name of its scan enable. If there
    /// are any, records them and counts only their flip-flops as scanned.
    pub fn detect_chains(&mut self) {
        let mut likely = named_levels(self, scan_enable_level);
        if likely.is_empty() {
            return;
        }
        let Ok(order) = self.evaluation_order() else { return };
        likely.extend(named_levels(self, test_mode_level));
        let cells: Vec<ShiftCell> = (self.flops.iter())
            .map(|flop| ShiftCell { flop: flop.net, data: self[flop.net].fanin[0], falling: false })
            .collect();
        let traced = |pins: &[(NetId, bool)]| {
            let is_enable =
                |&(net, _): &(NetId, bool)| scan_enable_level(&self[net].name).is_some();
            let (scan_enables, modes): (Vec<_>, Vec<_>) = pins.iter().copied().partition(is_enable);
            let held = pins.iter().map(|pin| (pin.0, pin.1 ^ is_enable(pin))).collect();
            let (shift, guessed) = (pins.to_vec(), pins.iter().map(|&(net, _)| net).collect());
            let mut test =
                TestSetup { held, shift, scan_enables, modes, guessed, ..TestSetup::default() };
            (test.chains, test.ports) = find_chains(self, &order, &test, &cells, |_| false);
            test
        };
        let test = traced(&needed(likely, |pins| traced(pins).chained().len()));
        if !test.chains.is_empty() && is_believable(self, &test, cells.len()) {
            self.annotations.test = test;
            self.scan_only_chains();
        }
    }

    /// Counts as scanned exactly the flip-flops on a chain.
    pub fn scan_only_chains(&mut self) {
        let chained = self.annotations.test.chained();
        self.flops.iter_mut().for_each(|flop| flop.scanned = chained.contains(&flop.net));
    }
}
