//! Splits a BLIF file into models.

use crate::Problem;
use crate::excerpt;
use kensa_model::Logic;
use rustc_hash::{FxHashMap, FxHashSet};

/// A `.names` table.
pub struct Cover<'a> {
    pub line: usize,
    pub inputs: Vec<&'a str>,
    pub output: &'a str,
    pub cubes: Vec<&'a str>,
    /// The output's value where a cube matches.
    pub value: bool,
}

pub struct Latch<'a> {
    pub line: usize,
    pub data: &'a str,
    pub output: &'a str,
    /// Its type, such as `re`, and its clock.
    pub control: Option<(&'a str, &'a str)>,
    pub initial: Logic,
}

/// A `.subckt` or `.gate`.
pub struct Part<'a> {
    pub line: usize,
    pub model: &'a str,
    pub name: Option<&'a str>,
    pub pins: Vec<(&'a str, &'a str)>,
}

#[derive(Default)]
pub struct Model<'a> {
    pub line: usize,
    pub name: &'a str,
    pub inputs: Vec<(usize, &'a str)>,
    pub outputs: Vec<(usize, &'a str)>,
    pub covers: Vec<Cover<'a>>,
    pub latches: Vec<Latch<'a>>,
    pub parts: Vec<Part<'a>>,
    clocks: Vec<(usize, &'a str)>,
    /// The line of its `.start_kiss`.
    state_table: Option<usize>,
}

/// Directives that say nothing about logic.
const IGNORED: [&str; 16] = [
    ".wire",
    ".area",
    ".delay",
    ".default_",
    ".input_",
    ".output_",
    ".max_input_load",
    ".attr",
    ".param",
    ".cycle",
    ".clock_event",
    ".blackbox",
    ".latch_order",
    ".code",
    ".spec",
    ".and_gate",
];

/// Those of them that lose nothing: they only repeat the model, or belong to a state table.
const SILENT: [&str; 3] = [".blackbox", ".latch_order", ".code"];

/// The words of each statement, with the line on which it starts.
fn statements(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let mut lines = (1..).zip(text.lines());
    std::iter::from_fn(move || {
        let (mut start, mut words) = (None, Vec::new());
        for (number, line) in lines.by_ref() {
            let code = line.split_once('#').map_or(line, |(code, _)| code).trim();
            if code.is_empty() {
                continue;
            }
            start.get_or_insert(number);
            words.extend(code.strip_suffix('\\').unwrap_or(code).split_whitespace());
            if !code.ends_with('\\') && !words.is_empty() {
                break;
            }
        }
        start.filter(|_| !words.is_empty()).map(|start| (start, words))
    })
}

#[derive(Default)]
struct Parser<'a> {
    models: Vec<Model<'a>>,
    warnings: Vec<Problem>,
    /// The directives that have been passed over with a warning.
    told: FxHashSet<&'static str>,
    /// The directive that ends the section which is being passed over.
    skipping: Option<&'static str>,
    in_table: bool,
    ended: bool,
}

/// The models of a file, at least one, and what was passed over.
pub fn parse(text: &str) -> Result<(Vec<Model<'_>>, Vec<Problem>), Problem> {
    let (mut parser, mut last) = (Parser::default(), 1);
    for (line, words) in statements(text) {
        parser.statement(line, &words).map_err(|message| (line, message))?;
        last = line;
    }
    if parser.models.is_empty() {
        return Err((1, "there is no `.model` in the file".into()));
    }
    if !parser.ended {
        parser.warnings.push((last, "there is no `.end`; the file may be cut off".into()));
    }
    let mut names = FxHashMap::default();
    for model in &mut parser.models {
        if let Some(first) = names.insert(model.name, model.line) {
            return Err((
                model.line,
                format!("`{}` is already defined on line {first}; keep one", excerpt(model.name)),
            ));
        }
        model.finish(&mut parser.warnings)?;
    }
    Ok((parser.models, parser.warnings))
}

impl<'a> Parser<'a> {
    fn statement(&mut self, line: usize, words: &[&'a str]) -> Result<(), String> {
        let word = words[0].to_lowercase();
        if word == ".model" || self.models.is_empty() {
            if !self.models.is_empty() && !self.ended {
                self.warnings.push((
                    line,
                    "the model before this one has no `.end`; it may be cut off".into(),
                ));
            }
            let name = words.get(1).copied().filter(|_| word == ".model").unwrap_or_default();
            self.models.push(Model { line, name, ..Model::default() });
            (self.skipping, self.ended) = (None, false);
        }
        let was_in_table = std::mem::replace(&mut self.in_table, word == ".names");
        let model = self.models.last_mut().expect("there is one now");
        match word.as_str() {
            ".end" => (self.skipping, self.ended) = (None, true),
            _ if self.skipping.is_some() => {
                self.skipping = self.skipping.filter(|&end| word != end)
            }
            _ if self.ended => {
                return Err("this comes after `.end`; move it up, or start a `.model`".into());
            }
            ".model" => {}
            ".exdc" => {
                self.skipping = Some(".end");
                self.warnings.push((
                    line,
                    "passing over the don't-cares of `.exdc`; the logic is kept as it is".into(),
                ));
            }
            ".start_kiss" => (self.skipping, model.state_table) = (Some(".end_kiss"), Some(line)),
            _ if let Some(&ignored) = IGNORED.iter().find(|ignored| word.starts_with(*ignored)) => {
                if !SILENT.contains(&ignored) && self.told.insert(ignored) {
                    self.warnings.push((
                        line,
                        format!("passing over `{}`; it is not written back", excerpt(&word)),
                    ));
                }
            }
            _ if word.starts_with('.') => model.directive(line, &word, &words[1..])?,
            _ => {
                let outside = || format!("`{}` is outside any `.names` table", excerpt(words[0]));
                model.covers.last_mut().filter(|_| was_in_table).ok_or_else(outside)?.row(words)?;
                self.in_table = true;
            }
        }
        Ok(())
    }
}

impl<'a> Cover<'a> {
    fn row(&mut self, words: &[&'a str]) -> Result<(), String> {
        let width = self.inputs.len();
        let (cube, value) = match *words {
            [value @ ("0" | "1")] => (Some(""), value == "1"),
            [cube, value @ ("0" | "1")] => (Some(cube), value == "1"),
            _ => (None, false),
        };
        let fits = |cube: &&str| cube.len() == width && cube.chars().all(|it| "01-".contains(it));
        let problem = || format!("write {width} of `0`, `1` and `-`, a space, and `0` or `1`");
        let cube = cube.filter(fits).ok_or_else(problem)?;
        if !self.cubes.is_empty() && value != self.value {
            return Err("this table mixes rows for 0 and for 1; keep one kind".into());
        }
        self.cubes.push(cube);
        self.value = value;
        Ok(())
    }
}

impl<'a> Model<'a> {
    /// Makes inputs of the clocks that nothing drives, and checks that the model is of one mind.
    fn finish(&mut self, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
        let mut drivers = FxHashMap::default();
        let latches = self.latches.iter().map(|latch| (latch.line, latch.output));
        let tables = self.covers.iter().map(|cover| (cover.line, cover.output));
        for (at, (line, name)) in
            self.inputs.iter().copied().chain(latches).chain(tables).enumerate()
        {
            let problem = match drivers.insert(name, (at < self.inputs.len(), line)) {
                Some((true, first)) => {
                    format!("is an input on line {first}, so nothing else may drive it")
                }
                Some((false, first)) => format!("has two drivers, here and on line {first}"),
                None => continue,
            };
            return Err((line, format!("`{}` {problem}; remove one", excerpt(name))));
        }
        let undriven = self
            .clocks
            .iter()
            .filter(|&&(line, name)| drivers.insert(name, (true, line)).is_none());
        self.inputs.extend(undriven);
        let Some(line) = self.state_table else { return Ok(()) };
        if self.covers.is_empty() && self.parts.is_empty() {
            let remedy = "end it with `.end_kiss`, or put it in a `.kiss2` file";
            return Err((
                line,
                format!(
                    "the table of `.start_kiss` has no logic beside it; to read it as a state machine, {remedy}"
                ),
            ));
        }
        warnings.push((
            line,
            "passing over the state table of `.start_kiss`; the logic beside it is read".into(),
        ));
        Ok(())
    }

    fn directive(&mut self, line: usize, word: &str, rest: &[&'a str]) -> Result<(), String> {
        let placed = rest.iter().map(|&name| (line, name));
        match (word, rest) {
            (".inputs", _) => self.inputs.extend(placed),
            (".clock", _) => self.clocks.extend(placed),
            (".outputs", _) => self.outputs.extend(placed),
            (".names", [inputs @ .., output]) => {
                let inputs = inputs.to_vec();
                self.covers.push(Cover { line, inputs, output, cubes: Vec::new(), value: true });
            }
            (".conn" | ".barbuf", &[input, output]) => {
                let (inputs, cubes) = (vec![input], vec!["1"]);
                self.covers.push(Cover { line, inputs, output, cubes, value: true });
            }
            (".latch", &[data, output, ref more @ ..]) => {
                let (control, initial) = match *more {
                    [kind @ ("fe" | "ah" | "al"), "NIL", ..] => {
                        return Err(format!(
                            "a `{kind}` latch needs its clock; name it in place of `NIL`"
                        ));
                    }
                    [kind @ ("re" | "fe" | "ah" | "al"), clock, ref initial @ ..] => {
                        ((clock != "NIL").then_some((kind, clock)), initial)
                    }
                    _ => (None, more),
                };
                let initial = match *initial {
                    [value @ ("0" | "1")] => (value == "1").into(),
                    [] | ["2" | "3"] => Logic::X,
                    _ => return Err("write `.latch IN OUT [re|fe|ah|al CLOCK] [0|1|2|3]`".into()),
                };
                self.latches.push(Latch { line, data, output, control, initial });
            }
            (".subckt" | ".gate", [model, pins @ ..]) => {
                let pins: Option<Vec<_>> = pins.iter().map(|pin| pin.split_once('=')).collect();
                let pins = pins.ok_or("write each connection as `PIN=NET`")?;
                self.parts.push(Part { line, model, name: None, pins });
            }
            (".cname", &[name]) => self.parts.iter_mut().rev().take(1).for_each(|it| {
                it.name.get_or_insert(name);
            }),
            _ => {
                return Err(format!(
                    "cannot read this `{}`; Kensa reads .inputs, .outputs, .names, .latch, .subckt \
                     and .gate, each with its names",
                    excerpt(word)
                ));
            }
        }
        Ok(())
    }
}
