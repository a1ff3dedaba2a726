//! Decides what a synthesis tool is shown of a design, and links what it makes to the rest.
//!
//! A module of library cells is never shown, since synthesis would tidy it. The tool gets only its
//! heading, and what is behavioural inside it is synthesised on its own.

use super::compilation::Compilation;
use super::verilog::ast::{Expr, Item, Module, Refusal};
use super::verilog::catalogue::Definitions;
use super::verilog::flatten::{Outcome, Variant, flatten};
use super::verilog::preprocess::Unit;
use super::verilog::{identifier, is_simple, parse, survey};
use crate::{Diagnostic, Source};
use kensa_model::cells::{Cell, Direction, Structure};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::fmt::Write;

/// From this many library cells on, a module that has fewer assignments is a mapped netlist.
const MAPPED_FROM: usize = 32;
/// How often behavioural and mapped modules may alternate down the hierarchy.
const MAX_ROUNDS: usize = 16;
/// The module that holds an instance of each part, where there are several or they have parameters.
const HOLDER: &str = "kensa_parts";

/// Behavioural Verilog that must become gates.
#[non_exhaustive]
pub struct Synthesis<'a> {
    /// The first thing in it that is not structural.
    pub reason: Diagnostic,
    /// Its top module. The hierarchy below is to be kept.
    pub top: &'a str,
    /// Its files, with their directives obeyed.
    pub design: Vec<&'a Source>,
    /// The headings of the cells, black boxes and mapped modules that it may instantiate.
    pub models: Vec<&'a Source>,
    /// Liberty files.
    pub libraries: Vec<&'a Source>,
    /// The cells of all of those that it may be mapped to.
    pub cells: Vec<&'a Cell>,
    /// Whether it instantiates library cells itself. They are to come back as they are.
    pub has_instances: bool,
    units: Vec<&'a Unit<'a>>,
}

impl Synthesis<'_> {
    /// The user's file and line for a line of the file with this index in `design`.
    pub fn locate(&self, file: usize, line: usize) -> Option<(&str, usize)> {
        self.units.get(file).map(|unit| unit.locate(line))
    }
}

/// Makes structural Verilog of behavioural.
pub type Synthesiser = fn(&Synthesis<'_>) -> Result<Source, Diagnostic>;

/// What synthesis has made so far: each text, and the parts that were asked of it.
#[derive(Default)]
pub struct Results(Vec<(Unit<'static>, Vec<Variant>)>);

/// Whether the parts are synthesised without a holder.
fn is_alone(parts: &[Variant]) -> bool {
    matches!(parts, [(name, values)] if values.is_empty() && is_simple(name))
}

/// Whether Yosys would refuse or misread this structural module.
fn is_foreign(module: &Module<'_>) -> bool {
    let foreign = |item: &Item<'_>| match (item, item.bare()) {
        (Item::With(pair), Item::Gate(..) | Item::Assign(..))
            if pair.0.strength.is_some() || pair.0.array.is_some() =>
        {
            true
        }
        (_, Item::Gate(word, ..)) => ["pull", "tran", "mos"].iter().any(|part| word.contains(part)),
        (_, Item::Net(word, _)) => word.starts_with("tri"),
        _ => false,
    };
    module.table.is_some()
        || !module.port_expressions.is_empty()
        || module.items.iter().any(|(_, item)| foreign(item))
}

/// Gives the ports of a synthesised module the signs that they have in its source.
fn restore_signs(gates: &mut Module<'_>, known: &Definitions<'_, '_>) {
    let Some(source) = known.modules.get(gates.source_name()) else { return };
    let signed = survey::signed_names(source.text);
    for (name, signal) in &mut gates.signals {
        signal.signed |= signal.direction.is_some() && signed.contains(name);
    }
}

/// How the modules under a top are shared out.
struct Plan<'m, 'a> {
    /// Those that synthesis sees only from outside.
    kept: FxHashSet<&'a str>,
    /// The others that are behavioural or hold one that is, each with the first such.
    causes: FxHashMap<&'a str, &'m Module<'a>>,
}

impl<'m, 'a> Plan<'m, 'a> {
    fn new(
        compilation: &Compilation<'_, 'a>,
        top: &'m Module<'a>,
        known: &Definitions<'m, 'a>,
    ) -> Self {
        let mut plan = Plan { kept: FxHashSet::default(), causes: FxHashMap::default() };
        let reached = known.reached(top);
        if !reached.iter().any(|module| module.is_behavioural()) {
            return plan;
        }
        let (mut files, mut cells) = (FxHashMap::default(), FxHashSet::default());
        for module in reached {
            let own = known.own.contains(module.name);
            let in_models = !own
                && *files.entry(module.file).or_insert_with(|| {
                    module.file == top.file || compilation.is_models(module.file)
                });
            if in_models || module.marked && !module.is_behavioural() {
                cells.insert(module.name);
            }
            let (mut placed, mut logic) = (0, 0);
            for (_, item) in &module.items {
                match item.bare() {
                    Item::Instance { module, .. } => {
                        placed += usize::from(
                            module.starts_with("$_")
                                || known.library.has(module)
                                || cells.contains(module)
                                || plan.kept.contains(module),
                        )
                    }
                    Item::Assign(_, value) => {
                        logic += usize::from(
                            !value.is_target()
                                && !matches!(value, Expr::Constant(_) | Expr::Integer(_)),
                        )
                    }
                    Item::Net(..) => {}
                    _ => logic += 1,
                }
            }
            let mapped = placed > 0 && placed >= logic;
            if cells.contains(module.name)
                || module.refusal.is_none() && (mapped || is_foreign(module))
            {
                plan.kept.insert(module.name);
                continue;
            }
            let inner = module.uses.iter().filter_map(|name| plan.causes.get(name).copied());
            let cause = Some(module)
                .filter(|module| module.is_behavioural())
                .or(inner.min_by_key(|cause| (cause.file, cause.line)));
            plan.causes.extend(cause.map(|cause| (module.name, cause)));
        }
        plan
    }
}

impl Results {
    /// The flat design under `top`, with whatever is behavioural synthesised.
    pub fn flatten<'m, 'a>(
        mut self,
        compilation: &Compilation<'_, 'a>,
        top: &'m Module<'a>,
        mut known: Definitions<'m, 'a>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Structure, Diagnostic> {
        let plan = Plan::new(compilation, top, &known);
        known.behavioural = plan.causes.keys().copied().collect();
        for _ in 0..MAX_ROUNDS {
            let parts = match self.attempt(compilation, top, known.clone(), warnings)? {
                Ok(structure) => return Ok(structure),
                Err(parts) => Vec::from_iter(parts),
            };
            let gates =
                Request { compilation, known: &known, plan: &plan, parts: &parts }.run(warnings)?;
            self.0.push((Unit::plain(gates.name(), gates.text().into_owned().into()), parts));
        }
        let message = format!(
            "behavioural and mapped modules alternate over {MAX_ROUNDS} times; synthesise it first"
        );
        Err(compilation.units.of(top.file).error_at(top.line, message))
    }

    /// The flat design, or the parts that are still to be synthesised.
    fn attempt<'r>(
        &'r self,
        compilation: &Compilation<'_, '_>,
        top: &'r Module<'r>,
        known: Definitions<'r, 'r>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Result<Structure, BTreeSet<Variant>>, Diagnostic> {
        let first = compilation.inputs.sources.len();
        let mut made = Vec::new();
        for (file, (unit, _)) in (first..).zip(&self.0) {
            made.extend(
                parse::parse(&unit.text, file)
                    .map_err(|(line, message)| unit.error_at(line, message))?,
            );
        }
        made.iter_mut().for_each(|gates| restore_signs(gates, &known));
        let mut known = Definitions {
            results: made.iter().map(|module| ((module.file, module.name), module)).collect(),
            ..known
        };
        for (file, (unit, parts)) in (first..).zip(&self.0) {
            let holder = known.results.get(&(file, HOLDER)).map_or(&[][..], |holder| &holder.items);
            let by_instance: FxHashMap<&str, &str> = (holder.iter())
                .filter_map(|(_, item)| {
                    if let Item::Instance { module, name, .. } = item.bare() {
                        Some((&**name, *module))
                    } else {
                        None
                    }
                })
                .collect();
            for (at, part) in parts.iter().enumerate() {
                let name = if is_alone(parts) {
                    Some(&*part.0)
                } else {
                    by_instance.get(&*format!("part{at}")).copied()
                };
                let module = name.and_then(|name| known.results.get(&(file, name)).copied());
                let lost = || unit.error_at(1, format!("synthesis made nothing of `{}`", part.0));
                known.synthesised.insert(part.clone(), module.ok_or_else(lost)?);
            }
        }
        let whole = (top.name.to_string(), String::new());
        let gates = match known.synthesised.get(&whole) {
            None if known.needs_synthesis(top) => return Ok(Err([whole].into())),
            gates => gates.copied().unwrap_or(top),
        };
        let placed = |(file, refusal): (usize, Refusal)| match file.checked_sub(first) {
            Some(at) => self.0[at].0.error_at(refusal.line, refusal.message),
            None => compilation.units.of(file).error_at(refusal.line, refusal.message),
        };
        Ok(match flatten(gates, &known).map_err(placed)? {
            Outcome::Done(structure, found) => {
                warnings.extend(found.into_iter().map(placed));
                Ok(*structure)
            }
            Outcome::Needs(parts) => Err(parts),
        })
    }
}

/// One run of the synthesis tool.
struct Request<'r, 'm, 'a> {
    compilation: &'r Compilation<'r, 'a>,
    known: &'r Definitions<'m, 'a>,
    plan: &'r Plan<'m, 'a>,
    parts: &'r [Variant],
}

impl<'m, 'a> Request<'_, 'm, 'a> {
    fn refusal(&self, module: &Module<'a>, remedy: &str) -> Diagnostic {
        let (line, message) = module
            .refusal
            .as_ref()
            .map_or((module.line, ""), |refusal| (refusal.line, &refusal.message));
        self.compilation.units.of(module.file).error_at(line, format!("{message}{remedy}"))
    }

    fn is_shown(&self, name: &str) -> bool {
        let hidden = self.plan.kept.contains(name)
            || self.known.library.has(name)
            || self.known.is_boxed(name);
        !hidden
            && self
                .known
                .modules
                .get(name)
                .is_some_and(|module| !module.is_empty() && !module.text.is_empty())
    }

    /// How many statements of a module place library cells.
    fn cell_count(&self, module: &Module<'a>) -> usize {
        let is_cell = |name: &str| {
            let model = self.known.modules.get(name).filter(|_| self.plan.kept.contains(name));
            name.starts_with("$_")
                || self.known.library.has(name)
                || model.is_some_and(|model| model.could_be_cell)
        };
        survey::instances(module.text).filter(|instance| is_cell(instance.module)).count()
    }

    /// The modules that the tool is shown, and the names of all else that they use.
    fn contents(&self) -> Result<(Vec<&'m Module<'a>>, BTreeSet<&'a str>), Diagnostic> {
        let mut shown: Vec<&Module<'a>> =
            self.parts.iter().map(|(name, _)| self.known.modules[name.as_str()]).collect();
        shown.dedup_by_key(|module| module.name);
        let mut seen: FxHashSet<&str> = shown.iter().map(|module| module.name).collect();
        let (mut outside, mut next) = (BTreeSet::new(), 0);
        while let Some(&module) = shown.get(next) {
            next += 1;
            for &name in module.uses.iter().filter(|name| seen.insert(name)) {
                match self.is_shown(name) {
                    true => shown.push(self.known.modules[name]),
                    false => _ = outside.insert(name),
                }
            }
            let cells = self.cell_count(module);
            if module.is_behavioural() && cells >= MAPPED_FROM.max(survey::assignments(module.text))
            {
                return Err(self.refusal(module, &format!(
                    ", and `{}` is a mapped netlist, which synthesis would change; move this into a module of its own",
                    module.name
                )));
            }
        }
        Ok((shown, outside))
    }

    /// The text of a file without the modules that are not shown, line for line.
    fn text(&self, file: usize, shown: &[&Module<'a>]) -> String {
        let whole = &self.compilation.units.of(file).text;
        let (mut text, mut at) = (String::new(), 0);
        for module in
            parse::parse(whole, file).unwrap_or_default().into_iter().map(|module| module.span)
        {
            if !shown.iter().any(|own| own.file == file && own.span == module) {
                text += &whole[at..module.start];
                text.extend(whole[module.clone()].matches('\n'));
                at = module.end;
            }
        }
        text + &whole[at..]
    }

    /// A module without contents for each of `names` whose ports are known.
    fn headings(&self, names: &BTreeSet<&'a str>, shown: &[&Module<'a>]) -> String {
        // The order of a Liberty file's pins is a guess, which the reader is to make and announce.
        let instances = shown.iter().flat_map(|module| survey::instances(module.text));
        let positional: FxHashSet<&str> = instances
            .filter(|instance| instance.positional)
            .map(|instance| instance.module)
            .collect();
        let mut text = String::new();
        for module in names.iter().filter_map(|name| self.known.modules.get(name)) {
            if !module.text.is_empty()
                && module.table.is_none()
                && module.port_expressions.is_empty()
            {
                text += &survey::outline(module.text);
            }
        }
        let unmodelled = |name| {
            names.contains(name)
                && !self.known.modules.contains_key(name)
                && !positional.contains(name)
        };
        for cell in self.known.library.cells().filter(|cell| unmodelled(&*cell.name)) {
            let ports = cell.pins.chunk_by(|a, b| a.name == b.name).map(|bus| {
                let word = match bus[0].direction {
                    Direction::Output => "output",
                    Direction::Inout => "inout",
                    _ => "input",
                };
                format!("{word} [{}:0] {}", bus.len() - 1, identifier(&bus[0].name))
            });
            _ = writeln!(
                text,
                "module {} ({}); endmodule",
                identifier(&cell.name),
                ports.collect::<Vec<_>>().join(", ")
            );
        }
        text
    }

    /// A warning, if the tool may have to give a signed value to a pin whose width it cannot know.
    fn lost_signs(&self, module: &Module<'a>) -> Option<Diagnostic> {
        let known = self.known;
        let is_bare = |name: &str| {
            known.is_boxed(name) && !known.modules.contains_key(name) && !known.library.has(name)
        };
        module.uses.iter().find(|name| is_bare(name))?;
        let signed = survey::signed_names(module.text);
        let is_signed = |token: &str| {
            signed.contains(token) || matches!(token, "$signed" | "-") || token.contains("'s")
        };
        let found = survey::instances(module.text).find(|instance| {
            is_bare(instance.module) && survey::tokens(instance.connections()).any(is_signed)
        })?;
        let message = format!(
            "Yosys will not extend a signed value to a wider pin of `{}`; add that module's heading",
            found.module
        );
        Some(self.compilation.units.of(module.file).error_at(module.line, message))
    }

    fn holder(&self) -> String {
        let mut text = format!("module {HOLDER};\n");
        for (at, (name, values)) in self.parts.iter().enumerate() {
            let values = if values.is_empty() { String::new() } else { format!("#({values}) ") };
            _ = writeln!(text, "  (* keep *) {} {values}part{at} ();", identifier(name));
        }
        text + "endmodule\n"
    }

    fn run(&self, warnings: &mut Vec<Diagnostic>) -> Result<Source, Diagnostic> {
        let (inputs, units) = (self.compilation.inputs, self.compilation.units);
        let reason = self.refusal(self.plan.causes[self.parts[0].0.as_str()], "");
        let (shown, outside) = self.contents()?;
        warnings.extend(shown.iter().filter_map(|module| self.lost_signs(module)));
        // A file without modules may hold packages.
        let wanted = |&file: &usize| {
            shown.iter().any(|module| module.file == file)
                || self.compilation.in_file(file).next().is_none()
                    && parse::parse(&units.of(file).text, file).is_ok()
                    && survey::tokens(&units.of(file).text).next().is_some()
        };
        let files: Vec<usize> = (0..inputs.sources.len()).filter(wanted).collect();
        let texts = files
            .iter()
            .map(|&file| Source::new(inputs.sources[file].name(), self.text(file, &shown)));
        let holder = (!is_alone(self.parts)).then(|| Source::new("parts.v", self.holder()));
        let design = texts.chain(holder).collect::<Result<Vec<_>, _>>()?;
        let headings = Source::new("headings.v", self.headings(&outside, &shown))?;
        let libraries = inputs
            .sources
            .iter()
            .zip(&inputs.formats)
            .filter(|(_, format)| **format == super::load::Format::Liberty);
        let request = Synthesis {
            reason,
            top: if is_alone(self.parts) { &self.parts[0].0 } else { HOLDER },
            design: design.iter().collect(),
            models: vec![&headings],
            libraries: libraries.map(|(source, _)| source).collect(),
            cells: self.known.library.cells().filter(|cell| self.known.may_use(cell)).collect(),
            has_instances: shown.iter().any(|module| self.cell_count(module) > 0),
            units: files.iter().map(|&file| units.of(file)).collect(),
        };
        match (inputs.settings.synthesise, inputs.settings.options.synthesise) {
            (Some(synthesise), _) => synthesise(&request),
            (_, Some(synthesise)) => synthesise(&request),
            _ => Err(request.reason),
        }
    }
}
