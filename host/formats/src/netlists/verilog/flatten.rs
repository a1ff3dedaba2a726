//! Flattens a hierarchy of modules into instances of cells.

use super::ast::{Expr, Extras, Item, Loop, Module, Refusal};
use super::catalogue::Definitions;
use super::constants::Given;
use super::scope::{Built, Scope, problem, range_width};
use super::signals::{Flat, MAX_PARTS, Placed};
use crate::did_you_mean;
use kensa_model::cells::{Cell, CellId, CellKind, Editor, Port, Structure};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// How deep the hierarchy may go.
pub const MAX_DEPTH: usize = 128;

/// A module, and the text of the values that its parameters are given.
pub type Variant = (String, String);

/// What comes of flattening.
pub enum Outcome {
    Done(Box<Structure>, Vec<Placed>),
    /// These must be synthesised first.
    Needs(BTreeSet<Variant>),
}

/// The flat design under `top`.
pub fn flatten<'a>(top: &Module<'a>, known: &Definitions<'_, 'a>) -> Result<Outcome, Placed> {
    let mut flattener = Flattener::new(top, known, MAX_PARTS);
    flattener.measure(top, 0, &mut FxHashMap::default())?;
    flattener.stock(top);
    flattener.run(top, &[])
}

/// The values that `defparam` gives, by the name of the instance that their paths start with.
pub type Defparams<'a> = FxHashMap<&'a str, Vec<(Vec<&'a str>, Given<'a>)>>;

pub struct Flattener<'d, 'm, 'a> {
    pub known: &'d Definitions<'m, 'a>,
    pub flat: Flat,
    /// The block being filled, unless it is the top module.
    pub block: Option<usize>,
    pub depth: usize,
    /// Cells that nothing defines, with the place of their first instance.
    pub missing: BTreeMap<String, (usize, usize)>,
    pub needs: BTreeSet<Variant>,
    /// The cell made for each list of pins on an instance without a model.
    pub outlines: FxHashMap<(String, Vec<(String, usize)>), CellId>,
    /// The cell, if any, that each model with parameter values amounts to.
    pub variants: FxHashMap<Variant, Option<CellId>>,
    /// What to say of a cell when it is first used.
    pub remarks: FxHashMap<CellId, Placed>,
    /// The cells whose order of pins has been guessed.
    pub guessed: FxHashSet<CellId>,
}

impl<'d, 'm, 'a> Flattener<'d, 'm, 'a> {
    pub fn new(top: &Module<'_>, known: &'d Definitions<'m, 'a>, room: usize) -> Self {
        let mut flat = Flat::new(Editor::new(Structure::new(top.name)), room);
        flat.place = (top.file, top.line);
        let (missing, needs, outlines, variants, remarks, guessed) = Default::default();
        Flattener {
            known,
            flat,
            block: None,
            depth: 0,
            missing,
            needs,
            outlines,
            variants,
            remarks,
            guessed,
        }
    }

    /// Counts the items under `module`, to refuse a runaway hierarchy before building any of it.
    fn measure(
        &self,
        module: &Module<'a>,
        depth: usize,
        sizes: &mut FxHashMap<(usize, &'a str), usize>,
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
            let Item::Instance { module: name, .. } = item.bare() else { continue };
            let Some(inner) = self.known.module(module.file, name) else { continue };
            let key = (inner.file, inner.name);
            if !sizes.contains_key(&key) {
                let opaque = self.known.library.has(name) || self.known.is_boxed(name);
                let size = if opaque { 0 } else { self.measure(inner, depth + 1, sizes)? };
                sizes.insert(key, size);
            }
            size += sizes[&key];
            if size > MAX_PARTS {
                return Err(refuse(format!(
                    "flattened, this is over the limit of {MAX_PARTS} parts"
                )));
            }
        }
        Ok(size)
    }

    pub fn run(mut self, top: &Module<'a>, given: &[Given<'a>]) -> Result<Outcome, Placed> {
        self.top(top, given).map_err(|refusal| self.flat.placed(refusal))?;
        if !self.needs.is_empty() {
            return Ok(Outcome::Needs(self.needs));
        }
        let mut structure = self.flat.editor.structure;
        structure.details.keep_hierarchy = self.known.keep_hierarchy;
        let is_part = |cell: &Cell| match cell.kind {
            CellKind::Defined => cell.storage.is_none() && !cell.name.starts_with("kensa_"),
            kind => kind == CellKind::Library,
        };
        structure.pin_faults =
            structure.instances.iter().any(|instance| is_part(structure.cell(instance)));
        Ok(Outcome::Done(Box::new(structure), self.flat.warnings))
    }

    fn top(&mut self, top: &Module<'a>, given: &[Given<'a>]) -> Built<()> {
        top.refusal.clone().map_or(Ok(()), Err)?;
        let mut scope = Scope::new(top, String::new(), given, &mut self.flat)?;
        self.flat.note_attributes(String::new(), top.attributes);
        (0..top.ports.len()).try_for_each(|at| self.port(&mut scope, at))?;
        self.body(&mut scope, Defparams::default())?;
        if let Some(&first) = self.missing.values().min() {
            self.flat.place = first;
            return problem(self.describe_missing());
        }
        let Structure { instances, cells, .. } = &mut self.flat.editor.structure;
        // A cell may have gained supply pins since its first instances were placed.
        for instance in instances {
            instance.pins.resize(cells[instance.cell.index()].pins.len(), None);
        }
        if self.needs.is_empty() { self.flat.settle() } else { Ok(()) }
    }

    fn port(&mut self, scope: &mut Scope<'_, 'a>, at: usize) -> Built<()> {
        let (top, flat) = (scope.module, &mut self.flat);
        let (mut name, expression) = (top.ports[at].to_string(), top.port(at));
        let (range, mut wires);
        if top.port_expressions.contains_key(&at) {
            let places = scope.places(&expression)?;
            if places.is_empty() {
                return Ok(());
            }
            if name.is_empty() {
                name = scope.spare_name(format!("port{}", at + 1));
                flat.warn(format!("port {} has no name, and is called `{name}`", at + 1));
            }
            range = (places.len() > 1).then_some((places.len() as i32 - 1, 0));
            if scope.is_signed(&expression) {
                flat.editor.structure.details.signed.insert(name.clone());
            }
            wires = Vec::new();
            for (bit, place) in places.into_iter().enumerate() {
                let wire =
                    flat.editor.wire(&range.map_or(name.clone(), |_| format!("{name}[{bit}]")));
                scope.bind(place, wire).into_iter().for_each(|other| flat.join([wire, other]));
                wires.push(wire);
            }
        } else {
            range = scope.range_of(&name)?;
            wires = Vec::from_iter(
                (0..range_width(range)).map(|bit| scope.wire(flat, top.ports[at], bit)),
            );
            flat.note_attributes(name.clone(), top.signal_attributes.get(&*name).unwrap_or(&""));
        }
        wires.reverse();
        if range.is_some() {
            flat.editor.names.fresh(&name);
        }
        flat.editor.structure.ports.push(Port { name, direction: top.direction(at), range, wires });
        Ok(())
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

    /// Builds what is in a module, given the `defparam`s of those around it.
    pub fn body<'s>(&mut self, scope: &mut Scope<'s, 'a>, outer: Defparams<'a>) -> Built<()> {
        let module = scope.module;
        self.flat.place = (module.file, module.line);
        for warning in &module.warnings {
            self.flat.warn_at(warning.line, warning.message.clone());
        }
        let mut defparams = Defparams::default();
        for (path, value) in &module.defparams {
            defparams
                .entry(path[0])
                .or_default()
                .push((path[1..].to_vec(), scope.overriding(value)?));
        }
        outer
            .into_iter()
            .for_each(|(name, values)| defparams.entry(name).or_default().extend(values));
        self.items(scope, module, &mut defparams)?;
        scope.note_declarations(&mut self.flat, self.block);
        self.flat.editor.structure.details.had_delays |= module.timed;
        self.flat.place = (module.file, module.line);
        match defparams.keys().min() {
            Some(name) => problem(format!(
                "a `defparam` names `{name}`, which is no instance in `{}`",
                module.name
            )),
            None => Ok(()),
        }
    }

    fn items<'s>(
        &mut self,
        scope: &mut Scope<'s, 'a>,
        body: &'s Module<'a>,
        defparams: &mut Defparams<'a>,
    ) -> Built<()> {
        let plain = Extras::default();
        for (line, item) in &body.items {
            let flat = &mut self.flat;
            flat.place = (scope.module.file, *line);
            flat.spend(1)?;
            scope.start_statement();
            let extras = if let Item::With(pair) = item { &pair.0 } else { &plain };
            match item.bare() {
                Item::Assign(target, value) => scope.assign(flat, [target, value], extras)?,
                Item::Gate(word, name, pins) => {
                    scope.primitive(flat, (word, name), pins, extras)?
                }
                Item::Register(register) => scope.register(flat, register, extras)?,
                Item::Initial(target, value) => scope.initial(flat, target, value)?,
                Item::Net(word, name) => {
                    let wires = scope.target(flat, &Expr::Name(name))?;
                    wires.into_iter().for_each(|wire| flat.net_type(word, wire));
                }
                Item::Instance { module, name, pins } => {
                    let reached =
                        if defparams.is_empty() { None } else { defparams.remove(&**name) };
                    self.instance(
                        scope,
                        (module, name),
                        pins,
                        extras,
                        reached.unwrap_or_default(),
                    )?;
                }
                Item::Loop(repeated) => self.repeat(scope, repeated)?,
                Item::Branches(branches) => {
                    for (condition, block) in branches {
                        if scope.holds(condition)? {
                            self.generate(scope, block, None)?;
                            break;
                        }
                    }
                }
                Item::With(_) => {}
            }
        }
        Ok(())
    }

    fn repeat<'s>(&mut self, scope: &mut Scope<'s, 'a>, repeated: &'s Loop<'a>) -> Built<()> {
        /// What one turn counts for, in parts.
        const TURN: usize = 16;
        let (mut value, place) = (scope.integer(&repeated.first)?, self.flat.place);
        let mut seen = FxHashSet::default();
        loop {
            self.flat.place = place;
            self.flat.spend(TURN)?;
            scope.start_statement();
            scope.enter_loop(repeated.variable, value);
            if !scope.holds(&repeated.condition)? {
                scope.leave();
                return Ok(());
            }
            if !seen.insert(value) {
                return problem("this loop never ends".into());
            }
            let next = scope.integer(&repeated.next)?;
            self.generate(scope, &repeated.body, Some(value))?;
            scope.leave();
            value = next;
        }
    }

    fn generate<'s>(
        &mut self,
        scope: &mut Scope<'s, 'a>,
        block: &'s Module<'a>,
        index: Option<i32>,
    ) -> Built<()> {
        let name = if block.name.is_empty() {
            format!("genblk{}", block.ordinal)
        } else {
            block.name.into()
        };
        let index = index.map_or(String::new(), |index| format!("[{index}]"));
        let prefix = format!("{}{name}{index}.", scope.prefix());
        scope.enter(block, prefix, FxHashMap::default(), &mut self.flat)?;
        self.items(scope, block, &mut Defparams::default())?;
        scope.note_declarations(&mut self.flat, self.block);
        scope.leave();
        Ok(())
    }
}
