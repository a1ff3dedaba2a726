//! Lowers wires, ports and instances, leaving what flip-flops and latches store for later.

use super::View;
use super::builder::Builder;
use super::wires::{Driver, resolve};
use crate::cells::{
    Cell, CellKind, Direction, Function, Instance, MappedFlop, Rule, Structure, WireId,
};
use crate::{FaultSites, Gate, Logic, NetId};
use rustc_hash::FxHashMap;

/// The lowered design, whose stored bits are still unknown values.
pub struct Lowered {
    pub builder: Builder,
    pub outputs: Vec<WireId>,
    pub flops: Vec<MappedFlop>,
    /// A latch has the same parts as a flip-flop.
    pub latches: Vec<MappedFlop>,
    /// The wires on the pins of black boxes, by the pin's name.
    pub box_pins: Vec<(String, NetId)>,
}

struct Lowering<'a> {
    structure: &'a Structure,
    pin_faults: bool,
    wary: bool,
    drivers: Vec<Vec<Driver>>,
    /// For each wire, whether it is on a signal pin, on a power pin, and on a black box.
    touches: Vec<[bool; 3]>,
    result: Lowered,
}

pub fn lower(structure: &Structure, view: View) -> Lowered {
    let mut builder = Builder::default();
    builder.netlist.name.clone_from(&structure.name);
    structure.wires.iter().for_each(|name| _ = builder.named(name.clone(), Gate::Unknown, &[]));
    let (outputs, flops, latches, box_pins) = Default::default();
    let mut lowering = Lowering {
        structure,
        pin_faults: structure.pin_faults && view == View::Test,
        wary: view == View::Test,
        drivers: structure.wires.iter().map(|_| Vec::new()).collect(),
        touches: vec![[false; 3]; structure.wires.len()],
        result: Lowered { builder, outputs, flops, latches, box_pins },
    };
    let mut origins: FxHashMap<&str, u32> = FxHashMap::default();
    for (at, instance) in structure.instances.iter().enumerate() {
        let builder = &mut lowering.result.builder;
        let first = instance.pins.first().copied().flatten();
        let name = match (instance.name.as_str(), first) {
            ("", Some(wire)) => &structure.wires[wire.index()],
            (name, _) => name,
        };
        let module = name.rsplit_once('/').map_or(structure.name.as_str(), |(module, _)| module);
        let names = &mut builder.netlist.annotations.origin_names;
        let origin = *origins.entry(module).or_insert_with(|| {
            names.push(module.into());
            names.len() as u32 - 1
        });
        builder.enter(name, Some(origin));
        lowering.instance(at, instance);
    }
    lowering.inputs();
    (0..structure.wires.len()).for_each(|wire| lowering.wire(NetId::new(wire)));
    lowering.outputs();
    lowering.result
}

impl Lowering<'_> {
    fn instance(&mut self, at: usize, instance: &Instance) {
        let cell = self.structure.cell(instance);
        for (pin, wire) in cell.pins.iter().zip(&instance.pins) {
            let Some(wire) = wire else { continue };
            let power = pin.direction == Direction::Power;
            let touches = &mut self.touches[wire.index()];
            touches[0] |= !power && cell.kind != CellKind::Physical;
            touches[1] |= power;
            touches[2] |= cell.kind == CellKind::BlackBox;
        }
        match cell.kind {
            CellKind::Primitive(gate) => self.primitive(gate, instance, cell),
            CellKind::Library | CellKind::Defined => self.modelled(at, instance, cell),
            CellKind::BlackBox => {
                self.result.builder.found(Rule::BlackBox, &instance.name);
                let mut bit = 0;
                for (at, pin) in cell.pins.iter().enumerate() {
                    bit = if at > 0 && cell.pins[at - 1].name == pin.name { bit + 1 } else { 0 };
                    let name = || format!("{}/{}@{bit}", instance.name, pin.name);
                    self.result.box_pins.extend(instance.pins[at].map(|it| (name(), NetId(it.0))));
                }
            }
            CellKind::Physical => {}
        }
    }

    fn read(&mut self, wire: Option<WireId>) -> NetId {
        wire.map_or_else(|| self.result.builder.gate(Gate::Unknown, &[]), |wire| NetId(wire.0))
    }

    fn connect(&mut self, wire: Option<WireId>, driver: Driver, sites: FaultSites) {
        if let Some(wire) = wire {
            self.drivers[wire.index()].push(driver);
            self.result.builder.netlist.set_sites(NetId(wire.0), sites);
            self.result.builder.claim(NetId(wire.0));
        }
    }

    fn primitive(&mut self, gate: Gate, instance: &Instance, cell: &Cell) {
        let fanin = instance.pins[1..].iter().map(|&wire| self.read(wire)).collect();
        let bare = self.pin_faults && instance.is_connection(cell);
        let sites = if bare { FaultSites::None } else { FaultSites::All };
        self.connect(instance.pins[0], Driver { gate, fanin, floats: None }, sites);
    }

    fn pin(&mut self, name: String, gate: Gate, fanin: &[NetId]) -> NetId {
        let net = self.result.builder.named(name, gate, fanin);
        self.result.builder.netlist.set_sites(net, FaultSites::Stem);
        net
    }

    fn modelled(&mut self, at: usize, instance: &Instance, cell: &Cell) {
        let pin_name = |pin: usize| format!("{}/{}", instance.name, cell.pins[pin].name);
        let mut pins = Vec::with_capacity(cell.pins.len());
        for (at, pin) in cell.pins.iter().enumerate() {
            let wire = instance.pins[at];
            pins.push(match pin.direction {
                Direction::Input if self.pin_faults => {
                    let net = self.read(wire);
                    self.pin(pin_name(at), Gate::Buf, &[net])
                }
                _ if wire.is_some()
                    || cell.functions().any(|it| it.pins().any(|pin| pin == at)) =>
                {
                    self.read(wire)
                }
                // No function reads it.
                _ => NetId(0),
            });
        }
        let state = self.storage(at, instance, cell, &pins);
        for (at, function) in cell.outputs().filter(|&(at, _)| instance.pins[at].is_some()) {
            let wire = instance.pins[at];
            let builder = &mut self.result.builder;
            if wire == Some(WireId(state.0)) && *function == Function::state() {
                let driver = Driver { gate: Gate::Unknown, fanin: Vec::new(), floats: None };
                self.connect(wire, driver, FaultSites::All);
                continue;
            }
            let (gate, fanin) = builder.last_gate(function, &pins, state);
            let floats = cell.pins[at].floats.as_ref().map(|it| builder.function(it, &pins, state));
            if self.pin_faults {
                let fanin = vec![self.pin(pin_name(at), gate, &fanin)];
                self.connect(wire, Driver { gate: Gate::Buf, fanin, floats }, FaultSites::None);
            } else {
                self.connect(wire, Driver { gate, fanin, floats }, FaultSites::All);
            }
        }
    }

    /// Makes the parts of a cell's flip-flop or latch, and returns the bit that its outputs see.
    fn storage(&mut self, at: usize, instance: &Instance, cell: &Cell, pins: &[NetId]) -> NetId {
        let builder = &mut self.result.builder;
        let Some(storage) = &cell.storage else {
            let stateless =
                |it: &Function| it.substitute(Function::pin, &Function::value(Logic::X));
            let dangling = cell.functions().any(|it| stateless(it) != *it);
            return if dangling { builder.gate(Gate::Unknown, &[]) } else { NetId(u32::MAX) };
        };
        // Among plain gates a flip-flop goes by its output's name, as in a `.bench` file.
        let is_plain = |&(at, function): &(usize, &Function)| {
            *function == Function::state() && cell.pins[at].floats.is_none()
        };
        let output = cell.outputs().find(is_plain).and_then(|(at, _)| instance.pins[at]);
        let net = match output.filter(|_| !self.structure.pin_faults).map(|wire| NetId(wire.0)) {
            Some(wire) if storage.clear.is_none() && storage.preset.is_none() => wire,
            Some(wire) => {
                let shown = format!("{}$net", builder.netlist[wire].name);
                let name = std::mem::replace(&mut builder.netlist[wire].name, shown);
                builder.named(name, Gate::Unknown, &[])
            }
            None => builder.named(instance.name.clone(), Gate::Unknown, &[]),
        };
        let forces = [&storage.clear, &storage.preset]
            .map(|force| force.as_ref().map(|it| builder.function(it, pins, net)));
        let state = builder.force(net, forces, self.wary);
        let list = if storage.latch { &mut self.result.latches } else { &mut self.result.flops };
        list.push(MappedFlop {
            instance: at,
            net,
            data: builder.function(&storage.data, pins, state),
            clock: builder.function(&storage.clock, pins, state),
            forces,
            domain: None,
            needs_pulse: false,
            shifts: false,
            loose: [false; 2],
            races: false,
        });
        state
    }

    fn inputs(&mut self) {
        let builder = &mut self.result.builder;
        for port in &self.structure.ports {
            let supply = |wire: &WireId| matches!(self.touches[wire.index()], [false, true, _]);
            if port.wires.iter().all(supply) {
                continue;
            }
            if port.direction == Direction::Inout {
                builder.found(Rule::Inout, &port.name);
            }
            for &wire in &port.wires {
                let net = NetId(wire.0);
                let driven = !self.drivers[wire.index()].is_empty();
                if port.direction == Direction::Output || driven {
                    self.touches[wire.index()][0] = true;
                    self.result.outputs.push(wire);
                } else {
                    builder.drive(net, Gate::Input, &[]);
                    builder.netlist.inputs.push(net);
                    let sites = if self.pin_faults { FaultSites::Stem } else { FaultSites::All };
                    builder.netlist.set_sites(net, sites);
                }
            }
        }
    }

    fn wire(&mut self, net: NetId) {
        let builder = &mut self.result.builder;
        let drivers = std::mem::take(&mut self.drivers[net.index()]);
        match &drivers[..] {
            [] => {
                let read = matches!(self.touches[net.index()], [true, _, false]);
                if read && builder.netlist[net].gate == Gate::Unknown {
                    builder.found_at(Rule::Undriven, net);
                }
            }
            [Driver { gate, fanin, floats: None }] => builder.drive(net, *gate, fanin),
            _ => resolve(builder, net, &drivers),
        }
    }

    fn outputs(&mut self) {
        self.result.builder.enter("", None);
        for at in 0..self.result.outputs.len() {
            let wire = self.result.outputs[at];
            let (name, mut net) = (&self.structure.wires[wire.index()], NetId(wire.0));
            if self.pin_faults {
                self.result.builder.netlist[net].name = format!("{name}$net");
                net = self.pin(name.clone(), Gate::Buf, &[net]);
            }
            self.result.builder.netlist.add_output(name, net);
        }
    }
}
