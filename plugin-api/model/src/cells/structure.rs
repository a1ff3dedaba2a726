//! A flat design of cell instances and wires.

use super::{BlockPort, Cell, CellKind, Details, Direction, Names};
use crate::{Gate, Netlist, index_type};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

index_type! {
    /// A wire of a [`Structure`]. Once lowered, it is the net with the same number.
    WireId
}

index_type! {
    /// A cell of a [`Structure`].
    CellId
}

/// A port of the design.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Port {
    /// Its name.
    pub name: String,
    /// Its direction.
    pub direction: Direction,
    /// The left and right index of a bus.
    pub range: Option<(i32, i32)>,
    /// Its bits, from the left. No wire belongs to two ports.
    pub wires: Vec<WireId>,
}

/// A cell in its place.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Instance {
    /// Its path, with `/` between levels; a primitive may have none.
    pub name: String,
    /// Its type.
    pub cell: CellId,
    /// The wire on each pin of the cell.
    pub pins: Vec<Option<WireId>>,
}

/// What is known of the ports beyond what their connections and names tell.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Constraints {
    /// Inputs that keep a value throughout the test.
    pub held: Vec<(WireId, bool)>,
    /// Inputs that patterns may set freely while they capture.
    pub free: Vec<WireId>,
    /// Clocks.
    pub clocks: Vec<WireId>,
    /// Scan enables, with the value that shifts.
    pub scan_enables: Vec<(WireId, bool)>,
    /// Outputs at which chains end.
    pub scan_outputs: Vec<WireId>,
    /// Test mode pins, with their values in test.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub modes: Vec<(WireId, bool)>,
}

/// A flat design of cell instances.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Structure {
    /// The top module's name.
    pub name: String,
    /// The name of each wire.
    pub wires: Vec<String>,
    /// The ports, in order.
    pub ports: Vec<Port>,
    /// The cells in use, and the rest of their libraries.
    pub cells: Vec<Cell>,
    /// The instances.
    pub instances: Vec<Instance>,
    /// Whether faults sit on cell pins and ports, instead of on stems and branches.
    pub pin_faults: bool,
    /// What the user and earlier passes said of the ports.
    pub constraints: Constraints,
    /// What its source said beyond the logic.
    #[serde(default, skip_serializing_if = "Details::is_empty")]
    pub details: Details,
}

impl Structure {
    /// An empty design.
    pub fn new(name: &str) -> Self {
        Structure { name: name.into(), ..Structure::default() }
    }

    /// The type of an instance.
    pub fn cell(&self, instance: &Instance) -> &Cell {
        &self.cells[instance.cell.index()]
    }

    /// The area of all instances, in the library's unit.
    pub fn area(&self) -> f64 {
        self.instances.iter().map(|instance| self.cell(instance).area as f64).sum::<f64>() / 1e3
    }

    /// The steps of all functions of all instances: a bound on the work of lowering.
    pub(super) fn work(&self) -> usize {
        let size = |cell: &Cell| cell.functions().map(|function| function.size()).sum();
        let sizes: Vec<usize> = self.cells.iter().map(size).collect();
        self.instances.iter().fold(0, |sum, it| sum.saturating_add(sizes[it.cell.index()]))
    }

    /// Checks every index and name.
    pub fn validate(&self) -> Result<(), String> {
        let exists = |wire: &WireId| wire.index() < self.wires.len();
        if let Some(cell) = self.cells.iter().find(|cell| !cell.is_sound()) {
            return Err(format!("the cell `{}` is malformed or too large", cell.name));
        }
        let pins = self.cells.iter().flat_map(|cell| &cell.pins).map(|pin| &pin.name);
        let instances = self.instances.iter().map(|it| &it.name).filter(|name| !name.is_empty());
        let types = self.cells.iter().map(|it| &it.name);
        let ports = self.ports.iter().map(|it| &it.name);
        let mut names = self.wires.iter().chain(pins).chain(instances).chain(types).chain(ports);
        names.try_for_each(|name| Netlist::check_name(name))?;
        for instance in &self.instances {
            let cell = self.cells.get(instance.cell.index());
            let fits = cell.is_some_and(|cell| cell.pins.len() == instance.pins.len());
            if !fits || !instance.pins.iter().flatten().all(exists) {
                return Err(format!("the instance `{}` does not fit its cell", instance.name));
            }
        }
        let mut seen = FxHashSet::default();
        for port in &self.ports {
            let distinct = port.wires.iter().all(|wire| exists(wire) && seen.insert(*wire));
            if width(port.range) != port.wires.len() as u64 || !distinct {
                return Err(format!("the port `{}` does not have wires of its own", port.name));
            }
        }
        let Constraints { held, free, clocks, scan_enables, scan_outputs, modes } =
            &self.constraints;
        let valued = held.iter().chain(scan_enables).chain(modes).map(|(wire, _)| wire);
        if !valued.chain(free).chain(clocks).chain(scan_outputs).all(|wire| seen.contains(wire)) {
            return Err("a constraint is not on a port".into());
        }
        for (at, block) in self.details.blocks.iter().enumerate() {
            let whole = |port: &BlockPort| {
                width(port.range) == port.wires.len() as u64 && port.wires.iter().all(exists)
            };
            if block.parent.is_some_and(|parent| parent >= at) || !block.ports.iter().all(whole) {
                return Err(format!("the block `{}` does not fit the design", block.path));
            }
        }
        Ok(())
    }
}

fn width(range: Option<(i32, i32)>) -> u64 {
    range.map_or(1, |(left, right)| u64::from(left.abs_diff(right)) + 1)
}

/// Adds to a structure, keeping its names distinct.
pub struct Editor {
    /// The design so far.
    pub structure: Structure,
    /// The names of wires, ports and instances, which share one scope.
    pub names: Names,
    cells: FxHashMap<String, CellId>,
    primitives: FxHashMap<(Gate, usize), CellId>,
}

impl Editor {
    /// Starts from `structure`.
    pub fn new(structure: Structure) -> Self {
        let instances = structure.instances.iter().map(|instance| &instance.name);
        let ports = structure.ports.iter().map(|port| &port.name);
        let names = Names::avoiding(structure.wires.iter().chain(instances).chain(ports));
        let cells = (0..).zip(&structure.cells).map(|(at, cell)| (cell.name.clone(), CellId(at)));
        Editor { cells: cells.collect(), structure, names, primitives: FxHashMap::default() }
    }

    /// A new wire, named `wish` or nearly.
    pub fn wire(&mut self, wish: &str) -> WireId {
        self.structure.wires.push(self.names.fresh(wish));
        WireId::new(self.structure.wires.len() - 1)
    }

    /// Makes a wire into a one-bit port of the same name.
    pub fn expose(&mut self, wire: WireId, direction: Direction) {
        let name = self.structure.wires[wire.index()].clone();
        self.structure.ports.push(Port { name, direction, range: None, wires: vec![wire] });
    }

    /// A new one-bit port.
    pub fn port(&mut self, wish: &str, direction: Direction) -> WireId {
        let wire = self.wire(wish);
        self.expose(wire, direction);
        wire
    }

    /// The cell of this name.
    pub fn find_cell(&self, name: &str) -> Option<CellId> {
        self.cells.get(name).copied()
    }

    /// Adds a cell, which from now on answers to its name.
    pub fn add_cell(&mut self, cell: Cell) -> CellId {
        let id = CellId::new(self.structure.cells.len());
        self.cells.insert(cell.name.clone(), id);
        self.structure.cells.push(cell);
        id
    }

    /// Adds a cell unless it is there already; renames it if another has its name.
    pub fn own_cell(&mut self, mut cell: Cell) -> CellId {
        while let Some(id) = self.find_cell(&cell.name) {
            let known = &self.structure.cells[id.index()];
            if (&known.pins, &known.storage) == (&cell.pins, &cell.storage) {
                return id;
            }
            cell.name.push('_');
        }
        self.add_cell(cell)
    }

    /// Adds an instance, named `wish` or nearly, and returns its index.
    pub fn instance(&mut self, wish: &str, cell: CellId, pins: Vec<Option<WireId>>) -> usize {
        let name = if wish.is_empty() { String::new() } else { self.names.fresh(wish) };
        self.structure.instances.push(Instance { name, cell, pins });
        self.structure.instances.len() - 1
    }

    /// Drives `output` with a primitive gate. A buffer without a name is a plain connection.
    pub fn gate(&mut self, name: &str, gate: Gate, output: WireId, inputs: &[WireId]) {
        let key = (gate, inputs.len());
        let known = self.primitives.get(&key).copied();
        let cell = known.unwrap_or_else(|| self.add_cell(Cell::primitive(gate, inputs.len())));
        self.primitives.insert(key, cell);
        self.instance(
            name,
            cell,
            [&output].into_iter().chain(inputs).map(|&it| Some(it)).collect(),
        );
    }
}

impl Instance {
    /// Whether it only joins two wires, as `assign a = b` does.
    pub fn is_connection(&self, cell: &Cell) -> bool {
        self.name.is_empty() && cell.kind == CellKind::Primitive(Gate::Buf)
    }
}
