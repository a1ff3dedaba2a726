//! What the name in an instance stands for: a library's cell, a model of one, or a module.

use super::ast::{Item, Module, Refusal};
use super::constants::{Given, list};
use super::flatten::{Flattener, Outcome, Variant};
use super::models;
use super::scope::{Built, problem};
use crate::libraries::liberty::Library;
use crate::libraries::udp;
use crate::netlists::{matches_pattern, yosys_cells};
use kensa_model::cells::{Cell, CellId, CellKind};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most statements and ports of a module that is a cell without being marked as one.
const MAX_CELL_ITEMS: usize = 32;
const MAX_CELL_PORTS: usize = 24;

/// Cells that flows keep from synthesis: probes, delay lines, spares and power management.
const DONT_USE: [&str; 8] = [
    "*probe*",
    "*lpflow*",
    "*sparecell*",
    "*clkdlybuf*",
    "*dlygate*",
    "*dlymetal*",
    "*__dly?_*",
    "*sighold*",
];

/// All that a name in an instance can refer to, the first that has it winning.
#[derive(Clone)]
pub struct Definitions<'m, 'a> {
    pub black_boxes: &'m [String],
    pub dont_use: &'m [String],
    pub keep_hierarchy: bool,
    pub library: &'m Library,
    /// The modules that synthesis made, by the index of its result and their name.
    pub results: FxHashMap<(usize, &'a str), &'m Module<'a>>,
    pub modules: FxHashMap<&'a str, &'m Module<'a>>,
    /// Those of `modules` that the netlist's own file holds.
    pub own: FxHashSet<&'a str>,
    /// Those that synthesis is to turn into gates.
    pub behavioural: FxHashSet<&'a str>,
    /// What it made of them.
    pub synthesised: FxHashMap<Variant, &'m Module<'a>>,
}

impl<'m, 'a> Definitions<'m, 'a> {
    /// The module of this name, as the file with this index sees it.
    pub fn module(&self, file: usize, name: &'a str) -> Option<&'m Module<'a>> {
        self.results.get(&(file, name)).or_else(|| self.modules.get(name)).copied()
    }

    /// `top` and the modules under it, short of the cells of libraries and black boxes; each after
    /// those that it uses.
    pub fn reached(&self, top: &'m Module<'a>) -> Vec<&'m Module<'a>> {
        let (mut seen, mut order) = (FxHashSet::default(), Vec::new());
        let mut stack = vec![(top, false)];
        while let Some((module, entered)) = stack.pop() {
            if entered {
                order.push(module);
            } else if seen.insert(module.name) {
                stack.push((module, true));
                let open = module
                    .uses
                    .iter()
                    .filter(|name| !self.library.has(name) && !self.is_boxed(name));
                stack.extend(open.filter_map(|name| Some((*self.modules.get(name)?, false))));
            }
        }
        order
    }

    fn is_source(&self, module: &Module<'a>) -> bool {
        !self.results.contains_key(&(module.file, module.name))
    }

    pub fn needs_synthesis(&self, module: &Module<'a>) -> bool {
        self.behavioural.contains(module.name) && self.is_source(module)
    }

    pub fn is_boxed(&self, name: &str) -> bool {
        self.black_boxes.iter().any(|pattern| matches_pattern(pattern, name))
    }

    /// Whether new instances of this cell may be made.
    pub fn may_use(&self, cell: &Cell) -> bool {
        let mut patterns = self.dont_use.iter().map(String::as_str).chain(DONT_USE);
        cell.usable
            && !self.is_boxed(&cell.name)
            && !patterns.any(|pattern| matches_pattern(pattern, &cell.name))
    }

    /// Whether this module is to stay whole, if it amounts to a cell.
    pub fn is_model(&self, module: &Module<'a>) -> bool {
        let own = self.own.contains(module.name);
        let stores = || module.stores() || !module.uses.is_empty();
        module.could_be_cell
            && self.is_source(module)
            && !self.needs_synthesis(module)
            && (!own || module.marked || stores())
    }
}

/// Whether `outer` is named as a vendor names one drive strength of the cell `inner`.
fn wraps(outer: &str, inner: &str) -> bool {
    outer != inner
        && outer.starts_with(inner.trim_end_matches("_func"))
        && (inner.ends_with("_func") || inner.contains("__"))
}

/// Finds the modules that could be cells: those marked as such, small ones made of primitives, and
/// the wrappers that vendors put around those.
pub fn classify(modules: &mut [Module<'_>]) {
    let tables = modules.iter().filter(|module| module.table.is_some());
    let mut inner: FxHashSet<&str> = tables.map(|module| module.name).collect();
    for wrappers in [false, true] {
        for module in modules.iter_mut().filter(|module| !module.could_be_cell) {
            let scalar =
                |port| module.signals.get(port).is_some_and(|signal| signal.range.is_none());
            let fits =
                |name: &&str| inner.contains(name) && (!wrappers || wraps(module.name, name));
            let small =
                module.items.len() <= MAX_CELL_ITEMS && module.ports.len() <= MAX_CELL_PORTS;
            let plain = module.refusal.is_none()
                && !module.configurable
                && module.port_expressions.is_empty();
            let generates = || {
                module
                    .items
                    .iter()
                    .any(|(_, item)| matches!(item, Item::Loop(_) | Item::Branches(_)))
            };
            module.could_be_cell = module.marked
                || small
                    && plain
                    && module.uses.iter().all(fits)
                    && module.ports.iter().all(scalar)
                    && !generates();
        }
        inner = modules
            .iter()
            .filter(|module| module.could_be_cell)
            .map(|module| module.name)
            .collect();
    }
}

impl<'a> Flattener<'_, '_, 'a> {
    /// Adds every cell of the libraries and models, used or not: scan insertion chooses among them.
    pub fn stock(&mut self, top: &Module<'a>) {
        let known = self.known;
        known.library.cells().for_each(|cell| _ = self.flat.editor.add_cell(cell.clone()));
        let mut models: Vec<&Module<'a>> = known.modules.values().copied().collect();
        models.retain(|module| {
            module.name != top.name && known.is_model(module) && module.table.is_none()
        });
        models.sort_by_key(|module| (module.file, module.line, module.name));
        let wrapped: FxHashSet<&str> = (models.iter())
            .flat_map(|outer| outer.uses.iter().copied().filter(|inner| wraps(outer.name, inner)))
            .collect();
        for module in models {
            if !known.library.has(module.name) && !known.is_boxed(module.name) {
                self.model(module, &[]);
            }
        }
        for cell in &mut self.flat.editor.structure.cells {
            cell.usable = known.may_use(cell) && !wrapped.contains(cell.name.as_str());
        }
    }

    /// The cell that an instance with these parameter values is, if it is one.
    pub fn find_cell(
        &mut self,
        name: &str,
        module: Option<&Module<'a>>,
        given: &[Given<'a>],
    ) -> Built<Option<CellId>> {
        let found = self.flat.editor.find_cell(name);
        let Some(module) = module.filter(|_| found.is_none() || !self.known.library.has(name))
        else {
            return Ok(found
                .or_else(|| yosys_cells::cell(name).map(|cell| self.flat.editor.add_cell(cell))));
        };
        if module.table.is_some() && found.is_none() {
            return self.table(module).map(Some);
        }
        if found.is_none()
            && let Some(cell) = yosys_cells::cell(name)
        {
            return Ok(Some(self.flat.editor.add_cell(cell)));
        }
        if !self.known.is_model(module) {
            return Ok(None);
        }
        if given.is_empty() || !module.configurable || module.table.is_some() {
            return Ok(found);
        }
        if self.known.own.contains(name) || found.is_none() {
            return Ok(None);
        }
        let variant = (name.to_string(), list(given));
        if !self.variants.contains_key(&variant) {
            let cell = self.model(module, given);
            self.variants.insert(variant.clone(), cell);
        }
        Ok(self.variants[&variant])
    }

    fn kind_of(&self, module: &Module<'a>) -> CellKind {
        if self.known.own.contains(module.name) { CellKind::Defined } else { CellKind::Library }
    }

    /// Adds the cell of a user-defined primitive.
    fn table(&mut self, module: &Module<'a>) -> Built<CellId> {
        let (name, kind) = (module.name, self.kind_of(module));
        let cell = match (&module.table, &module.ports[..]) {
            (Some(table), [output, inputs @ ..]) => {
                udp::cell(name, output, inputs, table.sequential, table.text)
            }
            _ => Err("it has no table".into()),
        };
        let mut cell = cell.or_else(|reason| {
            self.flat.place = (module.file, module.line);
            problem(format!("the primitive `{name}` cannot be modelled: {reason}; give the library's Liberty file"))
        })?;
        (cell.kind, cell.usable) = (kind, false);
        let details = &mut self.flat.editor.structure.details;
        details
            .primitives
            .insert(name.into(), (kind == CellKind::Defined).then(|| module.text.into()));
        if let Some(value) = module.table.as_ref().and_then(|table| table.initial) {
            details.initial.insert(name.into(), vec![Some(value)]);
        }
        Ok(self.flat.editor.add_cell(cell))
    }

    /// Adds the cell that a model amounts to, if it does. Only without parameter values does it
    /// answer to its name.
    fn model(&mut self, module: &Module<'a>, given: &[Given<'a>]) -> Option<CellId> {
        if module.is_empty() {
            return None;
        }
        let inside = Flattener::new(module, self.known, models::MAX_PARTS).run(module, given);
        let Ok(Outcome::Done(inside, _)) = inside else { return None };
        let vendors = module.marked || !module.uses.is_empty();
        let mut model = models::compose(&inside, self.kind_of(module), vendors)?;
        let editor = &mut self.flat.editor;
        if model.initial.iter().any(Option::is_some) {
            editor.structure.details.initial.insert(module.name.into(), model.initial);
        }
        let id = CellId::new(editor.structure.cells.len());
        model.cell.usable &= given.is_empty();
        match given {
            [] => _ = editor.add_cell(model.cell),
            _ => editor.structure.cells.push(model.cell),
        }
        if let Some(remark) = model.remark {
            let message = format!("in the model of `{}`, {remark}", module.name);
            self.remarks.insert(
                id,
                (module.file, Refusal { line: module.line, message, behavioural: false }),
            );
        }
        Some(id)
    }
}
