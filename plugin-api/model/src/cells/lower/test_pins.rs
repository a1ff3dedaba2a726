//! Works out how a tester drives a design: its mode pins, scan enables, resets and chains.

use super::instances::Lowered;
use crate::cells::{Direction, Function, MappedFlop, Rule, Structure, WireId};
use crate::scan::{Mode, ShiftCell, TestSetup, find_chains, scan_enable_level, test_mode_level};
use crate::{Gate, Logic, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

/// Values of primary inputs.
pub type Levels = Vec<(NetId, bool)>;

/// Adds `more` to `levels`, except for inputs that already have a value.
pub fn merged(levels: &[(NetId, bool)], more: impl IntoIterator<Item = (NetId, bool)>) -> Levels {
    let mut seen = FxHashSet::default();
    levels.iter().copied().chain(more).filter(|&(net, _)| seen.insert(net)).collect()
}

pub fn flipped(levels: &[(NetId, bool)]) -> Levels {
    levels.iter().map(|&(net, level)| (net, !level)).collect()
}

fn declared(netlist: &Netlist, levels: &[(WireId, bool)]) -> Levels {
    let levels = levels.iter().map(|&(wire, level)| (NetId(wire.0), level));
    levels.filter(|&(net, _)| netlist[net].gate == Gate::Input).collect()
}

fn named(netlist: &Netlist, level: fn(&str) -> Option<bool>) -> Levels {
    netlist.inputs.iter().filter_map(|&net| Some((net, level(&netlist[net].name)?))).collect()
}

/// The inputs named like test mode pins, with their values in test.
pub fn mode_pins(netlist: &Netlist) -> Levels {
    named(netlist, test_mode_level)
}

/// The inputs that keep a value throughout the test.
pub fn constants(structure: &Structure, netlist: &Netlist) -> Levels {
    let free: FxHashSet<u32> = structure.constraints.free.iter().map(|wire| wire.0).collect();
    let modes = mode_pins(netlist).into_iter().filter(|(net, _)| !free.contains(&net.0));
    merged(&declared(netlist, &structure.constraints.held), modes)
}

/// The inputs that are declared, wired or named as scan enables, with the values that shift.
pub fn scan_enables(structure: &Structure, lowered: &Lowered, mode: &Mode) -> Levels {
    let netlist = &lowered.builder.netlist;
    let wired = lowered.flops.iter().filter_map(|flop| {
        let instance = &structure.instances[flop.instance];
        let scan = structure.cell(instance).scan?;
        let (source, inverted) = mode.source(NetId(instance.pins[scan.enable]?.0));
        (netlist[source].gate == Gate::Input).then_some((source, scan.level ^ inverted))
    });
    let known = declared(netlist, &structure.constraints.scan_enables);
    let mut levels = merged(&known, wired.chain(named(netlist, scan_enable_level)));
    levels.retain(|&(net, _)| mode.value(net) == Logic::X);
    levels
}

/// The inputs that alone decide asynchronous pins, with the values that reset.
pub fn resets(netlist: &Netlist, flops: &[MappedFlop], mode: &Mode, taken: &[NetId]) -> Levels {
    let taken: FxHashSet<NetId> = taken.iter().copied().collect();
    let mut tried = FxHashSet::default();
    let forces = flops.iter().flat_map(|flop| flop.forces).flatten();
    let sources = forces.map(|force| mode.source(force)).filter(|&source| tried.insert(source));
    let resting = sources.filter_map(|(source, inverted)| mode.require(netlist, source, inverted));
    let usable = resting.filter(|levels| levels.iter().all(|(net, _)| !taken.contains(net)));
    flipped(&merged(&[], usable.flatten()))
}

/// Records which flip-flops can shift, and the chains that they form.
pub fn trace(structure: &Structure, lowered: &mut Lowered, order: &[NetId], test: &mut TestSetup) {
    let netlist = &lowered.builder.netlist;
    let pulse = merged(&test.shift, test.clocks.iter().map(|&clock| (clock, true)));
    let pulsed = Mode::new(netlist, order, &pulse);
    for flop in &mut lowered.flops {
        let fires = |falling: bool| pulsed.value(flop.clock) == Logic::from(!falling);
        flop.shifts = flop.domain.is_some_and(|domain| fires(domain.falling));
        flop.loose = flop.forces.map(|it| it.is_some_and(|net| pulsed.value(net) != Logic::Zero));
    }
    let cells: Vec<ShiftCell> = (lowered.flops.iter())
        .filter(|flop| flop.shifts && flop.loose == [false; 2])
        .map(|flop| {
            let falling = flop.domain.is_some_and(|domain| domain.falling);
            ShiftCell { flop: flop.net, data: flop.data, falling }
        })
        .collect();
    let ends: FxHashSet<WireId> = structure.constraints.scan_outputs.iter().copied().collect();
    let is_end = |output: usize| lowered.outputs.get(output).is_some_and(|it| ends.contains(it));
    (test.chains, test.ports) = find_chains(netlist, order, test, &cells, is_end);
}

/// Adds what the flip-flops show to the findings.
pub fn report(structure: &Structure, lowered: &mut Lowered, test: &TestSetup, mode: &Mode) {
    let chained = test.chained();
    for flop in &lowered.flops {
        let instance = &structure.instances[flop.instance];
        let enable = structure.cell(instance).scan.and_then(|scan| instance.pins[scan.enable]);
        let stitched = enable.is_some_and(|wire| mode.value(NetId(wire.0)) == Logic::X);
        let rules = [
            (flop.domain.is_none(), Rule::UncontrolledClock),
            (flop.domain.is_some() && !flop.shifts, Rule::GatedClock),
            (flop.loose != [false; 2], Rule::UncontrolledReset),
            (stitched && !chained.contains(&flop.net), Rule::BrokenChain),
        ];
        for (_, rule) in rules.into_iter().filter(|&(broken, _)| broken) {
            lowered.builder.found_at(rule, flop.net);
        }
    }
}

impl Structure {
    /// For each flip-flop instance's name, the name of the wire that shows its bit.
    pub fn flop_wire_names(&self) -> FxHashMap<&str, &str> {
        let names = self.instances.iter().filter_map(|instance| {
            let cell = self.cell(instance);
            cell.flop()?;
            let shows = |&(pin, function): &(usize, &Function)| {
                *function == Function::state() && cell.pins[pin].direction == Direction::Output
            };
            let wire = instance.pins[cell.outputs().find(shows)?.0]?;
            Some((instance.name.as_str(), self.wires[wire.index()].as_str()))
        });
        names.collect()
    }
}
