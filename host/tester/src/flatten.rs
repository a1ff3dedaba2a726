//! Turns the instances and wires of a structure into a [`Chip`].

use crate::chip::{Chip, Controls, Defect, Drive, Site, Store};
use crate::functions::Template;
use crate::rails::{Lit, Mux};
use kensa_model::Gate;
use kensa_model::cells::{Cell, CellKind, Direction, Instance, Structure, WireId};
use kensa_program::Signal;
use rustc_hash::FxHashMap;

impl Chip {
    /// Fails if a signal is no port of `structure`, which must be valid.
    pub fn new(
        structure: &Structure,
        signals: &[Signal],
        defects: &[Defect],
    ) -> Result<Self, String> {
        let stores: usize =
            structure.instances.iter().map(|it| structure.cell(it).stored().count()).sum();
        let first_defect = Self::level(signals.len()) + stores;
        let mut builder = Builder {
            structure,
            first_store: Self::level(signals.len()),
            first_wire: first_defect + defects.len(),
            muxes: vec![Mux::copy(Lit::UNKNOWN); structure.wires.len()],
            stores: Vec::with_capacity(stores),
            drivers: Vec::new(),
            floating: FxHashMap::default(),
            defects: FxHashMap::default(),
        };
        for (node, defect) in (first_defect..).zip(defects) {
            builder.defects.entry(defect.site).or_default().push((Lit::of(node), defect.stuck));
        }
        let mut compiled: Vec<Option<Compiled>> = structure.cells.iter().map(|_| None).collect();
        for (at, instance) in structure.instances.iter().enumerate() {
            let cell = structure.cell(instance);
            match cell.kind {
                CellKind::Primitive(gate) => builder.primitive(at, instance, gate),
                _ => {
                    let model =
                        compiled[instance.cell.index()].get_or_insert_with(|| Compiled::new(cell));
                    builder.modelled(at, instance, model);
                }
            }
        }
        let pins = builder.connect(signals)?;
        let clashes = builder.resolve();
        let Builder { muxes, stores, .. } = builder;
        let (signals, defects) = (signals.len(), defects.len());
        Ok(Chip { signals, defects, stores, loops: Vec::new(), muxes, pins, clashes }.sorted())
    }
}

/// A cell's template, and where its functions are in it.
struct Compiled {
    template: Template,
    outputs: Vec<(usize, Drive)>,
    stores: Vec<(Controls, Lit)>,
}

impl Compiled {
    fn new(cell: &Cell) -> Self {
        let mut template = Template::new(cell);
        let mut add = |function: Option<&_>| function.map_or(Lit::FALSE, |it| template.add(it));
        let outputs = Vec::from_iter(cell.outputs().map(|(pin, function)| {
            (pin, Drive { value: add(Some(function)), floats: add(cell.pins[pin].floats.as_ref()) })
        }));
        let stores = Vec::from_iter(cell.stored().map(|it| {
            let [clock, data, clear, preset] =
                [Some(&it.clock), Some(&it.data), it.clear.as_ref(), it.preset.as_ref()]
                    .map(&mut add);
            (Controls { is_latch: it.latch, clock, clear, preset }, data)
        }));
        Compiled { template, outputs, stores }
    }
}

struct Driver {
    wire: WireId,
    is_weak: bool,
    drive: Drive,
}

/// The first multiplexers stand for the wires, and are filled in when all drivers are known.
struct Builder<'a> {
    structure: &'a Structure,
    first_store: usize,
    first_wire: usize,
    muxes: Vec<Mux>,
    stores: Vec<Store>,
    drivers: Vec<Driver>,
    /// For the wires of which it is asked, the node that is 1 while they float.
    floating: FxHashMap<WireId, Lit>,
    /// For each site, the source that turns each of its defects on, and that defect's level.
    defects: FxHashMap<Site, Vec<(Lit, bool)>>,
}

impl Builder<'_> {
    fn push(&mut self, mux: Mux) -> Lit {
        mux.as_copy().unwrap_or_else(|| self.reserve(mux))
    }

    fn reserve(&mut self, mux: Mux) -> Lit {
        self.muxes.push(mux);
        Lit::of(self.first_wire + self.muxes.len() - 1)
    }

    fn wire(&self, wire: WireId) -> Lit {
        Lit::of(self.first_wire + wire.index())
    }

    fn floats(&mut self, wire: WireId) -> Lit {
        if !self.floating.contains_key(&wire) {
            let node = self.reserve(Mux::copy(Lit::UNKNOWN));
            self.floating.insert(wire, node);
        }
        self.floating[&wire]
    }

    /// `value`, or the level of a defect at `site`.
    fn faulty(&mut self, site: Site, value: Lit) -> Lit {
        let Some(defects) = self.defects.get(&site).cloned() else { return value };
        defects.into_iter().fold(value, |low, (select, stuck)| {
            self.push(Mux { select, high: Lit::constant(stuck), low })
        })
    }

    fn read(&mut self, at: usize, instance: &Instance, pin: usize) -> Lit {
        let value = instance.pins[pin].map_or(Lit::UNKNOWN, |wire| self.wire(wire));
        self.faulty(Site::Pin(at, pin), value)
    }

    fn drive(&mut self, at: usize, instance: &Instance, pin: usize, mut drive: Drive) {
        drive.value = self.faulty(Site::Pin(at, pin), drive.value);
        let is_weak = self.structure.cell(instance).weak;
        self.drivers.extend(instance.pins[pin].map(|wire| Driver { wire, is_weak, drive }));
    }

    fn primitive(&mut self, at: usize, instance: &Instance, gate: Gate) {
        let join = match gate {
            Gate::Or | Gate::Nor => Mux::or,
            Gate::Xor | Gate::Xnor => Mux::xor,
            _ => Mux::and,
        };
        let mut value = gate.evaluate([]).known().map_or(Lit::UNKNOWN, Lit::constant);
        for pin in 1..instance.pins.len() {
            let operand = self.read(at, instance, pin);
            value = if pin == 1 { operand } else { self.push(join(value, operand)) };
        }
        let passes_on = instance.pins.get(1).copied().flatten();
        let passes_on = passes_on.filter(|_| instance.is_connection(self.structure.cell(instance)));
        let floats = passes_on.map_or(Lit::FALSE, |wire| self.floats(wire));
        self.drive(
            at,
            instance,
            0,
            Drive { value: if gate.inverts() { !value } else { value }, floats },
        );
    }

    fn modelled(&mut self, at: usize, instance: &Instance, model: &Compiled) {
        if model.outputs.is_empty() && model.stores.is_empty() {
            return;
        }
        let mut map = Vec::with_capacity(16 + model.template.muxes.len());
        map.extend([Lit::FALSE, Lit::UNKNOWN]);
        for pin in 0..instance.pins.len() {
            map.push(self.read(at, instance, pin));
        }
        map.extend((self.first_store + self.stores.len()..).take(model.stores.len()).map(Lit::of));
        for mux in &model.template.muxes {
            let lit = self.push(mux.through(&map));
            map.push(lit);
        }
        for &(controls, data) in &model.stores {
            self.stores.push(Store {
                instance: at,
                controls: controls.through(&map),
                data: data.through(&map),
            });
        }
        for &(pin, Drive { value, floats }) in &model.outputs {
            self.drive(
                at,
                instance,
                pin,
                Drive { value: value.through(&map), floats: floats.through(&map) },
            );
        }
    }

    /// Makes the tester a driver of each port that it may drive, and returns what it sees.
    fn connect(&mut self, signals: &[Signal]) -> Result<Vec<Drive>, String> {
        let structure = self.structure;
        let bits = structure
            .ports
            .iter()
            .flat_map(|port| port.wires.iter().map(move |&wire| (wire, port)));
        let ports: FxHashMap<&str, _> =
            bits.map(|bit| (structure.wires[bit.0.index()].as_str(), bit)).collect();
        let pin = |(at, signal): (usize, &Signal)| {
            let &(wire, port) = ports.get(signal.name.as_str()).ok_or_else(|| {
                format!("the program's `{}` is not a port of `{}`", signal.name, structure.name)
            })?;
            let is_shared = port.direction != Direction::Input;
            let floats = if is_shared { !Lit::of(Chip::driving(at)) } else { Lit::FALSE };
            if signal.direction != Direction::Output {
                let drive = Drive { value: Lit::of(Chip::level(at)), floats };
                self.drivers.push(Driver { wire, is_weak: false, drive });
            }
            Ok(Drive {
                value: self.faulty(Site::Port(wire), self.wire(wire)),
                floats: self.floats(wire),
            })
        };
        signals.iter().enumerate().map(pin).collect()
    }

    /// Gives each wire its value. One without a driver may be driven by a black box, and stays unknown.
    fn resolve(&mut self) -> Vec<(WireId, Lit)> {
        let mut drivers = std::mem::take(&mut self.drivers);
        drivers.sort_by_key(|driver| driver.wire);
        let mut clashes = Vec::new();
        for same in drivers.chunk_by(|a, b| a.wire == b.wire) {
            let wire = same[0].wire;
            let Drive { value, floats } = match same {
                [Driver { drive, .. }] => {
                    let value = self.push(Mux {
                        select: drive.floats,
                        high: Lit::UNKNOWN,
                        low: drive.value,
                    });
                    Drive { value, ..*drive }
                }
                _ => {
                    let (drive, clash) = self.bus(same);
                    clashes.push((wire, clash));
                    drive
                }
            };
            self.muxes[wire.index()] = Mux::copy(self.faulty(Site::Wire(wire), value));
            if let Some(node) = self.floating.get(&wire) {
                self.muxes[node.node() - self.first_wire] = Mux::copy(floats);
            }
        }
        clashes
    }

    /// What several drivers give together, and when the strong ones fight.
    fn bus(&mut self, drivers: &[Driver]) -> (Drive, Lit) {
        let [(strong, clash), (weak, _)] = [false, true].map(|is_weak| {
            let (mut high, mut low, mut floats) = (Lit::FALSE, Lit::FALSE, Lit::TRUE);
            for Driver { drive, .. } in drivers.iter().filter(|driver| driver.is_weak == is_weak) {
                for (pulled, value) in [(&mut high, drive.value), (&mut low, !drive.value)] {
                    let pulls = self.push(Mux::and(!drive.floats, value));
                    *pulled = self.push(Mux::or(*pulled, pulls));
                }
                floats = self.push(Mux::and(floats, drive.floats));
            }
            // Unknown both while nothing pulls and while both do.
            let value = self.push(Mux { select: Lit::UNKNOWN, high, low: !low });
            (Drive { value, floats }, self.push(Mux::and(high, low)))
        });
        let value = self.push(Mux { select: strong.floats, high: weak.value, low: strong.value });
        (Drive { value, floats: self.push(Mux::and(strong.floats, weak.floats)) }, clash)
    }
}
