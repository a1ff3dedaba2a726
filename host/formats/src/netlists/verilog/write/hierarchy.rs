//! Sorts the instances and wires of a flat structure into modules, and names them there.
//!
//! Without [`Details::keep_hierarchy`](kensa_model::cells::Details) there is one module. With it,
//! each block is one again, and gains a port for each wire that has come to cross its border.

use super::names::{Spelling, bits, claim, fresh, literals};
use crate::Namer;
use crate::netlists::verilog::flatten::MAX_DEPTH;
use crate::netlists::verilog::outlines::is_array_key;
use kensa_model::cells::{Block, BlockPort, Direction, Structure, WireId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The level of the top module. That of a block is one more than its index.
pub const TOP: usize = 0;

/// An inner bus, or a signal that nothing uses.
pub struct Signal<'s> {
    pub path: &'s str,
    pub name: String,
    pub range: Option<(i32, i32)>,
    /// Those of its bits that are in use.
    pub wires: Vec<WireId>,
}

/// One module instance, with every name as an identifier.
#[derive(Default)]
pub struct Level<'s> {
    pub block: Option<&'s Block>,
    parent: usize,
    pub depth: usize,
    /// Its name in its parent.
    pub name: String,
    pub ports: Vec<BlockPort>,
    /// The single wires that it declares beside its ports.
    pub declared: Vec<WireId>,
    pub signals: Vec<Signal<'s>>,
    /// The wires that it spells as bits of `signals`.
    bus_bits: FxHashSet<WireId>,
    /// Each new output that shows one of those, with it.
    pub copies: Vec<(String, WireId)>,
    /// The index and name of each instance in it.
    pub instances: Vec<(usize, String)>,
    pub children: Vec<usize>,
    pub wires: FxHashMap<WireId, String>,
    namer: Namer,
}

impl Level<'_> {
    /// The name here of what has this path in the flat design.
    fn within<'p>(&self, path: &'p str) -> &'p str {
        let inner = self.block.and_then(|block| path.strip_prefix(&block.path)?.strip_prefix('/'));
        inner.filter(|name| !name.is_empty()).unwrap_or(path)
    }

    /// Whether something here has this name.
    pub fn has(&self, name: &str) -> bool {
        self.namer.has(name)
    }

    /// A new identifier for what has this path.
    fn local(&mut self, path: &str) -> String {
        let name = self.within(path);
        fresh(&mut self.namer, name)
    }

    fn add_port(&mut self, port: BlockPort) {
        for (&wire, name) in port.wires.iter().zip(bits(&port.name, port.range)) {
            self.wires.entry(wire).or_insert(name);
        }
        self.ports.push(port);
    }
}

pub struct Hierarchy<'s> {
    pub structure: &'s Structure,
    pub levels: Vec<Level<'s>>,
    literals: Vec<Option<&'static str>>,
    /// The level that each wire belongs to.
    homes: Vec<usize>,
    /// The levels that drive each wire; found only if there are blocks.
    drivers: FxHashMap<WireId, Vec<usize>>,
}

impl<'s> Hierarchy<'s> {
    pub fn new(structure: &'s Structure) -> Self {
        let (literals, homes) = (literals(structure), vec![TOP; structure.wires.len()]);
        let levels = vec![Level::default()];
        let mut this =
            Hierarchy { structure, levels, literals, homes, drivers: FxHashMap::default() };
        for port in &structure.ports {
            let name = fresh(&mut this.levels[TOP].namer, &port.name);
            let (direction, range, wires) = (port.direction, port.range, port.wires.clone());
            this.levels[TOP].add_port(BlockPort { name, direction, range, wires });
        }
        let places = match structure.details.keep_hierarchy {
            true => this.add_blocks(),
            false => vec![TOP; structure.instances.len()],
        };
        for (at, (instance, &place)) in structure.instances.iter().zip(&places).enumerate() {
            let level = &mut this.levels[place];
            let name =
                if instance.name.is_empty() { String::new() } else { level.local(&instance.name) };
            level.instances.push((at, name));
        }
        this.add_signals();
        for wire in (0..structure.wires.len()).map(WireId::new) {
            this.reach(this.homes[wire.index()], wire);
        }
        if this.levels.len() > 1 {
            for (instance, place) in structure.instances.iter().zip(places) {
                instance.pins.iter().flatten().for_each(|&wire| this.reach(place, wire));
            }
            (1..this.levels.len()).rev().for_each(|level| this.connect(level));
        }
        this
    }

    /// Makes a level of each block, finds the homes of the wires, and returns those of the instances.
    fn add_blocks(&mut self) -> Vec<usize> {
        let structure = self.structure;
        let mut places = vec![TOP; structure.instances.len()];
        let mut by_path = FxHashMap::default();
        for block in &structure.details.blocks {
            let parent =
                block.parent.map(|at| at + 1).filter(|&at| self.levels[at].depth <= MAX_DEPTH);
            let (parent, at) = (parent.unwrap_or(TOP), self.levels.len());
            let (name, depth) =
                (self.levels[parent].local(&block.path), self.levels[parent].depth + 1);
            let mut level = Level { block: Some(block), parent, depth, name, ..Level::default() };
            for port in &block.ports {
                let name = fresh(&mut level.namer, &port.name);
                level.add_port(BlockPort { name, ..port.clone() });
            }
            self.levels[parent].children.push(at);
            self.levels.push(level);
            places.get_mut(block.instances.clone()).unwrap_or_default().fill(at);
            self.homes.get_mut(block.wires.clone()).unwrap_or_default().fill(at);
            by_path.insert(block.path.as_str(), at);
        }
        // What was added after reading is named after what it stands beside.
        let by_name = |name: &str| {
            let found = name.rmatch_indices('/').find_map(|(at, _)| by_path.get(&name[..at]));
            found.copied().unwrap_or(TOP)
        };
        for (wire, (home, name)) in self.homes.iter_mut().zip(&structure.wires).enumerate() {
            if *home == TOP && !self.levels[TOP].wires.contains_key(&WireId::new(wire)) {
                *home = by_name(name);
            }
        }
        for (place, instance) in places.iter_mut().zip(&structure.instances) {
            *place = match (*place, instance.pins.first()) {
                (TOP, Some(Some(output))) if instance.name.is_empty() => self.homes[output.index()],
                (TOP, _) => by_name(&instance.name),
                (place, _) => place,
            };
            for (pin, wire) in structure.cell(instance).pins.iter().zip(&instance.pins) {
                if let Some(wire) =
                    wire.filter(|_| pin.direction == Direction::Output || pin.function.is_some())
                {
                    self.drivers.entry(wire).or_default().push(*place);
                }
            }
        }
        for port in structure.ports.iter().filter(|port| port.direction != Direction::Output) {
            port.wires.iter().for_each(|&wire| self.drivers.entry(wire).or_default().push(TOP));
        }
        places
    }

    /// Declares the inner buses and the unused signals. One whose name something else has taken
    /// is left out, and its bits are single wires.
    fn add_signals(&mut self) {
        let (structure, declarations) = (self.structure, &self.structure.details.declarations);
        let mut members: FxHashMap<&str, Vec<(i32, WireId)>> =
            declarations.keys().map(|path| (path.as_str(), Vec::new())).collect();
        for (wire, name) in (0..).map(WireId).zip(&structure.wires) {
            members.remove(name.as_str());
            if let Some((bus, index)) = split_bit(name) {
                members.get_mut(bus).into_iter().for_each(|bits| bits.push((index, wire)));
            }
        }
        members.retain(|path, _| !is_array_key(path));
        for (path, declaration) in declarations {
            let Some(bits) = members.remove(path.as_str()) else { continue };
            let block = declaration.block.filter(|&block| block < self.levels.len() - 1);
            let at = block.map_or(TOP, |block| block + 1);
            let (level, range) = (&mut self.levels[at], declaration.range);
            let wish = level.within(path);
            let Some(name) = claim(&mut level.namer, wish) else { continue };
            let (mut wires, mut seen) = (Vec::new(), FxHashSet::default());
            for (index, wire) in bits {
                let fits = range.is_some_and(|(left, right)| {
                    (left.min(right)..=left.max(right)).contains(&index)
                });
                let is_free = self.homes[wire.index()] == at && !level.wires.contains_key(&wire);
                if fits && is_free && seen.insert(index) {
                    level.wires.insert(wire, format!("{name}[{index}]"));
                    level.bus_bits.insert(wire);
                    wires.push(wire);
                }
            }
            level.signals.push(Signal { path, name, range, wires });
        }
    }

    fn is_within(&self, mut level: usize, outer: usize) -> bool {
        while self.levels[level].depth > self.levels[outer].depth {
            level = self.levels[level].parent;
        }
        level == outer
    }

    /// Gives `wire` a name in `level`, and ports all the way from its home.
    fn reach(&mut self, level: usize, wire: WireId) {
        if self.literals[wire.index()].is_some() || self.levels[level].wires.contains_key(&wire) {
            return;
        }
        let (path, home) = (&self.structure.wires[wire.index()], self.homes[wire.index()]);
        if !self.is_within(home, level) {
            self.reach(self.levels[level].parent, wire);
            return self.punch(level, wire);
        }
        let name = match level == home {
            true => self.levels[level].local(path),
            false => fresh(&mut self.levels[level].namer, &plain(path)),
        };
        self.levels[level].wires.insert(wire, name);
        self.levels[level].declared.push(wire);
        let mut inner = home;
        while inner != level {
            if !self.levels[inner].ports.iter().any(|port| port.wires.contains(&wire)) {
                self.punch(inner, wire);
            }
            inner = self.levels[inner].parent;
        }
    }

    /// Gives a level a new port for `wire`.
    fn punch(&mut self, level: usize, wire: WireId) {
        let drivers = self.drivers.get(&wire).map_or(&[][..], Vec::as_slice);
        let drives = |inside| drivers.iter().any(|&driver| self.is_within(driver, level) == inside);
        let direction = match (drives(true), drives(false)) {
            (true, false) => Direction::Output,
            (false, true) => Direction::Input,
            _ => Direction::Inout,
        };
        let level = &mut self.levels[level];
        level.declared.retain(|&declared| declared != wire);
        // A port cannot be a bit of a bus: an output copies the bit, and any other takes its place.
        let is_bit = level.bus_bits.contains(&wire);
        if is_bit && direction != Direction::Output {
            level.wires.remove(&wire);
        }
        let known = level.wires.get(&wire).filter(|_| !is_bit).cloned();
        let name = known.unwrap_or_else(|| {
            fresh(&mut level.namer, &plain(&self.structure.wires[wire.index()]))
        });
        if is_bit && direction == Direction::Output {
            level.copies.push((name.clone(), wire));
        }
        level.add_port(BlockPort { name, direction, range: None, wires: vec![wire] });
    }

    /// Names, in its parent, the wires on the ports of a level that are not open.
    fn connect(&mut self, level: usize) {
        let parent = self.levels[level].parent;
        for at in 0..self.levels[level].ports.len() {
            let wires = self.levels[level].ports[at].wires.clone();
            let leads_out = |wire: &WireId| {
                !self.is_within(self.homes[wire.index()], level)
                    || self.name(parent, *wire).is_some()
            };
            if wires.iter().any(leads_out) {
                wires.into_iter().for_each(|wire| self.reach(parent, wire));
            }
        }
    }

    /// How a level spells a wire, if it has it.
    pub fn name(&self, level: usize, wire: WireId) -> Option<&str> {
        self.literals[wire.index()]
            .or_else(|| self.levels[level].wires.get(&wire).map(String::as_str))
    }

    pub fn spelling(&self) -> Spelling {
        let reference = |wire: WireId| {
            let mut level =
                if self.literals[wire.index()].is_some() { TOP } else { self.homes[wire.index()] };
            let mut path = self.name(level, wire).unwrap_or_default().to_string();
            while level != TOP {
                path = format!("{}.{path}", self.levels[level].name);
                level = self.levels[level].parent;
            }
            path
        };
        let ports = self.levels[TOP].ports.iter().map(|port| port.name.clone()).collect();
        Spelling { ports, wires: (0..self.homes.len()).map(WireId::new).map(reference).collect() }
    }
}

/// The bus and the index in a name such as `a[3]`.
fn split_bit(name: &str) -> Option<(&str, i32)> {
    let (bus, index) = name.strip_suffix(']')?.rsplit_once('[')?;
    Some((bus, index.parse().ok()?))
}

/// The last part of a path, as a name that needs no escape.
fn plain(path: &str) -> String {
    let name = path.rsplit('/').next().unwrap_or(path).trim_end_matches(']');
    name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_")
}
