//! A structure flattened to multiplexers and stored bits, on the pins of one program.

use crate::functions::Template;
use crate::rails::{Lit, Mux};
use kensa_model::Gate;
use kensa_model::cells::{Cell, CellKind, Direction, Instance, Structure, WireId};
use kensa_program::Signal;
use rustc_hash::FxHashMap;

/// Where a defect is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Site {
    /// A wire, for all that read it.
    Wire(WireId),
    /// One pin of the instance at this index.
    Pin(usize, usize),
    /// An output port, for the tester alone.
    Port(WireId),
}

/// A site that is stuck at a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Defect {
    /// Where.
    pub site: Site,
    /// The level.
    pub stuck: bool,
}

/// What decides a stored bit. The clear and the preset are active high.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Controls {
    pub is_latch: bool,
    pub clock: Lit,
    pub clear: Lit,
    pub preset: Lit,
}

impl Controls {
    pub fn lits(self) -> [Lit; 3] {
        [self.clock, self.clear, self.preset]
    }

    pub fn through(self, map: &[Lit]) -> Self {
        let [clock, clear, preset] = self.lits().map(|lit| lit.through(map));
        Controls { clock, clear, preset, ..self }
    }
}

/// A flip-flop or a latch.
#[derive(Clone, Copy)]
pub struct Store {
    pub instance: usize,
    pub controls: Controls,
    pub data: Lit,
}

/// What one driver puts on a wire, or what a wire shows.
#[derive(Clone, Copy)]
pub struct Drive {
    pub value: Lit,
    pub floats: Lit,
}

/// The nodes are the constants; for each signal, its level and whether it is driven; the stored
/// bits; whether each defect is there; the points where loops are cut; and then the multiplexers.
pub struct Chip {
    pub signals: usize,
    pub defects: usize,
    pub stores: Vec<Store>,
    /// For each cut point, what drives it.
    pub loops: Vec<Lit>,
    /// In evaluation order.
    pub muxes: Vec<Mux>,
    /// For each signal, what the tester sees.
    pub pins: Vec<Drive>,
    /// Each wire that has several drivers, with what is 1 when they fight.
    pub clashes: Vec<(WireId, Lit)>,
}

impl Chip {
    pub fn level(signal: usize) -> usize {
        Lit::CONSTANTS + 2 * signal
    }

    pub fn driving(signal: usize) -> usize {
        Self::level(signal) + 1
    }

    pub fn first_store(&self) -> usize {
        Self::level(self.signals)
    }

    pub fn first_defect(&self) -> usize {
        self.first_store() + self.stores.len()
    }

    pub fn first_loop(&self) -> usize {
        self.first_defect() + self.defects
    }

    /// The number of nodes that are not multiplexers.
    pub fn sources(&self) -> usize {
        self.first_loop() + self.loops.len()
    }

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

    /// Puts the multiplexers in evaluation order, cuts their loops, and drops those that only copy.
    fn sorted(mut self) -> Self {
        let first = self.sources();
        let (order, cuts) = evaluation_order(first, &self.muxes);
        let mut map: Vec<Lit> = (0..first + self.muxes.len()).map(Lit::of).collect();
        (first..).zip(&cuts).for_each(|(source, &node)| map[node] = Lit::of(source));
        self.loops = vec![Lit::UNKNOWN; cuts.len()];
        let (mut muxes, first_mux) = (Vec::new(), self.sources());
        for node in order {
            let mux = self.muxes[node - first].through(&map);
            let lit = mux.as_copy().unwrap_or_else(|| {
                muxes.push(mux);
                Lit::of(first_mux + muxes.len() - 1)
            });
            match cuts.binary_search(&node) {
                Ok(cut) => self.loops[cut] = lit,
                Err(_) => map[node] = lit,
            }
        }
        self.muxes = muxes;
        for store in &mut self.stores {
            (store.controls, store.data) = (store.controls.through(&map), store.data.through(&map));
        }
        for pin in &mut self.pins {
            *pin = Drive { value: pin.value.through(&map), floats: pin.floats.through(&map) };
        }
        self.clashes.iter_mut().for_each(|(_, clash)| *clash = clash.through(&map));
        self
    }
}

/// The nodes from `first` on, each after its operands; and, sorted, those that close a loop.
fn evaluation_order(first: usize, muxes: &[Mux]) -> (Vec<usize>, Vec<usize>) {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        New,
        Open,
        Done,
    }
    let mut visits = vec![Visit::New; muxes.len()];
    let (mut order, mut cuts, mut path) = (Vec::with_capacity(muxes.len()), Vec::new(), Vec::new());
    for root in 0..muxes.len() {
        if visits[root] == Visit::New {
            visits[root] = Visit::Open;
            path.push((root, 0));
        }
        while let Some((at, next)) = path.pop() {
            let Some(operand) = muxes[at].operands().get(next).copied() else {
                visits[at] = Visit::Done;
                order.push(first + at);
                continue;
            };
            path.push((at, next + 1));
            match operand.node().checked_sub(first).map(|below| (below, visits[below])) {
                Some((below, Visit::New)) => {
                    visits[below] = Visit::Open;
                    path.push((below, 0));
                }
                Some((below, Visit::Open)) => cuts.push(first + below),
                _ => {}
            }
        }
    }
    cuts.sort_unstable();
    cuts.dedup();
    (order, cuts)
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
