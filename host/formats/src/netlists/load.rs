//! Reads netlists and their libraries together.

use super::verilog::ast::Module;
use super::verilog::flatten::{Definitions, Placed, flatten};
use super::{aiger, bench, blif, verilog};
use crate::libraries::liberty::{self, Library};
use crate::{Diagnostic, Source, did_you_mean};
use kensa_model::Netlist;
use kensa_model::cells::View;
use rustc_hash::{FxHashMap, FxHashSet};

/// The extensions of the files that [`load`] takes.
pub const EXTENSIONS: &[&str] = &["bench", "v", "sv", "vg", "lib", "liberty", "blif", "aig", "aag"];

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Bench,
    Blif,
    Aiger,
    Liberty,
    Verilog,
}

fn by_content(head: &str) -> Option<Format> {
    let tests = [
        bench::recognise,
        blif::recognise,
        aiger::recognise,
        liberty::recognise,
        verilog::recognise,
    ];
    let formats = [Format::Bench, Format::Blif, Format::Aiger, Format::Liberty, Format::Verilog];
    tests.iter().position(|test| test(head)).map(|at| formats[at])
}

/// Whether text that starts with `head` looks like a netlist or a library.
pub fn recognise(head: &str) -> bool {
    by_content(head).is_some()
}

fn format(source: &Source) -> Format {
    match source.extension().as_str() {
        "bench" => Format::Bench,
        "blif" => Format::Blif,
        "aig" | "aag" => Format::Aiger,
        "lib" | "liberty" => Format::Liberty,
        "v" | "sv" | "vg" => Format::Verilog,
        _ => by_content(&source.head()).unwrap_or(Format::Verilog),
    }
}

/// Behavioural Verilog that must become gates.
#[non_exhaustive]
pub struct Synthesis<'a> {
    /// The first thing in it that is not structural.
    pub reason: Diagnostic,
    /// Its top module.
    pub top: &'a str,
    /// Its files.
    pub design: Vec<&'a Source>,
    /// Verilog models of cells that it may instantiate.
    pub models: Vec<&'a Source>,
    /// Liberty files.
    pub libraries: Vec<&'a Source>,
}

/// Makes structural Verilog of behavioural.
pub type Synthesiser = fn(&Synthesis<'_>) -> Result<Source, Diagnostic>;

/// How to read the files.
#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The top module, where there is a choice.
    pub top: Option<&'a str>,
    /// Patterns of the cells and modules whose outputs are unknown values.
    pub black_boxes: &'a [String],
    /// Whether the files may hold two designs, to be compared.
    pub pair: bool,
    /// What to do with behavioural Verilog; without this, it is refused.
    pub synthesise: Option<Synthesiser>,
}

/// The design in `sources`, and with [`Options::pair`] any second one.
pub fn load(
    sources: &[Source],
    options: Options<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Netlist>, Diagnostic> {
    let formats: Vec<Format> = sources.iter().map(format).collect();
    let mut library = Library::default();
    let mut ready: FxHashMap<usize, Netlist> = FxHashMap::default();
    let mut texts = Vec::new();
    for (file, source) in sources.iter().enumerate() {
        let netlist = match formats[file] {
            Format::Bench => Some(bench::read(source, warnings)?),
            Format::Aiger => Some(aiger::read_with_warnings(source, warnings)?),
            Format::Blif => blif::read_flat(source, warnings)?,
            Format::Verilog => None,
            Format::Liberty => {
                library.read(source)?;
                continue;
            }
        };
        match netlist {
            Some(netlist) => _ = ready.insert(file, netlist),
            None => texts.push((file, source.text())),
        }
    }
    let mut modules = Vec::new();
    for (file, text) in &texts {
        let parse =
            if formats[*file] == Format::Blif { blif::modules } else { verilog::parse::parse };
        modules.extend(parse(text, *file).map_err(|(line, it)| sources[*file].error_at(line, it))?);
    }
    let inputs = Inputs { sources, formats, library, modules, options };
    let tops = inputs.tops(ready.len())?;
    let mut files: Vec<usize> =
        ready.keys().copied().chain(tops.iter().map(|top| top.file)).collect();
    files.sort_unstable();
    inputs.check_count(&files)?;
    let mut build =
        |file: &usize| match (ready.remove(file), tops.iter().find(|it| it.file == *file)) {
            (None, Some(top)) => inputs.build(top, &files, warnings),
            (netlist, _) => {
                let mut netlist = netlist.unwrap_or_default();
                netlist.detect_chains();
                Ok(netlist)
            }
        };
    files.iter().map(&mut build).collect()
}

struct Inputs<'a> {
    sources: &'a [Source],
    formats: Vec<Format>,
    library: Library,
    modules: Vec<Module<'a>>,
    options: Options<'a>,
}

impl<'a> Inputs<'a> {
    fn in_file(&self, file: usize) -> impl Iterator<Item = &Module<'a>> {
        self.modules.iter().filter(move |module| module.file == file)
    }

    /// Whether a Verilog file holds nothing but models of cells.
    fn is_models(&self, file: usize) -> bool {
        let used = |it: &Module<'_>| {
            self.modules.iter().any(|by| by.file != file && by.uses.contains(it.name))
        };
        let marked = self.in_file(file).all(|module| module.marked);
        self.formats[file] == Format::Verilog
            && self.in_file(file).all(Module::could_be_cell)
            && (marked || self.in_file(file).nth(1).is_some() || self.in_file(file).any(used))
    }

    /// The top module of each design, beside `others` designs in other formats.
    fn tops(&self, others: usize) -> Result<Vec<&Module<'a>>, Diagnostic> {
        let models: Vec<bool> = (0..self.sources.len()).map(|file| self.is_models(file)).collect();
        let used: FxHashSet<&str> = self.modules.iter().flat_map(|it| &it.uses).copied().collect();
        let is_root = |it: &&Module<'a>| match self.formats[it.file] {
            Format::Blif => self.in_file(it.file).next().is_some_and(|first| first.line == it.line),
            _ => !used.contains(it.name) && !self.library.has(it.name),
        };
        let mut tops: Vec<&Module<'a>> = self.modules.iter().filter(is_root).collect();
        if others > 0 || tops.iter().any(|it| !models[it.file]) {
            tops.retain(|it| !models[it.file]);
        }
        // A file may carry cells that its design never uses.
        let real: FxHashSet<usize> =
            tops.iter().filter(|it| !it.could_be_cell()).map(|it| it.file).collect();
        tops.retain(|it| {
            !it.could_be_cell()
                || !real.contains(&it.file) && (self.options.pair || real.is_empty())
        });
        if let Some(top) = self.options.top.filter(|_| !self.modules.is_empty()) {
            let named: Vec<&Module<'a>> = self.modules.iter().filter(|it| it.name == top).collect();
            if named.is_empty() {
                let hint = did_you_mean(top, self.modules.iter().map(|it| it.name));
                return Err(self.sources[self.modules[0].file]
                    .error(format!("no module is named `{top}`{hint}")));
            }
            tops.retain(|it| self.options.pair && named.iter().all(|top| top.file != it.file));
            tops.extend(named);
        }
        if let Some(pair) = tops.windows(2).find(|pair| pair[0].file == pair[1].file) {
            let names: Vec<&str> = tops.iter().take(8).map(|it| it.name).collect();
            let message =
                format!("the top module could be `{}`; choose with --top", names.join("` or `"));
            return Err(self.sources[pair[1].file].error_at(pair[1].line, message));
        }
        Ok(tops)
    }

    fn check_count(&self, files: &[usize]) -> Result<(), Diagnostic> {
        let names: Vec<&str> = files.iter().map(|&file| self.sources[file].name()).collect();
        let (file, message) = match files {
            [_] => return Ok(()),
            [_, _] if self.options.pair => return Ok(()),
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
        let source = self.sources.get(file);
        Err(Diagnostic { file: source.map_or("", Source::name).into(), line: None, message })
    }

    /// The design under `top`. Of the `designs`, it may use only its own file.
    fn build(
        &self,
        top: &Module<'a>,
        designs: &[usize],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Netlist, Diagnostic> {
        let visible = |file: usize| file == top.file || !designs.contains(&file);
        let placed =
            |(file, refusal): &Placed| self.sources[*file].error_at(refusal.line, &refusal.message);
        let mut modules: FxHashMap<&str, &Module<'a>> = FxHashMap::default();
        let others = self.modules.iter().filter(|it| it.file != top.file && visible(it.file));
        for module in self.in_file(top.file).chain(others) {
            let first = *modules.entry(module.name).or_insert(module);
            if first.file == module.file && !std::ptr::eq(first, module) {
                let message = format!(
                    "`{}` is already defined on line {}; keep one",
                    module.name, first.line
                );
                return Err(self.sources[module.file].error_at(module.line, message));
            }
        }
        let known =
            Definitions { black_boxes: self.options.black_boxes, library: &self.library, modules };
        let source = &self.sources[top.file];
        let structure = match (flatten(top, &known), self.options.synthesise) {
            (Ok((structure, found)), _) => {
                warnings.extend(found.iter().map(placed));
                structure
            }
            (Err(it), Some(synthesise))
                if it.1.behavioural && (it.0 == top.file || !self.is_models(it.0)) =>
            {
                let mut request = Synthesis {
                    reason: placed(&it),
                    top: top.name,
                    design: vec![],
                    models: vec![],
                    libraries: vec![],
                };
                for (file, source) in self.sources.iter().enumerate().filter(|it| visible(it.0)) {
                    match self.formats[file] {
                        Format::Liberty => request.libraries.push(source),
                        _ if file != top.file && self.is_models(file) => {
                            request.models.push(source)
                        }
                        _ => request.design.push(source),
                    }
                }
                let mut sources = vec![synthesise(&request)?];
                sources.extend(request.models.into_iter().chain(request.libraries).cloned());
                let options =
                    Options { top: Some(top.name), pair: false, synthesise: None, ..self.options };
                return load(&sources, options, warnings).map(|mut netlists| netlists.remove(0));
            }
            (Err(it), _) => return Err(placed(&it)),
        };
        let netlist = structure.lower(View::Test).map_err(|message| source.error(message))?;
        if netlist.outputs.is_empty() && netlist.flops.is_empty() {
            return Err(
                source.error_at(top.line, format!("`{}` has no output and no flip-flop", top.name))
            );
        }
        Ok(netlist)
    }
}
