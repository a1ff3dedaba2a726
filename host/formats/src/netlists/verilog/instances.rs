//! Finds what an instance is of, and connects the pins of cells and of arrays of them.

use super::ast::{Connection, Expr, Extras, Module};
use super::constants::{Given, list};
use super::flatten::{Defparams, Flattener};
use super::outlines::is_physical;
use super::scope::{Built, Scope, problem};
use super::signals::Drive;
use super::statements::elements;
use crate::did_you_mean;
use kensa_model::Netlist;
use kensa_model::cells::{CellId, CellKind, Direction, WireId};
use rustc_hash::FxHashSet;

/// One statement's instance, or array of instances.
pub struct Placing<'p, 'a> {
    pub path: &'p str,
    pub array: Option<(i32, i32)>,
    /// The path of each, from the right of the array.
    pub paths: Vec<String>,
    pub pins: &'p [Connection<'a>],
    pub attributes: &'a str,
    pub given: Vec<Given<'a>>,
    /// The `defparam`s that reach further in.
    pub defparams: Defparams<'a>,
}

/// A port, as its connection sees it.
#[derive(Clone, Copy)]
pub struct Socket<'n> {
    pub name: &'n str,
    pub direction: Direction,
    pub width: usize,
    pub signed: bool,
}

/// The bits of a connection that go to the instance with this number in its array.
pub fn share(bits: &[Option<WireId>], width: usize, copy: usize) -> &[Option<WireId>] {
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
        let array = scope.range(&extras.array)?;
        let mut placing = Placing {
            path: &path,
            array,
            paths: elements(&path, array),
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
                // A block that only listens, such as a converter, is no fill cell.
                let listens = pins
                    .iter()
                    .any(|(pin, _)| pin.and_then(kensa_model::cells::supply_level).is_none());
                let role = if silent && (!listens || is_physical(kind, pins)) {
                    CellKind::Physical
                } else {
                    CellKind::BlackBox
                };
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
    pub fn connected(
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
        let is_table = model.is_some_and(|model| model.table.is_some());
        let keeps_values = !own && !is_table;
        self.flat.editor.structure.details.had_delays |=
            own && model.is_some_and(|model| model.timed) || is_table && !placing.given.is_empty();
        for (path, wires) in placing.paths.iter().zip(rows).rev() {
            self.place(path, id, wires, placing, keeps_values);
        }
        Ok(())
    }

    pub fn place(
        &mut self,
        path: &str,
        cell: CellId,
        wires: Vec<Option<WireId>>,
        placing: &Placing<'_, 'a>,
        keeps_values: bool,
    ) {
        let at = self.flat.editor.instance(path, cell, wires);
        self.flat.note_instance(placing.attributes);
        let structure = &self.flat.editor.structure;
        // An instance without a name goes by its cell's.
        let (name, kind) = (&structure.instances[at].name, &structure.cells[cell.index()].name);
        if name != path && !path.ends_with(kind) {
            self.flat.warn(format!("the name `{path}` is used twice; this is now `{name}`"));
        }
        if keeps_values && !placing.given.is_empty() {
            let structure = &mut self.flat.editor.structure;
            structure
                .details
                .parameters
                .insert(structure.instances[at].name.clone(), list(&placing.given));
        }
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

pub fn no_such_pin<'p>(
    cell: &str,
    pin: Option<&str>,
    pins: impl Iterator<Item = &'p str>,
) -> String {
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
