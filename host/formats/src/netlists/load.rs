//! Reads netlists and their libraries together.

use super::compilation::{Compilation, Units};
use super::synthesis::{Synthesis, Synthesiser};
use super::verilog::preprocess::Includer;
use super::{aiger, bench, blif, verilog};
use crate::libraries::liberty::{self, Library};
use crate::{Diagnostic, Source};
use kensa_model::Netlist;
use kensa_model::cells::{Structure, View};
use std::collections::BTreeMap;

/// The extensions of the files that [`load`] takes.
pub const EXTENSIONS: &[&str] =
    &["bench", "v", "sv", "vg", "vh", "svh", "lib", "liberty", "blif", "aig", "aag"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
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
        "v" | "sv" | "vg" | "vh" | "svh" => Format::Verilog,
        _ => by_content(&source.head()).unwrap_or(Format::Verilog),
    }
}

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

/// [`Options`], and the further settings that [`load_with`] takes.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Settings<'a> {
    /// What [`load`] takes.
    pub options: Options<'a>,
    /// The Verilog macros that are defined from the start, with their text.
    pub defines: &'a [(String, String)],
    /// Finds the file that an `` `include `` names, given that name and the including file's.
    /// Where it finds none, an input of that name is taken.
    pub include: Option<Includer<'a>>,
    /// Patterns of the cells of which no new instances are to be made.
    pub dont_use: &'a [String],
    /// Whether the netlist is to be written back with its modules.
    pub keep_hierarchy: bool,
    /// Takes the place of [`Options::synthesise`], where that needs more than a plain function.
    pub synthesise: Option<Synthesise<'a>>,
}

type Synthesise<'a> = &'a dyn Fn(&Synthesis<'_>) -> Result<Source, Diagnostic>;

/// The files, and what is known of them before any module is read.
pub(super) struct Inputs<'a> {
    pub sources: &'a [Source],
    pub formats: Vec<Format>,
    pub library: Library,
    pub settings: Settings<'a>,
    /// The designs that need no flattening, by the index of their file.
    pub ready: BTreeMap<usize, Netlist>,
}

/// The design in `sources`, and with [`Options::pair`] any second one.
pub fn load(
    sources: &[Source],
    options: Options<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Netlist>, Diagnostic> {
    load_with(sources, Settings { options, ..Settings::default() }, warnings)
}

/// As [`load`], with further settings.
pub fn load_with(
    sources: &[Source],
    settings: Settings<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Netlist>, Diagnostic> {
    let formats = sources.iter().map(format).collect();
    let mut inputs =
        Inputs { sources, formats, library: Library::default(), settings, ready: BTreeMap::new() };
    for (file, source) in sources.iter().enumerate() {
        let netlist = match inputs.formats[file] {
            Format::Bench => Some(bench::read(source, warnings)?),
            Format::Aiger => Some(aiger::read_with_warnings(source, warnings)?),
            Format::Blif => blif::read_flat(source, warnings)?,
            Format::Verilog => None,
            Format::Liberty => inputs.library.read(source).map(|()| None)?,
        };
        inputs.ready.extend(netlist.map(|netlist| (file, netlist)));
    }
    let mut designs = BTreeMap::new();
    for (file, structure) in inputs.flatten(warnings)? {
        let (source, name) = (&sources[file], structure.name.clone());
        let netlist = structure.lower(View::Test).map_err(|message| source.error(message))?;
        if netlist.outputs.is_empty() && netlist.flops.is_empty() {
            return Err(source.error(format!("`{name}` has no output and no flip-flop")));
        }
        designs.insert(file, netlist);
    }
    inputs.ready.values_mut().for_each(|netlist| netlist.detect_chains());
    designs.append(&mut inputs.ready);
    Ok(designs.into_values().collect())
}

impl Inputs<'_> {
    /// Each design that is made of modules, with the index of its file.
    fn flatten(
        &self,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<(usize, Structure)>, Diagnostic> {
        // Two designs that are to be compared must not see each other's macros.
        let units = Units::new(self, self.settings.options.pair, &[], warnings)?;
        let compilation = Compilation::new(self, &units)?;
        let tops = compilation.tops()?;
        let mut files: Vec<usize> =
            self.ready.keys().copied().chain(tops.iter().map(|top| top.file)).collect();
        files.sort_unstable();
        compilation.check_count(&files)?;
        let mut structures = Vec::new();
        for top in tops {
            let others: Vec<usize> =
                files.iter().copied().filter(|&file| file != top.file).collect();
            structures.push((
                top.file,
                if units.withheld {
                    let units = Units::new(self, false, &others, &mut Vec::new())?;
                    let alone = Compilation::new(self, &units)?;
                    let gone = || {
                        self.sources[top.file]
                            .error(format!("the macros of another file hide `{}`", top.name))
                    };
                    alone.build(
                        alone
                            .in_file(top.file)
                            .find(|module| module.name == top.name)
                            .ok_or_else(gone)?,
                        &others,
                        warnings,
                    )?
                } else {
                    compilation.build(top, &others, warnings)?
                },
            ));
        }
        Ok(structures)
    }
}
