//! Connects the instances of modules, cells and black boxes, and arrays of them.

use super::ast::{Connection, Expr, Extras, Module};
use super::constants::{Given, list};
use super::flatten::{Defparams, Flattener, MAX_DEPTH};
use super::scope::{Built, Scope, problem};
use super::signals::Drive;
use super::statements::elements;
use crate::did_you_mean;
use kensa_model::Netlist;
use kensa_model::cells::{
    Block, BlockPort, Cell, CellId, CellKind, Direction, Pin, WireId, supply_level,
};
use rustc_hash::{FxHashMap, FxHashSet};

/// One statement's instance, or array of instances.
struct Placing<'p, 'a> {
    /// The path of each, from the right of the array.
    paths: Vec<String>,
    pins: &'p [Connection<'a>],
    attributes: &'a str,
    given: Vec<Given<'a>>,
    /// The `defparam`s that reach further in.
    defparams: Defparams<'a>,
}

/// A port, as its connection sees it.
#[derive(Clone, Copy)]
struct Socket<'n> {
    name: &'n str,
    direction: Direction,
    width: usize,
    signed: bool,
}

/// The bits of a connection that go to the instance with this number in its array.
fn share(bits: &[Option<WireId>], width: usize, copy: usize) -> &[Option<WireId>] {
    if bits.len() > width { &bits[copy * width..][..width] } else { bits }
}

impl<'a> Flattener<'_, '_, 'a> {
    pub fn instance(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        (kind, name): (&'a str, &str),
        pins: &[Connection<'a>],
        extras: &Extras<'a>,
        reached: Vec<(Vec<&'a str>, Given<'a>)>,
    ) -> Built<()> {
        let path = [scope.prefix(), name].concat();
        Netlist::check_name(&path).or_else(problem)?;
        let module = self.known.module(scope.module.file, kind);
        let completed =
            extras.wildcard.then(|| self.complete(scope, kind, module, pins)).transpose()?;
        let mut placing = Placing {
            paths: elements(&path, scope.range(&extras.array)?),
            pins: completed.as_deref().unwrap_or(pins),
            attributes: extras.attributes,
            given: extras
                .overrides
                .iter()
                .map(|value| scope.overriding(value))
                .collect::<Built<_>>()?,
            defparams: Defparams::default(),
        };
        self.flat.spend(placing.paths.len() * (pins.len() / 4 + 1))?;
        reached.into_iter().try_for_each(|(path, value)| placing.redefine(module, &path, value))?;
        if self.known.is_boxed(kind) {
            return self.outline(scope, (kind, module), &placing, CellKind::BlackBox);
        }
        if let Some(cell) = self.find_cell(kind, module, &placing.given)? {
            return self.cell(scope, cell, module, &placing, extras);
        }
        match (module, self.known.library.refusal(kind)) {
            (Some(module), _) if self.known.needs_synthesis(module) => {
                let variant = (kind.to_string(), list(&placing.given));
                let Some(&gates) = self.known.synthesised.get(&variant) else {
                    self.needs.insert(variant);
                    return Ok(());
                };
                placing.given.clear();
                self.module(scope, (kind, gates), &placing)
            }
            (Some(module), _) if module.is_empty() => {
                let silent =
                    (0..module.ports.len()).all(|at| module.direction(at) != Direction::Output);
                let role = if silent { CellKind::Physical } else { CellKind::BlackBox };
                self.outline(scope, (kind, Some(module)), &placing, role)
            }
            (Some(module), _) => self.module(scope, (kind, module), &placing),
            (None, Some(reason)) => problem(format!(
                "the cell `{kind}` cannot be modelled: {reason}; add a Verilog model of it, or pass \
                 `--black-box {kind}` to take its outputs as unknown"
            )),
            _ if is_physical(kind, pins) => {
                self.outline(scope, (kind, None), &placing, CellKind::Physical)
            }
            _ => {
                self.missing.entry(kind.into()).or_insert(self.flat.place);
                Ok(())
            }
        }
    }

    /// `pins`, and a connection to its namesake for each port that they leave to `.*`.
    fn complete(
        &self,
        scope: &Scope<'_, 'a>,
        kind: &str,
        module: Option<&Module<'a>>,
        pins: &[Connection<'a>],
    ) -> Built<Vec<Connection<'a>>> {
        let editor = &self.flat.editor;
        let cell = editor.find_cell(kind).map(|id| &editor.structure.cells[id.index()]);
        let ports: Vec<&str> = match (module, cell) {
            (Some(module), _) => module.ports.clone(),
            (_, Some(cell)) => cell
                .pins
                .iter()
                .filter(|pin| pin.direction != Direction::Power)
                .map(|pin| &*pin.name)
                .collect(),
            _ => return problem(format!("`.*` needs the ports of `{kind}`; add its model")),
        };
        let mut listed: FxHashSet<&str> = pins.iter().filter_map(|pin| pin.0).collect();
        let mut pins = pins.to_vec();
        for port in ports.into_iter().filter(|port| listed.insert(port)) {
            let Some(name) = scope.declared(port) else {
                return problem(format!("`.*` finds no signal named `{port}`; connect that port"));
            };
            pins.push((Some(name), Some(Expr::Name(name))));
        }
        Ok(pins)
    }

    /// The bits on a port of `copies` instances: one share for all, or one for each. An open bit
    /// has no wire.
    fn connected(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        value: &Expr<'a>,
        socket: &Socket<'_>,
        copies: usize,
    ) -> Built<Vec<Option<WireId>>> {
        let (Socket { name, direction, mut width, signed }, flat) = (*socket, &mut self.flat);
        let given = scope.width(value)?;
        if copies > 1 && given == width * copies {
            width = given;
        } else if copies > 1 && given != width {
            let all = width * copies;
            return problem(format!(
                "the port `{name}` of this array takes {width} or {all} bits, not {given}"
            ));
        } else if given != width && !scope.is_constant(value) {
            flat.warn(format!("the port `{name}` has {width} bits, and is given {given}"));
        }
        let two_way =
            direction == Direction::Inout && value.is_target() && !scope.is_constant(value);
        if direction == Direction::Output || two_way {
            if scope.is_constant(value) && scope.constant(value)?.iter().all(|&bit| bit == b'z') {
                return Ok(vec![None; width]);
            }
            let wires = scope.target(flat, value)?;
            for &spare in wires.iter().skip(width).filter(|_| !two_way) {
                let fill = if signed && width > 0 { wires[width - 1] } else { flat.constant(b'0') };
                scope.apply(flat, Drive::On(fill), spare, None);
            }
            return Ok((0..width).map(|bit| wires.get(bit).copied()).collect());
        }
        // Unlike an assignment, a port does not widen the operands of what it is given.
        let own = if matches!(value, Expr::Fill(_)) { width } else { given.min(width) };
        let mut drives = scope.drives(flat, value, own)?;
        let sign = drives.last().copied().filter(|_| own < width && scope.is_signed(value));
        drives.resize_with(width, || sign.unwrap_or_else(|| Drive::On(flat.constant(b'0'))));
        let drives = drives.into_iter();
        Ok(drives
            .map(|drive| (!matches!(drive, Drive::Off)).then(|| scope.carrier(flat, drive)))
            .collect())
    }

    fn module(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        (kind, module): (&str, &Module<'a>),
        placing: &Placing<'_, 'a>,
    ) -> Built<()> {
        if let Some(refusal) = &module.refusal {
            self.flat.place = (module.file, module.line);
            let mut refusal = refusal.clone();
            if module.marked {
                refusal.message +=
                    &format!("; give a Liberty file for `{kind}`, or pass `--black-box {kind}`");
            }
            return Err(refusal);
        }
        if self.depth > MAX_DEPTH {
            return problem(format!("the hierarchy is over {MAX_DEPTH} levels deep"));
        }
        if module.marked {
            self.flat.warn(format!("the model of `{kind}` is no cell that Kensa can hold, so its contents take its place"));
        }
        let place = self.flat.place;
        let mut connections = None;
        for (copy, path) in placing.paths.iter().enumerate().rev() {
            let mut inner = Scope::new(module, format!("{path}/"), &placing.given, &mut self.flat)?;
            if connections.is_none() {
                connections = Some(self.connections(scope, &inner, placing)?);
            }
            let structure = &self.flat.editor.structure;
            let mut block = Block::default();
            (block.wires.start, block.instances.start) =
                (structure.wires.len(), structure.instances.len());
            (block.path, block.module) = (path.clone(), module.name.into());
            if module.name.starts_with("$paramod") {
                block.module = module.name.split('\\').nth(1).unwrap_or(kind).into();
            }
            (block.parent, block.attributes) = (self.block, module.attributes.into());
            for (at, bits) in connections.iter().flatten().enumerate() {
                let width = inner.width(&module.port(at))?;
                block.ports.extend(self.bind(&mut inner, at, share(bits, width, copy))?);
            }
            self.flat.note_attributes(path.clone(), placing.attributes);
            let blocks = &mut self.flat.editor.structure.details.blocks;
            let (at, outer) = (blocks.len(), self.block.replace(blocks.len()));
            blocks.push(block);
            self.depth += 1;
            self.body(&mut inner, placing.defparams.clone())?;
            (self.depth, self.block, self.flat.place) = (self.depth - 1, outer, place);
            let structure = &mut self.flat.editor.structure;
            let block = &mut structure.details.blocks[at];
            (block.wires.end, block.instances.end) =
                (structure.wires.len(), structure.instances.len());
        }
        Ok(())
    }

    /// The outer bits on each port of a module.
    fn connections(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        inner: &Scope<'_, 'a>,
        placing: &Placing<'_, 'a>,
    ) -> Built<Vec<Vec<Option<WireId>>>> {
        let module = inner.module;
        let by_name: FxHashMap<&str, usize> = module.ports.iter().copied().zip(0..).collect();
        let mut connections = vec![Vec::new(); module.ports.len()];
        let (apart, mut seen) = (self.known.keep_hierarchy, FxHashSet::default());
        for (at, (name, value)) in placing.pins.iter().enumerate() {
            let port = name
                .map_or((at < module.ports.len()).then_some(at), |name| by_name.get(name).copied());
            let Some(port) = port else {
                return problem(no_such_pin(module.name, *name, module.ports.iter().copied()));
            };
            let Some(value) = value else { continue };
            let (name, expression) = (module.ports[port], module.port(port));
            let (width, signed) = (inner.width(&expression)?, inner.is_signed(&expression));
            let socket = Socket { name, direction: module.direction(port), width, signed };
            let mut bits = self.connected(scope, value, &socket, placing.paths.len())?;
            // Inside a module that is to be written back, ports that are tied must stay apart.
            for wire in
                bits.iter_mut().flatten().filter(|_| apart && socket.direction == Direction::Input)
            {
                if !seen.insert(*wire) || self.flat.is_constant(*wire) {
                    let copy = scope.spare_wire(&mut self.flat);
                    scope.apply(
                        &mut self.flat,
                        Drive::On(std::mem::replace(wire, copy)),
                        copy,
                        None,
                    );
                }
            }
            if !std::mem::replace(&mut connections[port], bits).is_empty() {
                return problem(format!("the port `{name}` is connected twice; keep one"));
            }
        }
        Ok(connections)
    }

    /// Makes the signals on a port of one instance the wires outside it.
    fn bind(
        &mut self,
        inner: &mut Scope<'_, 'a>,
        at: usize,
        bits: &[Option<WireId>],
    ) -> Built<Option<BlockPort>> {
        let (module, flat) = (inner.module, &mut self.flat);
        let (places, direction) = (inner.places(&module.port(at))?, module.direction(at));
        let mut wires = Vec::new();
        for (bit, &place) in places.iter().enumerate().rev() {
            let outer = bits.get(bit).copied().flatten();
            let wire = outer.unwrap_or_else(|| inner.wire(flat, place.0, place.1));
            inner.bind(place, wire).into_iter().for_each(|other| flat.join([wire, other]));
            if outer.is_none() && direction == Direction::Input {
                flat.pending.floating.push(wire);
                module
                    .open_level
                    .into_iter()
                    .for_each(|high| flat.net_type(if high { "tri1" } else { "tri0" }, wire));
            }
            wires.push(wire);
        }
        let name = Some(module.ports[at]).filter(|name| !name.is_empty());
        let range = match module.port_expressions.contains_key(&at) {
            true => (wires.len() > 1).then_some((wires.len() as i32 - 1, 0)),
            false => inner.range_of(module.ports[at])?,
        };
        let name = name.map_or_else(|| format!("port{}", at + 1), String::from);
        if let Some(attributes) = module.signal_attributes.get(&*name) {
            flat.note_attributes([inner.prefix(), &name].concat(), attributes);
        }
        Ok((!wires.is_empty()).then_some(BlockPort { name, direction, range, wires }))
    }

    /// The name of the pin of a cell at this position in a list of connections.
    fn positional(&mut self, id: CellId, model: Option<&Module<'a>>, at: usize) -> Built<String> {
        let cell = &self.flat.editor.structure.cells[id.index()];
        let listed = || cell.pins.chunk_by(|a, b| a.name == b.name).map(|bus| bus[0].name.as_str());
        let model = model.filter(|model| !model.ports.is_empty());
        let names: Vec<&str> =
            model.map_or_else(|| listed().collect(), |model| model.ports.clone());
        let Some(name) = names.get(at).map(|name| name.to_string()) else {
            return problem(no_such_pin(&cell.name, None, names.into_iter()));
        };
        if model.is_none() && self.guessed.insert(id) {
            let message = format!(
                "the pins of `{}` go by position, and no Verilog model gives their order; guessing \
                 ({}). Add the model, or connect them by name",
                cell.name,
                names.join(", ")
            );
            self.flat.warn(message);
        }
        Ok(name)
    }

    fn cell(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        id: CellId,
        model: Option<&Module<'a>>,
        placing: &Placing<'_, 'a>,
        extras: &Extras<'a>,
    ) -> Built<()> {
        self.flat.warnings.extend(self.remarks.remove(&id));
        if extras.strength.is_some() {
            return problem(
                "only a built-in primitive may have a strength here; put a `buf` after this".into(),
            );
        }
        let mut rows = vec![Vec::new(); placing.paths.len()];
        for (at, (name, value)) in placing.pins.iter().enumerate() {
            let by_position = name.is_none().then(|| self.positional(id, model, at)).transpose()?;
            let name = name.or(by_position.as_deref()).unwrap_or_default();
            let cell = &mut self.flat.editor.structure.cells[id.index()];
            let Some(first) = cell.pin(name).or_else(|| super::models::add_supply(cell, name))
            else {
                return problem(no_such_pin(
                    &cell.name,
                    Some(name),
                    cell.pins.iter().map(|pin| &*pin.name),
                ));
            };
            let width = cell.pins[first..].iter().take_while(|pin| pin.name == name).count();
            let socket =
                Socket { name, direction: cell.pins[first].direction, width, signed: false };
            let count = cell.pins.len();
            let Some(value) = value else { continue };
            let bits = self.connected(scope, value, &socket, rows.len())?;
            for (copy, wires) in rows.iter_mut().enumerate() {
                wires.resize(count, None);
                for (pin, wire) in
                    wires[first..].iter_mut().zip(share(&bits, width, copy).iter().rev())
                {
                    if std::mem::replace(pin, *wire).is_some() {
                        return problem(format!("the pin `{name}` is connected twice; keep one"));
                    }
                }
            }
        }
        // A cell of the netlist's own is written without parameters, and a primitive has only delays.
        let own = self.flat.editor.structure.cells[id.index()].kind == CellKind::Defined;
        let keeps_values = !own && model.is_none_or(|model| model.table.is_none());
        for (path, wires) in placing.paths.iter().zip(rows).rev() {
            self.place(path, id, wires, placing, keeps_values);
        }
        Ok(())
    }

    fn place(
        &mut self,
        path: &str,
        cell: CellId,
        wires: Vec<Option<WireId>>,
        placing: &Placing<'_, 'a>,
        keeps_values: bool,
    ) {
        let at = self.flat.editor.instance(path, cell, wires);
        self.flat.note_instance(placing.attributes);
        if keeps_values && !placing.given.is_empty() {
            let structure = &mut self.flat.editor.structure;
            structure
                .details
                .parameters
                .insert(structure.instances[at].name.clone(), list(&placing.given));
        }
    }

    /// The width of a port of a module whose contents are not read, if its heading tells.
    fn outline_width(
        &mut self,
        module: Option<&Module<'a>>,
        placing: &Placing<'_, 'a>,
        at: usize,
    ) -> Option<usize> {
        let (module, place) = (module?, self.flat.place);
        let inner = Scope::new(module, String::new(), &placing.given, &mut self.flat);
        self.flat.place = place;
        let named = |name| module.ports.iter().position(|port| *port == name);
        let port =
            placing.pins[at].0.map_or(Some(at), named).filter(|&at| at < module.ports.len())?;
        inner.ok()?.width(&module.port(port)).ok()
    }

    /// Places instances whose pins are known only from their connections.
    fn outline(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        (name, module): (&str, Option<&Module<'a>>),
        placing: &Placing<'_, 'a>,
        kind: CellKind,
    ) -> Built<()> {
        if !placing.defparams.is_empty() {
            return problem(format!(
                "a `defparam` reaches inside `{name}`, whose contents are not read"
            ));
        }
        let copies = placing.paths.len();
        let (mut shape, mut rows) = (Vec::new(), vec![Vec::new(); copies]);
        for (at, (pin, value)) in placing.pins.iter().enumerate() {
            let given = value.as_ref().map_or(Ok(1), |value| scope.width(value))?;
            let divides = copies > 1 && given % copies == 0;
            let known = if divides { self.outline_width(module, placing, at) } else { Some(given) };
            let width = known.unwrap_or(given / copies);
            let pin = pin.map_or(at.to_string(), String::from);
            if known.is_none() && kind == CellKind::BlackBox {
                self.flat.warn(format!("guessing that each `{name}` takes {width} of the bits on `{pin}`; add its module's heading"));
            }
            let socket = Socket { name: &pin, direction: Direction::Input, width, signed: false };
            let bits = value.as_ref().map(|value| self.connected(scope, value, &socket, copies));
            let bits = bits.transpose()?.unwrap_or_else(|| vec![None]);
            for (copy, wires) in rows.iter_mut().enumerate() {
                wires.extend(share(&bits, width, copy).iter().rev());
            }
            shape.push((pin, width));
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
        for (path, wires) in placing.paths.iter().zip(rows).rev() {
            self.place(path, id, wires, placing, true);
        }
        Ok(())
    }
}

impl<'a> Placing<'_, 'a> {
    /// Takes a `defparam` whose path goes on from this instance as `path` does.
    fn redefine(
        &mut self,
        module: Option<&Module<'a>>,
        path: &[&'a str],
        value: Given<'a>,
    ) -> Built<()> {
        if let [next, rest @ ..] = path {
            self.defparams.entry(next).or_default().push((rest.to_vec(), value));
            return Ok(());
        }
        let open = module
            .iter()
            .flat_map(|module| &module.parameters)
            .filter(|parameter| !parameter.local);
        for (given, parameter) in self.given.iter_mut().zip(open) {
            given.name = given.name.or(Some(parameter.name));
        }
        if self.given.iter().any(|given| given.name.is_none()) {
            return problem("beside a `defparam`, give this instance's parameters by name".into());
        }
        self.given.retain(|given| given.name != value.name);
        self.given.push(value);
        Ok(())
    }
}

fn no_such_pin<'p>(cell: &str, pin: Option<&str>, pins: impl Iterator<Item = &'p str>) -> String {
    const SHOWN: usize = 16;
    let mut pins: Vec<&str> = pins.collect();
    pins.dedup();
    let listed = pins[..pins.len().min(SHOWN)].join(", ");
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
