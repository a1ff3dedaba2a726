//! Lowers wires, ports and instances, leaving what flip-flops and latches store for later.

use super::View;
use super::builder::Builder;
use super::ports::{self, Drive};
use super::recipe::Recipe;
use super::stored;
use super::wires::{Driver, Drivers, Strength, pass_floating, resolve};
use crate::cells::{
    Cell, CellId, CellKind, Direction, Function, Instance, MappedFlop, Rule, Structure, WireId,
};
use crate::{FaultSites, Gate, NetId};
use rustc_hash::FxHashMap;

/// How many `assign`s in a row a floating wire is followed through; this also ends a loop.
const MAX_CONNECTIONS: usize = 1024;

/// The lowered design, whose stored bits are still unknown values.
#[derive(Clone, Default)]
pub struct Lowered {
    pub builder: Builder,
    pub outputs: Vec<WireId>,
    pub flops: Vec<MappedFlop>,
    /// A latch has the same parts as a flip-flop.
    pub latches: Vec<MappedFlop>,
    /// The wires on the pins of black boxes, by the pin's name; and in the view of the function,
    /// when each output floats.
    pub box_pins: Vec<(String, NetId)>,
    /// For each input that the design drives too, the net on which the two meet.
    pub contested: FxHashMap<NetId, NetId>,
}

impl Lowered {
    /// What an analysis gives, without its changes. Only latches make it touch the gates.
    pub fn try_out<T>(&mut self, analyse: impl FnOnce(&mut Self) -> T) -> T {
        if !self.latches.is_empty() {
            return analyse(&mut self.clone());
        }
        let (flops, findings) = (self.flops.clone(), self.builder.findings.len());
        let outcome = analyse(self);
        self.flops = flops;
        self.builder.findings.truncate(findings);
        outcome
    }

    /// Adds an output for the enable of each latch that has become a buffer.
    pub fn show_open_latches(&mut self) {
        let netlist = &mut self.builder.netlist;
        for latch in &self.latches {
            if netlist[latch.net].gate == Gate::Buf {
                netlist.add_output(format!("{}@open", netlist[latch.net].name), latch.clock);
            }
        }
    }
}

/// What is on a wire.
#[derive(Clone, Copy, Default)]
struct Touches {
    signal: bool,
    supply: bool,
    /// A pin of a black box that may drive it.
    black_box: bool,
}

struct Lowering<'a> {
    structure: &'a Structure,
    pin_faults: bool,
    wary: bool,
    drivers: Drivers,
    touches: Vec<Touches>,
    drives: Vec<Option<Drive>>,
    /// For each output pin of each cell, once it is needed.
    recipes: FxHashMap<(CellId, usize), Recipe>,
    result: Lowered,
}

pub fn lower(structure: &Structure, view: View) -> Lowered {
    let mut builder = Builder::default();
    builder.netlist.name.clone_from(&structure.name);
    structure.wires.iter().for_each(|name| _ = builder.named(name.clone(), Gate::Unknown, &[]));
    let mut lowering = Lowering {
        structure,
        pin_faults: structure.pin_faults && view == View::Test,
        wary: view == View::Test,
        drivers: Drivers::default(),
        touches: vec![Touches::default(); structure.wires.len()],
        drives: ports::drives(structure),
        recipes: FxHashMap::default(),
        result: Lowered { builder, ..Lowered::default() },
    };
    lowering.contest();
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
    lowering.drivers.group(structure.wires.len());
    lowering.inputs();
    pass_floating(&mut lowering.result.builder, &mut lowering.drivers, |builder, net| {
        lowering.touches[net.index()].black_box || builder.netlist[net].gate == Gate::Input
    });
    let floats = if view == View::Function { lowering.floats() } else { Vec::new() };
    (0..structure.wires.len()).for_each(|wire| lowering.wire(NetId::new(wire)));
    lowering.outputs();
    lowering.result.box_pins.extend(floats);
    lowering.result
}

impl Lowering<'_> {
    /// Gives each input that the design drives a second net, which its cells drive and read.
    fn contest(&mut self) {
        let inputs = self.structure.ports.iter().filter(|port| port.direction == Direction::Input);
        for wire in inputs.flat_map(|port| &port.wires) {
            if self.drives[wire.index()] == Some(Drive::Driven) {
                let name = format!("{}$net", self.structure.wires[wire.index()]);
                let net = self.result.builder.named(name, Gate::Unknown, &[]);
                self.result.contested.insert(NetId(wire.0), net);
            }
        }
    }

    /// The net that the cells on `wire` see.
    fn net(&self, wire: WireId) -> NetId {
        self.result.contested.get(&NetId(wire.0)).copied().unwrap_or(NetId(wire.0))
    }

    fn instance(&mut self, at: usize, instance: &Instance) {
        let cell = self.structure.cell(instance);
        for (index, (pin, wire)) in cell.pins.iter().zip(&instance.pins).enumerate() {
            let Some(wire) = wire else {
                let is_read = || cell.functions().any(|own| own.pins().any(|read| read == index));
                if pin.direction == Direction::Input
                    && (cell.kind == CellKind::BlackBox || is_read())
                {
                    self.result
                        .builder
                        .found(Rule::Undriven, &format!("{}/{}", instance.name, pin.name));
                }
                continue;
            };
            let power = pin.direction == Direction::Power;
            let touches = &mut self.touches[wire.index()];
            touches.signal |= !power && cell.kind != CellKind::Physical;
            touches.supply |= power;
            touches.black_box |=
                cell.kind == CellKind::BlackBox && pin.direction != Direction::Input;
        }
        match cell.kind {
            CellKind::Primitive(gate) => self.primitive(gate, instance, cell),
            CellKind::Library | CellKind::Defined => self.modelled(at, instance, cell),
            CellKind::BlackBox => self.black_box(instance, cell),
            CellKind::Physical => {}
        }
    }

    fn read(&mut self, wire: Option<WireId>) -> NetId {
        match wire {
            Some(wire) => self.net(wire),
            None => self.result.builder.gate(Gate::Unknown, &[]),
        }
    }

    fn connect(&mut self, wire: Option<WireId>, driver: Driver, sites: FaultSites) {
        if let Some(wire) = wire {
            self.drivers.push(wire.index(), driver);
            self.result.builder.netlist.set_sites(NetId(wire.0), sites);
            self.result.builder.claim(NetId(wire.0));
        }
    }

    fn primitive(&mut self, gate: Gate, instance: &Instance, cell: &Cell) {
        let fanin = instance.pins[1..].iter().map(|&wire| self.read(wire)).collect();
        let bare = self.pin_faults && instance.is_connection(cell);
        let sites = if bare { FaultSites::None } else { FaultSites::All };
        let strength =
            if instance.is_connection(cell) { Strength::Passing } else { Strength::Strong };
        self.connect(instance.pins[0], Driver { gate, fanin, floats: None, strength }, sites);
    }

    fn pin(&mut self, name: String, gate: Gate, fanin: &[NetId]) -> NetId {
        let net = self.result.builder.named(name, gate, fanin);
        self.result.builder.netlist.set_sites(net, FaultSites::Stem);
        net
    }

    fn modelled(&mut self, at: usize, instance: &Instance, cell: &Cell) {
        let pin_name = |pin: usize| [&instance.name, "/", &cell.pins[pin].name].concat();
        let strength = if cell.weak { Strength::Weak } else { Strength::Strong };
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
        let state = stored::lower(&mut self.result, self.structure, at, &mut pins, self.wary);
        for (at, function) in cell.outputs().filter(|&(at, _)| instance.pins[at].is_some()) {
            let wire = instance.pins[at];
            let builder = &mut self.result.builder;
            if wire == Some(WireId(state.0)) && *function == Function::state() {
                let driver = Driver::firm(Gate::Unknown, Vec::new());
                self.connect(wire, driver, FaultSites::All);
                continue;
            }
            let recipe = self.recipes.entry((instance.cell, at));
            let recipe = recipe.or_insert_with(|| Recipe::new(function, pins.len()));
            let (gate, fanin) = recipe.follow(builder, &pins, state);
            let floats = cell.pins[at].floats.as_ref().map(|it| builder.function(it, &pins, state));
            if self.pin_faults {
                let fanin = vec![self.pin(pin_name(at), gate, &fanin)];
                self.connect(
                    wire,
                    Driver { gate: Gate::Buf, fanin, floats, strength },
                    FaultSites::None,
                );
            } else {
                self.connect(wire, Driver { gate, fanin, floats, strength }, FaultSites::All);
            }
        }
    }

    fn black_box(&mut self, instance: &Instance, cell: &Cell) {
        self.result.builder.found(Rule::BlackBox, &instance.name);
        let mut bit = 0;
        for (at, pin) in cell.pins.iter().enumerate() {
            bit = if at > 0 && cell.pins[at - 1].name == pin.name { bit + 1 } else { 0 };
            let Some(wire) = instance.pins[at] else { continue };
            let name = format!("{}/{}@{bit}", instance.name, pin.name);
            self.result.box_pins.push((name, self.net(wire)));
            if pin.direction == Direction::Output {
                let driver = Driver::firm(Gate::Unknown, Vec::new());
                self.drivers.push(wire.index(), driver);
            }
        }
    }

    /// An inout port is an input only if nothing in the design can drive it.
    fn inputs(&mut self) {
        let builder = &mut self.result.builder;
        for port in &self.structure.ports {
            let supply = |wire: &WireId| {
                matches!(self.touches[wire.index()], Touches { signal: false, supply: true, .. })
            };
            if port.wires.iter().all(supply) {
                continue;
            }
            if port.direction == Direction::Inout {
                builder.found(Rule::Inout, &port.name);
            }
            for &wire in &port.wires {
                let net = NetId(wire.0);
                if port.direction == Direction::Input
                    || self.drives[wire.index()] == Some(Drive::None)
                {
                    builder.drive(net, Gate::Input, &[]);
                    builder.netlist.inputs.push(net);
                    let sites = if self.pin_faults { FaultSites::Stem } else { FaultSites::All };
                    builder.netlist.set_sites(net, sites);
                } else {
                    self.touches[wire.index()].signal = true;
                    self.result.outputs.push(wire);
                }
            }
        }
    }

    /// For each output, a net that is 1 when it floats, which its unknown value does not tell.
    fn floats(&mut self) -> Vec<(String, NetId)> {
        let structure = self.structure;
        let joined = structure.instances.iter().filter(|it| it.is_connection(structure.cell(it)));
        let joined: FxHashMap<WireId, WireId> =
            joined.filter_map(|it| Some((it.pins[0]?, it.pins[1]?))).collect();
        let builder = &mut self.result.builder;
        builder.enter("floats", None);
        let each = self.result.outputs.iter().map(|&output| {
            let earlier = |wire: &WireId| {
                joined.get(wire).copied().filter(|_| self.drivers[wire.index()].len() == 1)
            };
            let path = std::iter::successors(Some(output), earlier).take(MAX_CONNECTIONS);
            let wire = path.last().unwrap_or(output).index();
            let offs: Option<Vec<NetId>> = self.drivers[wire].iter().map(|it| it.floats).collect();
            let is_fed =
                self.touches[wire].black_box || builder.netlist.nets[wire].gate == Gate::Input;
            let floats = match offs.filter(|_| !is_fed) {
                None => builder.gate(Gate::Zero, &[]),
                Some(offs) if offs.is_empty() => builder.gate(Gate::One, &[]),
                Some(offs) => builder.gate(Gate::And, &offs),
            };
            (format!("{}@floats", structure.wires[output.index()]), floats)
        });
        each.collect()
    }

    fn wire(&mut self, net: NetId) {
        let builder = &mut self.result.builder;
        let drivers = &mut self.drivers[net.index()];
        match drivers {
            _ if self.result.contested.contains_key(&net) => {
                let (mut drivers, findings) = (drivers.to_vec(), builder.findings.len());
                drivers.push(Driver::firm(Gate::Buf, vec![net]));
                resolve(builder, self.result.contested[&net], &drivers);
                builder.findings.truncate(findings);
                builder.found_at(Rule::MultipleDrivers, net);
            }
            // The tester overrides pulls.
            _ if builder.netlist[net].gate == Gate::Input => {}
            [] => {
                let read = matches!(
                    self.touches[net.index()],
                    Touches { signal: true, black_box: false, .. }
                );
                if read && builder.netlist[net].gate == Gate::Unknown {
                    builder.found_at(Rule::Undriven, net);
                }
            }
            [Driver { gate, fanin, floats: None, .. }] => {
                builder.netlist[net].gate = *gate;
                builder.netlist[net].fanin = std::mem::take(fanin);
            }
            _ => resolve(builder, net, drivers),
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
