//! Splits a BLIF file into models.

use crate::Problem;
use crate::excerpt;
use kensa_model::Logic;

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

/// The models of a file; at least one. External don't-cares are passed over.
pub fn parse(text: &str) -> Result<Vec<Model<'_>>, Problem> {
    let mut models: Vec<Model<'_>> = Vec::new();
    let (mut skipping, mut in_table) = (None, false);
    for (line, words) in statements(text) {
        let word = words[0].to_lowercase();
        if word == ".model" || models.is_empty() {
            let name = words.get(1).copied().filter(|_| word == ".model").unwrap_or_default();
            models.push(Model { line, name, ..Model::default() });
            skipping = None;
        }
        let last = models.len() - 1;
        let skipped = skipping.is_some();
        skipping = match word.as_str() {
            ".exdc" => Some(".end"),
            ".start_kiss" => Some(".end_kiss"),
            _ => skipping.filter(|&end| word != end),
        };
        let outcome = match word.as_str() {
            _ if skipped || skipping.is_some() => Ok(()),
            ".model" | ".end" => Ok(()),
            _ if word.starts_with('.') => models[last].directive(line, &word, &words[1..]),
            _ => match models[last].covers.last_mut().filter(|_| in_table) {
                Some(cover) => cover.row(&words),
                None => Err(format!("`{}` is outside any `.names` table", excerpt(words[0]))),
            },
        };
        outcome.map_err(|message| (line, message))?;
        in_table = word == ".names" || in_table && !word.starts_with('.');
    }
    if models.is_empty() { Err((1, "there is no `.model` in the file".into())) } else { Ok(models) }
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
    fn directive(&mut self, line: usize, word: &str, rest: &[&'a str]) -> Result<(), String> {
        let placed = rest.iter().map(|&name| (line, name));
        match (word, rest) {
            (".inputs", _) => self.inputs.extend(placed),
            (".clock", _) => {
                let fresh: Vec<_> = placed
                    .take(64)
                    .filter(|it| self.inputs.iter().all(|old| old.1 != it.1))
                    .collect();
                self.inputs.extend(fresh);
            }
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
            _ if IGNORED.iter().any(|ignored| word.starts_with(ignored)) => {}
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
