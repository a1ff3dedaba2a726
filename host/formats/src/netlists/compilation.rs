//! All Verilog and BLIF modules of a run as one compilation, and the designs among them.

use super::blif;
use super::load::{Format, Inputs};
use super::synthesis::Results;
use super::verilog::ast::Module;
use super::verilog::catalogue::{Definitions, classify};
use super::verilog::preprocess::{Preprocessor, Unit, same_file};
use super::verilog::{parse, survey};
use crate::{Diagnostic, Source, did_you_mean};
use kensa_model::cells::Structure;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;

/// The text of each input that holds modules; an empty one for the others.
pub struct Units<'a> {
    units: Vec<Unit<'a>>,
    /// Whether the macros of any file were kept from those after it.
    pub withheld: bool,
}

impl<'a> Units<'a> {
    /// Preprocesses all inputs but `skipped`, in order. With `apart`, only files without modules
    /// pass their macros on.
    pub fn new(
        inputs: &Inputs<'a>,
        apart: bool,
        skipped: &[usize],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let include = |name: &str, from: &str| {
            let found = inputs.settings.include.map_or(Ok(None), |include| include(name, from))?;
            let base = Path::new(name).file_name();
            let given = || {
                inputs.sources.iter().find(|source| Path::new(source.name()).file_name() == base)
            };
            Ok(found.or_else(|| given().cloned()))
        };
        let mut preprocessor = Preprocessor::new(inputs.settings.defines, &include);
        let (mut units, mut withheld) = (Vec::new(), false);
        for (file, source) in inputs.sources.iter().enumerate() {
            units.push(match inputs.formats[file] {
                _ if skipped.contains(&file) || inputs.ready.contains_key(&file) => {
                    Unit::plain(source.name(), "".into())
                }
                Format::Blif => Unit::plain(source.name(), source.text()),
                Format::Verilog => {
                    let before = apart.then(|| preprocessor.macros.clone());
                    let unit = preprocessor.unit(source)?;
                    let has_modules =
                        || survey::tokens(&unit.text).any(|token| token == "endmodule");
                    if let Some(before) =
                        before.filter(|before| *before != preprocessor.macros && has_modules())
                    {
                        (preprocessor.macros, withheld) = (before, true);
                    }
                    unit
                }
                _ => Unit::plain(source.name(), "".into()),
            });
        }
        warnings.extend(preprocessor.warnings.into_iter().filter(|_| !withheld));
        Ok(Units { units, withheld })
    }

    pub fn of(&self, file: usize) -> &Unit<'a> {
        &self.units[file]
    }
}

pub struct Compilation<'c, 'a> {
    pub inputs: &'c Inputs<'c>,
    pub units: &'a Units<'a>,
    modules: Vec<Module<'a>>,
}

impl<'c, 'a> Compilation<'c, 'a> {
    pub fn new(inputs: &'c Inputs<'c>, units: &'a Units<'a>) -> Result<Self, Diagnostic> {
        let mut modules = Vec::new();
        for (file, unit) in units.units.iter().enumerate() {
            let parsed = match inputs.formats[file] {
                Format::Blif if !inputs.ready.contains_key(&file) && !unit.text.is_empty() => {
                    blif::modules(&unit.text, file)
                }
                _ => parse::parse(&unit.text, file),
            };
            // A header may be a part of a module, which makes sense only where it is included.
            let is_included = || units.units.iter().any(|other| other.includes(unit.name()));
            let parsed =
                parsed.or_else(|problem| if is_included() { Ok(Vec::new()) } else { Err(problem) });
            modules.extend(parsed.map_err(|(line, message)| unit.error_at(line, message))?);
        }
        // A file that is both given and included counts once, as the one given.
        let is_given = |module: &Module<'_>| {
            let (unit, origin) = (units.of(module.file), units.of(module.file).locate(module.line));
            origin.0 != unit.name()
                && modules.iter().any(|other| {
                    other.name == module.name
                        && other.file != module.file
                        && same_file(units.of(other.file).name(), origin.0)
                })
        };
        let mut repeated = Vec::from_iter(modules.iter().map(is_given)).into_iter();
        modules.retain(|_| repeated.next() != Some(true));
        classify(&mut modules);
        Ok(Compilation { inputs, units, modules })
    }

    pub fn in_file(&self, file: usize) -> impl Iterator<Item = &Module<'a>> {
        self.modules.iter().filter(move |module| module.file == file)
    }

    /// Whether a Verilog file holds nothing but models of cells.
    pub fn is_models(&self, file: usize) -> bool {
        let used = |module: &Module<'_>| {
            self.modules.iter().any(|by| by.file != file && by.uses.contains(module.name))
        };
        let marked = self.in_file(file).all(|module| module.marked);
        self.inputs.formats[file] == Format::Verilog
            && self.in_file(file).all(|module| module.could_be_cell)
            && (marked || self.in_file(file).nth(1).is_some() || self.in_file(file).any(used))
    }

    /// The top module of each design.
    pub fn tops(&self) -> Result<Vec<&Module<'a>>, Diagnostic> {
        let models: Vec<bool> =
            (0..self.inputs.sources.len()).map(|file| self.is_models(file)).collect();
        let used: FxHashSet<&str> =
            self.modules.iter().flat_map(|module| &module.uses).copied().collect();
        let is_root = |module: &&Module<'a>| match self.inputs.formats[module.file] {
            Format::Blif => {
                self.in_file(module.file).next().is_some_and(|first| first.line == module.line)
            }
            _ => {
                module.table.is_none()
                    && !used.contains(module.name)
                    && !self.inputs.library.has(module.name)
            }
        };
        let mut tops: Vec<&Module<'a>> = self.modules.iter().filter(is_root).collect();
        if !self.inputs.ready.is_empty() || tops.iter().any(|module| !models[module.file]) {
            tops.retain(|module| !models[module.file]);
        }
        // A file may carry cells that its design never uses.
        let real: FxHashSet<usize> =
            tops.iter().filter(|module| !module.could_be_cell).map(|module| module.file).collect();
        tops.retain(|module| {
            !module.could_be_cell
                || !real.contains(&module.file)
                    && (self.inputs.settings.options.pair || real.is_empty())
        });
        let chosen = tops.iter().filter(|module| module.claims_top()).map(|module| module.file);
        let chosen: FxHashSet<usize> = chosen.collect();
        tops.retain(|module| module.claims_top() || !chosen.contains(&module.file));
        if let Some(top) = self.inputs.settings.options.top.filter(|_| !self.modules.is_empty()) {
            let named: Vec<&Module<'a>> =
                self.modules.iter().filter(|module| module.name == top).collect();
            if named.is_empty() {
                let hint = did_you_mean(top, self.modules.iter().map(|module| module.name));
                return Err(self.inputs.sources[self.modules[0].file]
                    .error(format!("no module is named `{top}`{hint}")));
            }
            tops.retain(|module| {
                self.inputs.settings.options.pair && named.iter().all(|top| top.file != module.file)
            });
            tops.extend(named);
        }
        // A module that is defined twice is one top, and is named when it is built.
        tops.dedup_by_key(|module| (module.file, module.name));
        if let Some(pair) = tops.windows(2).find(|pair| pair[0].file == pair[1].file) {
            let names: Vec<&str> = tops.iter().take(8).map(|module| module.name).collect();
            let message =
                format!("the top module could be `{}`; choose with --top", names.join("` or `"));
            return Err(self.units.of(pair[1].file).error_at(pair[1].line, message));
        }
        Ok(tops)
    }

    pub fn check_count(&self, files: &[usize]) -> Result<(), Diagnostic> {
        let names: Vec<&str> = files.iter().map(|&file| self.inputs.sources[file].name()).collect();
        let (file, message) = match files {
            [_] => return Ok(()),
            [_, _] if self.inputs.settings.options.pair => return Ok(()),
            [] if self.modules.is_empty() => {
                (0, "there is no design here; give its netlist too".into())
            }
            [] => (
                self.modules[0].file,
                "every module is inside another; choose one with --top".into(),
            ),
            [first, ..] => (
                *first,
                format!(
                    "{} each hold a netlist; give one, or choose with --top",
                    names.join(" and ")
                ),
            ),
        };
        let source = self.inputs.sources.get(file);
        Err(Diagnostic { file: source.map_or("", Source::name).into(), line: None, message })
    }

    /// The flat design under `top`, which may use nothing in the files of `others`.
    pub fn build(
        &self,
        top: &Module<'a>,
        others: &[usize],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Structure, Diagnostic> {
        let settings = &self.inputs.settings;
        let mut known = Definitions {
            black_boxes: settings.options.black_boxes,
            dont_use: settings.dont_use,
            keep_hierarchy: settings.keep_hierarchy,
            library: &self.inputs.library,
            results: FxHashMap::default(),
            modules: FxHashMap::default(),
            own: FxHashSet::default(),
            behavioural: FxHashSet::default(),
            synthesised: FxHashMap::default(),
        };
        let visible = self
            .modules
            .iter()
            .filter(|module| module.file != top.file && !others.contains(&module.file));
        let mut repeated = Vec::new();
        for module in self.in_file(top.file).chain(visible) {
            let first = known.modules.entry(module.name).or_insert(module);
            // Of two designs that are compared, one may have its own form of the other's module.
            let hidden = settings.options.pair && first.file == top.file && module.file != top.file;
            if !std::ptr::eq(*first, module) && !hidden {
                repeated.push([*first, module]);
                *first = if first.is_empty() { module } else { *first };
            }
        }
        let top = known.modules[top.name];
        let reached: FxHashSet<&str> =
            known.reached(top).iter().map(|module| module.name).collect();
        for pair in repeated.into_iter().filter(|[first, _]| reached.contains(first.name)) {
            warnings.push(self.defined_twice(pair)?);
        }
        // The cell models that a netlist includes are a library's, not its own.
        let unit = self.units.of(top.file);
        let own = |module: &&&Module<'a>| {
            module.file == top.file
                && (!module.could_be_cell
                    || unit.locate(module.line).0 == unit.locate(top.line).0
                    || !module.marked)
        };
        known.own = known.modules.values().filter(own).map(|module| module.name).collect();
        Results::default().flatten(self, top, known, warnings)
    }

    /// A warning if it is clear which of two definitions to take, else an error.
    fn defined_twice(&self, [first, second]: [&Module<'a>; 2]) -> Result<Diagnostic, Diagnostic> {
        let (unit, name) = (self.units.of(second.file), second.name);
        let place = match self.units.of(first.file).locate(first.line) {
            (file, line) if file == unit.locate(second.line).0 && first.file == second.file => {
                format!("on line {line}")
            }
            (file, line) => format!("at {file}:{line}"),
        };
        let told = |what: &str| {
            unit.error_at(second.line, format!("`{name}` is already defined {place}{what}"))
        };
        if first.is_empty() != second.is_empty() {
            Ok(told("; the one that is not empty is taken"))
        } else if first.file != second.file
            && !first.text.is_empty()
            && survey::tokens(first.text).eq(survey::tokens(second.text))
        {
            Ok(told(", in the same words"))
        } else {
            Err(told("; keep one"))
        }
    }
}
