//! Flattens a hierarchy of modules into instances of cells.

use super::ast::{Connection, Expr, Item, Module, Refusal};
use super::models;
use super::signals::{Built, Flat, MAX_PARTS, Scope, problem};
use crate::did_you_mean;
use crate::libraries::liberty::Library;
use crate::netlists::{matches_pattern, yosys_cells};
use kensa_model::cells::{
    Cell, CellId, CellKind, Direction, Editor, Pin, Port, Structure, WireId, supply_level,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// How deep the hierarchy may go.
const MAX_DEPTH: usize = 128;

/// All that a name in an instance can refer to, the first that has it winning.
pub struct Definitions<'m, 'a> {
    pub black_boxes: &'m [String],
    pub library: &'m Library,
    pub modules: FxHashMap<&'a str, &'m Module<'a>>,
}

/// A refusal, and the index of the file that it is about.
pub type Placed = (usize, Refusal);

/// The flat design under `top`, and warnings.
pub fn flatten(
    top: &Module<'_>,
    known: &Definitions<'_, '_>,
) -> Result<(Structure, Vec<Placed>), Placed> {
    let mut flattener = Flattener::new(top, known, MAX_PARTS);
    flattener.measure(top, 0, &mut FxHashMap::default())?;
    known.library.cells().for_each(|cell| _ = flattener.flat.editor.add_cell(cell.clone()));
    let mut models: Vec<&Module<'_>> = known.modules.values().copied().collect();
    models.sort_by_key(|module| (module.file, module.line, module.name));
    for module in models.into_iter().filter(|it| it.name != top.name && it.could_be_cell()) {
        let own = module.file == top.file;
        let hidden = known.library.has(module.name) || flattener.is_boxed(module.name);
        if !hidden && (!own || module.marked || module.stores()) {
            let kind = if own { CellKind::Defined } else { CellKind::Library };
            let inside = Flattener::new(module, known, models::MAX_PARTS).run(module).ok();
            let cell = inside.and_then(|(inside, _)| models::cell(&inside, kind));
            cell.map(|cell| flattener.flat.editor.add_cell(cell));
        }
    }
    flattener.run(top)
}

struct Flattener<'d, 'm, 'a> {
    known: &'d Definitions<'m, 'a>,
    flat: Flat,
    warnings: Vec<Placed>,
    /// The file and line being worked on.
    place: (usize, usize),
    /// Cells that nothing defines, with the place of their first instance.
    missing: BTreeMap<String, (usize, usize)>,
    /// The cell made for each list of pins on an instance without a model.
    outlines: FxHashMap<(String, Vec<(String, usize)>), CellId>,
}

impl<'d, 'm, 'a> Flattener<'d, 'm, 'a> {
    fn new(top: &Module<'_>, known: &'d Definitions<'m, 'a>, room: usize) -> Self {
        let flat = Flat::new(Editor::new(Structure::new(top.name)), room);
        let (warnings, missing, outlines) = Default::default();
        Flattener { known, flat, warnings, place: (top.file, top.line), missing, outlines }
    }

    fn placed(&self, refusal: Refusal) -> Placed {
        let line = if refusal.line == 0 { self.place.1 } else { refusal.line };
        (self.place.0, Refusal { line, ..refusal })
    }

    fn warn(&mut self, message: String) {
        if self.warnings.len() < 1000 {
            self.warnings.push(self.placed(Refusal { line: 0, message, behavioural: false }));
        }
    }

    fn is_boxed(&self, name: &str) -> bool {
        self.known.black_boxes.iter().any(|pattern| matches_pattern(pattern, name))
    }

    /// Counts the items under `module`, to refuse a runaway hierarchy before building any of it.
    fn measure<'n>(
        &self,
        module: &Module<'n>,
        depth: usize,
        sizes: &mut FxHashMap<String, usize>,
    ) -> Result<usize, Placed> {
        let refuse =
            |message| (module.file, Refusal { line: module.line, message, behavioural: false });
        if depth > MAX_DEPTH {
            let name = module.name;
            return Err(refuse(format!(
                "`{name}` contains itself, or lies over {MAX_DEPTH} levels deep"
            )));
        }
        let mut size = module.items.len();
        for (_, item) in module.items.iter().filter(|_| module.refusal.is_none()) {
            let Item::Instance { module: name, .. } = item else { continue };
            let Some(inner) = self.known.modules.get(name) else { continue };
            if !sizes.contains_key(*name) {
                let opaque = self.known.library.has(name) || self.is_boxed(name);
                let size = if opaque { 0 } else { self.measure(inner, depth + 1, sizes)? };
                sizes.insert(name.to_string(), size);
            }
            size += sizes[*name];
            if size > MAX_PARTS {
                return Err(refuse(format!(
                    "flattened, this is over the limit of {MAX_PARTS} parts"
                )));
            }
        }
        Ok(size)
    }

    fn run(mut self, top: &Module<'_>) -> Result<(Structure, Vec<Placed>), Placed> {
        let mut scope = Scope { module: top, prefix: String::new(), wires: FxHashMap::default() };
        for &name in top.ports.iter().filter(|_| top.refusal.is_none()) {
            let signal = top.signals[name];
            let bits = scope.bits(&mut self.flat, &Expr::Name(name));
            let wires = bits.map_err(|it| self.placed(it))?.into_iter().rev().collect();
            let direction = signal.direction.unwrap_or(Direction::Input);
            // The name of a single bit is its wire's, and taken already.
            signal.range.map(|_| self.flat.editor.names.fresh(name));
            let port = Port { name: name.into(), direction, range: signal.range, wires };
            self.flat.editor.structure.ports.push(port);
        }
        self.body(&mut scope, 0).map_err(|refusal| self.placed(refusal))?;
        if let Some(&first) = self.missing.values().min() {
            self.place = first;
            let message = self.describe_missing();
            return Err(self.placed(Refusal { line: 0, message, behavioural: false }));
        }
        let mut structure = self.flat.editor.structure;
        // A cell may have gained supply pins since its first instances were placed.
        for instance in &mut structure.instances {
            instance.pins.resize(structure.cells[instance.cell.index()].pins.len(), None);
        }
        let is_part = |cell: &Cell| match cell.kind {
            CellKind::Defined => cell.storage.is_none() && !cell.name.starts_with("kensa_"),
            kind => kind == CellKind::Library,
        };
        structure.pin_faults = structure.instances.iter().any(|it| is_part(structure.cell(it)));
        Ok((structure, self.warnings))
    }

    fn describe_missing(&self) -> String {
        const SHOWN: usize = 12;
        let names: Vec<&str> = self.missing.keys().map(String::as_str).take(SHOWN).collect();
        let more = self.missing.len() - names.len();
        let cells = self.flat.editor.structure.cells.iter().map(|cell| cell.name.as_str());
        format!(
            "unknown cell{} `{}`{}; add the Liberty file or Verilog model to the inputs, or pass \
             `--black-box {}` to take its outputs as unknown{}",
            if names.len() > 1 { "s" } else { "" },
            names.join("`, `"),
            if more > 0 { format!(" and {more} more") } else { String::new() },
            names[0],
            if names.len() == 1 { did_you_mean(names[0], cells) } else { String::new() },
        )
    }

    fn body(&mut self, scope: &mut Scope<'_, '_>, depth: usize) -> Built<()> {
        let module = scope.module;
        self.place = (module.file, module.line);
        if let Some(refusal) = &module.refusal {
            return Err(refusal.clone());
        }
        if depth > MAX_DEPTH {
            return problem(format!("the hierarchy is over {MAX_DEPTH} levels deep"));
        }
        for (line, item) in &module.items {
            self.place = (module.file, *line);
            self.flat.spend(1)?;
            match item {
                Item::Assign(target, value) => scope.assign(&mut self.flat, target, value),
                Item::Gate(word, name, pins) => scope.primitive(&mut self.flat, word, name, pins),
                Item::Register(register) => scope.register(&mut self.flat, register),
                Item::Instance { module, name, pins } => {
                    let path = format!("{}{name}", scope.prefix);
                    self.instance(scope, module, &path, pins, depth)
                }
            }?;
        }
        Ok(())
    }

    fn instance<'n>(
        &mut self,
        scope: &mut Scope<'_, 'n>,
        name: &str,
        path: &str,
        pins: &[Connection<'n>],
        depth: usize,
    ) -> Built<()> {
        kensa_model::Netlist::check_name(path).or_else(problem)?;
        let module = self.known.modules.get(name).copied();
        if self.is_boxed(name) {
            return self.outline(scope, name, path, pins, CellKind::BlackBox);
        }
        let editor = &mut self.flat.editor;
        let cell = editor.find_cell(name);
        if let Some(cell) = cell.or_else(|| yosys_cells::cell(name).map(|it| editor.add_cell(it))) {
            return self.cell(scope, cell, path, pins);
        }
        if let Some(reason) = self.known.library.refusal(name).filter(|_| module.is_none()) {
            return problem(format!(
                "the cell `{name}` cannot be modelled: {reason}; add a Verilog model of it, or pass \
                 `--black-box {name}` to take its outputs as unknown"
            ));
        }
        match module {
            Some(module) if module.refusal.is_some() || !module.items.is_empty() => {
                self.module(scope, module, path, pins, depth)
            }
            Some(module) => {
                let drives =
                    |port: &&str| module.signals[port].direction == Some(Direction::Output);
                let silent = !module.ports.iter().any(drives);
                self.outline(
                    scope,
                    name,
                    path,
                    pins,
                    if silent { CellKind::Physical } else { CellKind::BlackBox },
                )
            }
            None if is_physical(name, pins) => {
                self.outline(scope, name, path, pins, CellKind::Physical)
            }
            None => {
                self.missing.entry(name.into()).or_insert(self.place);
                Ok(())
            }
        }
    }

    /// The bits on a port of `width` bits; an output may get fewer.
    fn connected<'n>(
        &mut self,
        scope: &mut Scope<'_, 'n>,
        value: &Expr<'n>,
        port: (&str, Direction, usize),
    ) -> Built<Vec<WireId>> {
        let (name, direction, width) = port;
        let given = scope.width(value);
        if given != width && !matches!(value, Expr::Constant(_)) {
            self.warn(format!("the port `{name}` has {width} bits, and is given {given}"));
        }
        match direction {
            Direction::Output => scope
                .target(&mut self.flat, value)
                .map(|bits| bits.into_iter().take(width).collect()),
            _ => scope.sized(&mut self.flat, value, width),
        }
    }

    fn module<'n>(
        &mut self,
        scope: &mut Scope<'_, 'n>,
        module: &Module<'_>,
        path: &str,
        pins: &[Connection<'n>],
        depth: usize,
    ) -> Built<()> {
        let mut inner = Scope { module, prefix: format!("{path}/"), wires: FxHashMap::default() };
        for (at, (name, value)) in pins.iter().enumerate().filter(|_| module.refusal.is_none()) {
            let port = name.or(module.ports.get(at).copied());
            let port = port.and_then(|name| module.signals.get_key_value(name));
            let Some((&port, signal)) = port.filter(|(_, it)| it.direction.is_some()) else {
                return problem(no_such_pin(module.name, *name, module.ports.iter().copied()));
            };
            let Some(value) = value else { continue };
            let direction = signal.direction.unwrap_or(Direction::Input);
            let bits = self.connected(scope, value, (port, direction, signal.width()))?;
            for (bit, wire) in bits.into_iter().enumerate() {
                if inner.wires.insert((port, bit), wire).is_some() {
                    return problem(format!("the port `{port}` is connected twice; keep one"));
                }
            }
        }
        self.body(&mut inner, depth + 1)
    }

    fn cell<'n>(
        &mut self,
        scope: &mut Scope<'_, 'n>,
        id: CellId,
        path: &str,
        pins: &[Connection<'n>],
    ) -> Built<()> {
        let mut wires = Vec::new();
        for (at, (name, value)) in pins.iter().enumerate() {
            let cell = &mut self.flat.editor.structure.cells[id.index()];
            let known = name.map_or((at < cell.pins.len()).then_some(at), |name| cell.pin(name));
            let pin = match (known, name) {
                (Some(pin), _) => pin,
                (_, Some(name)) if supply_level(name).is_some() && cell.pins.len() < 256 => {
                    cell.add_pin(Pin::new(name, Direction::Power))
                }
                _ => {
                    return problem(no_such_pin(
                        &cell.name,
                        *name,
                        cell.pins.iter().map(|it| &*it.name),
                    ));
                }
            };
            let Pin { name, direction, .. } = cell.pins[pin].clone();
            // The bits of a bus are neighbours that share a name, the most significant first.
            let width = cell.pins[pin..].iter().take_while(|bit| bit.name == name).count();
            let Some(value) = value.as_ref().filter(|it| !it.is_floating()) else { continue };
            let bits = self.connected(scope, value, (&name, direction, width))?;
            wires.resize(wires.len().max(pin + width), None);
            for (place, wire) in wires[pin..pin + width].iter_mut().rev().zip(bits) {
                if place.replace(wire).is_some() {
                    return problem(format!("the pin `{name}` is connected twice; keep one"));
                }
            }
        }
        self.flat.editor.instance(path, id, wires);
        Ok(())
    }

    /// Places an instance whose pins are known only from its connections.
    fn outline<'n>(
        &mut self,
        scope: &mut Scope<'_, 'n>,
        name: &str,
        path: &str,
        pins: &[Connection<'n>],
        kind: CellKind,
    ) -> Built<()> {
        let (mut shape, mut wires) = (Vec::new(), Vec::new());
        for (at, (pin, value)) in pins.iter().enumerate() {
            let bits = value.as_ref().map(|it| scope.bits(&mut self.flat, it)).transpose()?;
            let bits = bits.map_or(vec![None], |bits| bits.into_iter().rev().map(Some).collect());
            shape.push((pin.map_or(at.to_string(), String::from), bits.len()));
            wires.extend(bits);
        }
        let cells = &mut self.flat.editor.structure.cells;
        let id = *self.outlines.entry((name.into(), shape)).or_insert_with_key(|(_, shape)| {
            let pins = shape.iter().flat_map(|(pin, width)| {
                let direction = supply_level(pin).map_or(Direction::Inout, |_| Direction::Power);
                vec![Pin::new(pin, direction); *width]
            });
            cells.push(Cell::new(name, kind, pins.collect()));
            CellId::new(cells.len() - 1)
        });
        self.flat.editor.instance(path, id, wires);
        Ok(())
    }
}

fn no_such_pin<'p>(cell: &str, pin: Option<&str>, pins: impl Iterator<Item = &'p str>) -> String {
    let pins: Vec<&str> = pins.collect();
    let listed = pins[..pins.len().min(16)].join(", ");
    match pin {
        Some(pin) => {
            format!("`{cell}` has no pin `{pin}`; it has {listed}{}", did_you_mean(pin, &pins))
        }
        None => format!("`{cell}` has only {} pins; remove a connection", pins.len()),
    }
}

/// Whether an undefined cell is named like one without logic, and has no signal to drive.
fn is_physical(name: &str, pins: &[Connection<'_>]) -> bool {
    let name = name.to_lowercase();
    let named = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let signals = pins.iter().filter(|(pin, _)| pin.and_then(supply_level).is_none()).count();
    signals == 0 && named(&["fill", "tap", "decap", "dcap", "endcap", "corner"])
        || signals <= 1 && named(&["diode", "antenna"])
}
