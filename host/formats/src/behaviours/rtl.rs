//! Reads and writes `.rtl`: a line an element, then the controller's table.
//!
//! ```text
//! kensa-rtl 1
//! design counter
//! constant one 8 value=1
//! add next 8 : count one
//! register count 8 reset=0 : next
//! output y 8 : count
//! ```

use crate::{Diagnostic, Source, did_you_mean, excerpt};
use kensa_model::Logic;
use kensa_model::datapath::{ElementId, Kind, Operator, Rtl};
use kensa_model::fsm::{Fsm, StateId, Transition};
use rustc_hash::FxHashMap;

const HEADER: &str = "kensa-rtl";
const VERSION: &str = "1";
/// Each kind but the units, without its options.
const KINDS: [(&str, Kind); 10] = [
    ("input", Kind::Input),
    ("output", Kind::Output),
    ("constant", Kind::Constant(0)),
    ("control", Kind::Control),
    ("status", Kind::Status),
    ("register", Kind::Register { scanned: false, reset: None }),
    ("mux", Kind::Mux),
    ("split", Kind::Split { low: 0 }),
    ("join", Kind::Join),
    ("extend", Kind::Extend { signed: false }),
];

/// The word that starts the line of an element of this kind.
pub fn keyword(kind: Kind) -> String {
    let alike = |other: &Kind| std::mem::discriminant(other) == std::mem::discriminant(&kind);
    match kind {
        Kind::Unit(operator) => operator.name(),
        _ => KINDS.iter().filter(|entry| alike(&entry.1)).map(|entry| entry.0).collect(),
    }
}

/// Whether a file that starts with `head` is in this format.
pub fn recognise(head: &str) -> bool {
    head.lines().any(|line| line.trim_start().starts_with(HEADER))
}

/// Writes a valid design.
pub fn write(rtl: &Rtl) -> Vec<u8> {
    let mut lines = vec![format!("{HEADER} {VERSION}"), format!("design {}", rtl.name)];
    lines.extend(rtl.partial_scan.then(|| "partial-scan".into()));
    for element in &rtl.elements {
        let mut words =
            vec![keyword(element.kind), element.name.clone(), element.width.to_string()];
        match element.kind {
            Kind::Constant(value) => words.push(format!("value={value}")),
            Kind::Split { low } => words.push(format!("low={low}")),
            Kind::Extend { signed: true } => words.push("signed".into()),
            Kind::Register { scanned, reset } => {
                words.extend(reset.map(|value| format!("reset={value}")));
                words.extend(scanned.then(|| "scanned".into()));
            }
            _ => {}
        }
        words.extend((!element.block.is_empty()).then(|| format!("block={}", element.block)));
        words.extend((!element.inputs.is_empty()).then(|| ":".into()));
        words.extend(element.inputs.iter().map(|&input| rtl[input].name.clone()));
        lines.push(words.join(" "));
    }
    if let Some(fsm) = &rtl.controller {
        let state = |id: StateId| fsm.states[id.index()].as_str();
        let spell = |bits: &[Logic]| match bits {
            [] => ".".to_string(),
            _ => bits.iter().map(|bit| bit.to_char()).collect(),
        };
        lines.push(format!("states {}", fsm.states.join(" ")));
        lines.push(format!("reset {}", state(fsm.reset)));
        lines.push(format!("# status: {}", fsm.inputs.join(" ")));
        lines.push(format!("# control word: {}", fsm.outputs.join(" ")));
        lines.extend(fsm.transitions.iter().map(|row| {
            let (from, to) = (state(row.from), row.to.map_or("*", state));
            format!("row {from} {} {to} {}", spell(&row.input), spell(&row.output))
        }));
    }
    lines.push("end\n".into());
    lines.join("\n").into_bytes()
}

#[derive(Default)]
struct Draft<'a> {
    rtl: Rtl,
    /// For each element, its line and the names that it reads.
    pending: Vec<(usize, Vec<&'a str>)>,
    states: FxHashMap<&'a str, StateId>,
}

/// Reads a design.
pub fn read(source: &Source) -> Result<Rtl, Diagnostic> {
    let text = source.text();
    let lines =
        (1..).zip(text.lines()).map(|(at, line)| (at, Vec::from_iter(line.split_whitespace())));
    let mut lines = lines.filter(|(_, words)| words.first().is_some_and(|it| !it.starts_with('#')));
    match lines.next() {
        Some((_, words))
            if words.join(" ").eq_ignore_ascii_case(&format!("{HEADER} {VERSION}")) => {}
        other => {
            let problem = format!("start the file with `{HEADER} {VERSION}`, the version known");
            return Err(source.error_at(other.map_or(1, |line| line.0), problem));
        }
    }
    let mut draft = Draft { rtl: Rtl::new(super::design_name(source)), ..Draft::default() };
    while let Some((line, words)) = lines.next() {
        if words[0].eq_ignore_ascii_case("end") {
            return match lines.next() {
                Some((line, _)) => Err(source.error_at(line, "this follows `end`; remove it")),
                None => draft.finish(source),
            };
        }
        draft.line(line, &words).map_err(|problem| source.error_at(line, problem))?;
    }
    Err(source.error("the file is cut short: its last line must be `end`"))
}

fn number<T: std::str::FromStr>(text: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("`{}` is not a whole number in range", excerpt(text)))
}

impl<'a> Draft<'a> {
    fn line(&mut self, line: usize, words: &[&'a str]) -> Result<(), String> {
        let state = |name: &str| {
            let problem = || format!("`{}` is not a state; list it in `states`", excerpt(name));
            self.states.get(name).copied().ok_or_else(problem)
        };
        let bits = |word: &str| {
            let bits = word.chars().filter(|&it| it != '.' && it != '_').map(Logic::from_char);
            bits.collect::<Option<Vec<Logic>>>().ok_or("write bits as 0, 1 and X, or `.` for none")
        };
        match (words[0].to_lowercase().as_str(), &words[1..], &mut self.rtl.controller) {
            ("design", [name], _) => self.rtl.name = name.to_string(),
            ("partial-scan", [], _) => self.rtl.partial_scan = true,
            ("states", names, None) => {
                self.states = names.iter().copied().zip((0..).map(StateId)).collect();
                self.rtl.controller = Some(Fsm {
                    name: String::new(),
                    inputs: Vec::new(),
                    outputs: Vec::new(),
                    states: names.iter().map(|name| name.to_string()).collect(),
                    reset: StateId(0),
                    transitions: Vec::new(),
                });
            }
            ("reset", [name], Some(fsm)) => fsm.reset = state(name)?,
            ("row", &[from, input, to, output], Some(fsm)) => fsm.transitions.push(Transition {
                from: state(from)?,
                input: bits(input)?,
                to: if to == "*" { state(to).ok() } else { Some(state(to)?) },
                output: bits(output)?,
            }),
            ("design" | "states" | "reset" | "row", ..) => {
                return Err("write `design NAME`; then once `states NAME...`, and after it \
                            `reset STATE` and `row STATE STATUS NEXT WORD`"
                    .into());
            }
            (keyword, rest, _) => return self.element(line, keyword, rest),
        }
        Ok(())
    }

    fn element(&mut self, line: usize, keyword: &str, words: &[&'a str]) -> Result<(), String> {
        let kind = KINDS.iter().find(|entry| entry.0 == keyword).map(|entry| entry.1);
        let mut kind = kind.or(Operator::named(keyword).map(Kind::Unit)).ok_or_else(|| {
            let known = KINDS.iter().map(|it| it.0.into()).chain(Operator::ALL.map(Operator::name));
            format!(
                "`{}` is not a kind of element{}",
                excerpt(keyword),
                did_you_mean(keyword, known)
            )
        })?;
        let [name, width, rest @ ..] = words else {
            return Err("write an element as `KIND NAME WIDTH OPTION... : INPUT...`".into());
        };
        let mut rest = rest.iter().copied();
        let mut block = "";
        for option in rest.by_ref().take_while(|&word| word != ":") {
            let (key, text) = option.split_once('=').unwrap_or((option, ""));
            match (key.to_lowercase().as_str(), &mut kind) {
                ("block", _) => block = text,
                ("value", Kind::Constant(value)) => *value = number(text)?,
                ("low", Kind::Split { low }) => *low = number(text)?,
                ("reset", Kind::Register { reset, .. }) => *reset = Some(number(text)?),
                ("scanned", Kind::Register { scanned: flag, .. })
                | ("signed", Kind::Extend { signed: flag })
                    if text.is_empty() =>
                {
                    *flag = true
                }
                _ => {
                    return Err(format!(
                        "`{}` is no option here; inputs follow ` : `",
                        excerpt(option)
                    ));
                }
            }
        }
        if self.pending.len() >= Rtl::MAX_ELEMENTS {
            return Err(format!("more elements than the limit of {}", Rtl::MAX_ELEMENTS));
        }
        let id = self.rtl.add(*name, kind, number(width)?, &[]);
        self.rtl[id].block = block.into();
        self.pending.push((line, rest.collect()));
        Ok(())
    }

    fn finish(self, source: &Source) -> Result<Rtl, Diagnostic> {
        let mut rtl = self.rtl;
        let ids: FxHashMap<String, ElementId> =
            rtl.ids().map(|id| (rtl[id].name.clone(), id)).collect();
        for (element, (line, names)) in rtl.elements.iter_mut().zip(&self.pending) {
            for &name in names {
                let problem = || format!("no element is named `{}`; add it", excerpt(name));
                element
                    .inputs
                    .push(*ids.get(name).ok_or_else(|| source.error_at(*line, problem()))?);
            }
        }
        let line = |at: usize| self.pending.get(at).map_or(1, |pending| pending.0);
        rtl.check_elements().map_err(|(at, problem)| source.error_at(line(at), problem))?;
        let lines = rtl.control_fields().last().map_or(0, |(_, bits)| bits.end);
        if lines <= Fsm::MAX_OUTPUTS {
            rtl.name_controller();
        }
        rtl.validate().map(|()| rtl).map_err(|problem| source.error(problem))
    }
}
