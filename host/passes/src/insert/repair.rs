//! Puts clocks and asynchronous resets under the tester's control.

use super::cells::{opening_levels, resting_levels, state_pin};
use super::parts::Parts;
use kensa_core::Result;
use kensa_model::cells::{Direction, Instance, MappedFlop, Mapping, Structure, View, WireId};
use kensa_model::scan::Mode;
use kensa_model::{Logic, NetId, Netlist, Report};
use rustc_hash::FxHashSet;

/// What a flip-flop is to do during shift.
#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Nothing,
    Shift,
    Hold,
}

/// What lowering says of the design as it stands.
pub struct Snapshot {
    /// The first clock input.
    clock: Option<NetId>,
    pub flops: Vec<MappedFlop>,
    pub shift: Mode,
    /// What holds whatever the inputs are.
    pub always: Mode,
    /// For each wire, whether a cell reads it or it is a port.
    read: Vec<bool>,
    /// The wires that more than one cell or port drives.
    shared: FxHashSet<WireId>,
}

impl Snapshot {
    pub fn new(parts: &mut Parts) -> Result<Self> {
        let mut netlist = std::mem::take(parts.structure_mut()).lower(View::Test)?;
        let mapping = netlist.annotations.mapping.take().unwrap_or_default();
        let snapshot = Self::of(&netlist, &mapping);
        *parts.structure_mut() = mapping.structure;
        snapshot
    }

    /// Of a netlist that is just what `mapping` lowers to.
    pub fn of(netlist: &Netlist, mapping: &Mapping) -> Result<Self> {
        let structure = &mapping.structure;
        let mut read = vec![false; structure.wires.len()];
        let pins =
            structure.instances.iter().flat_map(|it| structure.cell(it).pins.iter().zip(&it.pins));
        let inputs =
            pins.filter(|(pin, _)| pin.direction != Direction::Output).flat_map(|pin| pin.1);
        let ports = structure.ports.iter().flat_map(|port| &port.wires);
        inputs.chain(ports).for_each(|wire| read[wire.index()] = true);
        let entries = structure.ports.iter().filter(|port| port.direction == Direction::Input);
        let pins =
            structure.instances.iter().flat_map(|it| structure.cell(it).pins.iter().zip(&it.pins));
        let outputs =
            pins.filter(|(pin, _)| pin.direction == Direction::Output || pin.function.is_some());
        let (drivers, mut driven) = (outputs.flat_map(|pin| pin.1), vec![false; read.len()]);
        let drivers = drivers.chain(entries.flat_map(|port| &port.wires)).copied();
        let shared =
            drivers.filter(|wire| std::mem::replace(&mut driven[wire.index()], true)).collect();
        let clock = netlist.annotations.test.clocks.first().copied();
        let flops = mapping.flops.clone();
        let order = netlist.evaluation_order()?;
        let shift = Mode::new(netlist, &order, &netlist.annotations.test.shift);
        let always = Mode::new(netlist, &order, &[]);
        Ok(Snapshot { clock, flops, shift, always, read, shared })
    }

    /// Whether the flip-flop's bit can be read from its output, which no other driver disturbs.
    pub fn shows(&self, structure: &Structure, flop: &MappedFlop) -> bool {
        let instance = &structure.instances[flop.instance];
        let pin = state_pin(structure.cell(instance), flop.bit, &instance.pins);
        pin.and_then(|(pin, _)| instance.pins[pin]).is_none_or(|wire| !self.shared.contains(&wire))
    }

    pub fn feeds_nothing(&self, structure: &Structure, instance: &Instance) -> bool {
        let mut wires =
            structure.cell(instance).outputs().filter_map(|(pin, _)| instance.pins[pin]);
        wires.all(|wire| self.read.get(wire.index()) == Some(&false))
    }

    /// The value of a wire during shift, unless it is open or newer than the snapshot.
    fn in_shift(&self, wire: Option<WireId>) -> Logic {
        let known = wire.filter(|wire| wire.index() < self.read.len());
        known.map_or(Logic::X, |wire| self.shift.value(NetId(wire.0)))
    }

    fn among<'a>(&'a self, needs: &'a [Need]) -> impl Iterator<Item = (&'a MappedFlop, Need)> {
        self.flops.iter().zip(needs.iter().copied()).filter(|&(_, need)| need != Need::Nothing)
    }
}

#[derive(Default)]
struct Repairs<'a> {
    /// The name that the user gave the test mode pin.
    mode_name: Option<&'a str>,
    test_mode: Option<WireId>,
    test_clock: Option<WireId>,
    /// The instances and pins that are dealt with, as the bits of a cell share them.
    done: FxHashSet<(usize, usize)>,
    gates: usize,
    clocks: usize,
    resets: usize,
}

/// Repairs what keeps flip-flops from shifting or holding, or from capturing safely.
pub fn repair(
    parts: &mut Parts,
    mut now: Snapshot,
    needs: &[Need],
    enable: WireId,
    mode_name: Option<&str>,
) -> Result<(Snapshot, Report)> {
    let mut repairs = Repairs { mode_name, ..Repairs::default() };
    let is_stopped = |flop: &MappedFlop, need| need == Need::Shift && !flop.shifts;
    if now.among(needs).any(|(flop, need)| flop.domain.is_some() && is_stopped(flop, need)) {
        repairs.open_gates(parts, &now, enable);
        now = Snapshot::new(parts)?;
    }
    for (flop, need) in now.among(needs) {
        if flop.domain.is_none() || is_stopped(flop, need) {
            repairs.bypass_clock(parts, &now, flop);
        }
        repairs.disarm(parts, &now, flop);
    }
    if repairs.clocks + repairs.resets > 0 {
        now = Snapshot::new(parts)?;
    }
    // Moving only the cells that race would make those that they feed race in turn.
    let flops = || now.among(needs).map(|(flop, _)| flop);
    let racing: FxHashSet<NetId> =
        flops().filter(|flop| flop.races).filter_map(|flop| Some(flop.domain?.clock)).collect();
    if !racing.is_empty() {
        let late = |flop: &&MappedFlop| {
            flop.domain.is_some_and(|domain| domain.falling && racing.contains(&domain.clock))
        };
        flops().filter(late).for_each(|flop| repairs.bypass_clock(parts, &now, flop));
        now = Snapshot::new(parts)?;
    }
    let report = Report::new()
        .metric("opened_clock_gates", repairs.gates)
        .metric("bypassed_clocks", repairs.clocks)
        .metric("disabled_resets", repairs.resets);
    Ok((now, report))
}

impl Repairs<'_> {
    /// A wire that is 1 in test: from the pin that was named or declared, or else a new one.
    fn test_mode(&mut self, parts: &mut Parts, now: &Snapshot) -> WireId {
        *self.test_mode.get_or_insert_with(|| {
            let structure = parts.structure();
            let is_ours = |&&(wire, level): &&(WireId, bool)| {
                now.in_shift(Some(wire)) == level.into()
                    && self.mode_name.is_none_or(|name| structure.wires[wire.index()] == name)
            };
            if let Some(&(wire, level)) = structure.constraints.modes.iter().find(is_ours) {
                return parts.invert_if(!level, wire);
            }
            let wire = parts.input(self.mode_name.unwrap_or("test_mode"));
            parts.structure_mut().constraints.modes.push((wire, true));
            wire
        })
    }

    /// Makes each clock gate pass the clock during shift.
    fn open_gates(&mut self, parts: &mut Parts, now: &Snapshot, enable: WireId) {
        for instance in 0..parts.structure().instances.len() {
            parts.visit(instance);
            let (levels, wires) = (opening_levels(parts.cell()), &parts.instance().pins);
            let is_on = |&(pin, level): &(usize, bool)| now.in_shift(wires[pin]) == level.into();
            let is_tied_off = |&&(pin, level): &&(usize, bool)| {
                wires[pin].is_none_or(|wire| now.always.value(NetId(wire.0)) == (!level).into())
            };
            let Some(&(pin, level)) = levels.last() else { continue };
            if levels.iter().any(is_on) || now.feeds_nothing(parts.structure(), parts.instance()) {
                continue;
            }
            match levels.iter().find(is_tied_off) {
                Some(&(pin, level)) => {
                    let enable = parts.invert_if(!level, enable);
                    parts.connect(pin, enable);
                }
                None => parts.force("open", pin, level, enable),
            }
            self.gates += 1;
        }
    }

    /// In test mode, clocks the flip-flop straight from the rising edge of an input.
    fn bypass_clock(&mut self, parts: &mut Parts, now: &Snapshot, flop: &MappedFlop) {
        parts.visit(flop.instance);
        let clock = parts.cell().stored().nth(flop.bit).and_then(|own| own.clock.literal());
        let clock = clock.filter(|&(pin, _)| pin < parts.cell().pins.len());
        let Some((pin, inverted)) = clock.filter(|it| self.done.insert((flop.instance, it.0)))
        else {
            return;
        };
        let own = flop.domain.map(|domain| domain.clock);
        let clock = match own.or(now.clock) {
            Some(net) => WireId(net.0),
            None => *self.test_clock.get_or_insert_with(|| parts.input("test_clock")),
        };
        let (mode, clock) = (self.test_mode(parts, now), parts.invert_if(inverted, clock));
        parts.divert("clock_mux", pin, clock, mode);
        self.clocks += 1;
    }

    /// In test mode, turns off the asynchronous pins that no input controls.
    fn disarm(&mut self, parts: &mut Parts, now: &Snapshot, flop: &MappedFlop) {
        parts.visit(flop.instance);
        let Some(storage) = parts.cell().stored().nth(flop.bit) else { return };
        let forces = [&storage.clear, &storage.preset].into_iter().zip(flop.loose);
        let loose = forces.filter_map(|(force, loose)| force.as_ref().filter(|_| loose));
        let levels = loose.filter_map(|force| resting_levels(parts.cell(), storage, force));
        for (pin, level) in levels.flatten().collect::<Vec<_>>() {
            let rests = now.in_shift(parts.instance().pins[pin]) == level.into();
            if !rests && self.done.insert((flop.instance, pin)) {
                let mode = self.test_mode(parts, now);
                parts.force("reset_gate", pin, level, mode);
                self.resets += 1;
            }
        }
    }
}
