//! Runs the patterns of a STIL file, telling each shift and each clock cycle that they make.

use super::syntax::{self, Statement};
use crate::Problem;
use crate::excerpt;
use rustc_hash::{FxHashMap, FxHashSet};

/// How deeply procedures and macros may call one another.
const MAX_CALLS: usize = 16;

/// Waveform characters by signal.
pub type Data = FxHashMap<usize, Vec<u8>>;

pub enum Event<'e> {
    /// A statement of the pattern has a label.
    Label,
    /// The chains shift; the data is that of the scan inputs and outputs, in time order.
    Shift(Data),
    /// Vectors up to a pulse or the end of a procedure: the last character of each input, and
    /// the last one of each output that compares.
    Cycle(&'e [u8]),
}

pub struct Signal {
    pub name: String,
    pub line: usize,
    pub input: bool,
}

/// The declarations of a file.
#[derive(Default)]
pub struct Program<'s, 'a> {
    pub signals: Vec<Signal>,
    /// The signals behind each name of a signal or a group.
    pub groups: FxHashMap<String, Vec<usize>>,
    routines: FxHashMap<(bool, &'a str), &'s [Statement<'a>]>,
    patterns: Vec<&'s Statement<'a>>,
    /// How many more signal values may be handled; it grows with the file, unlike nested calls.
    fuel: std::cell::Cell<usize>,
}

impl<'s, 'a> Program<'s, 'a> {
    pub fn new(file: &'s [Statement<'a>], bytes: usize) -> Result<Self, Problem> {
        if file.first().is_none_or(|first| first.word(0) != "STIL") {
            return Err((1, "a STIL file starts with `STIL 1.0;`".into()));
        }
        let mut program =
            Program { fuel: (bytes * 256 + syntax::MAX_DATA).into(), ..Program::default() };
        for statement in file {
            match statement.word(0) {
                "Pattern" => program.patterns.push(statement),
                "Include" => {
                    return Err((statement.line, "put the included file's text here".into()));
                }
                kind => statement.block.iter().try_for_each(|it| {
                    program.declare(kind, it).map_err(|message| (it.line, message))
                })?,
            }
        }
        if program.patterns.is_empty() {
            return Err((
                file[file.len() - 1].line,
                "there is no `Pattern` block; the file may be cut off".into(),
            ));
        }
        Ok(program)
    }

    fn burn(&self, amount: usize) -> Result<(), String> {
        let left = self.fuel.get().checked_sub(amount + 16);
        left.map(|left| self.fuel.set(left)).ok_or(
            "repeats and calls expand past the limit of 256 values for each byte of the file"
                .into(),
        )
    }

    fn declare(&mut self, kind: &str, statement: &'s Statement<'a>) -> Result<(), String> {
        let name = statement.word(0);
        match kind {
            "Signals" if !matches!(statement.words.last(), Some(&("Supply" | "Pseudo"))) => {
                for name in syntax::bits(name, statement.word(1))? {
                    self.burn(name.len() + 64)?;
                    self.groups.insert(name.clone(), vec![self.signals.len()]);
                    let input = statement.words.last() == Some(&"In");
                    self.signals.push(Signal { name, line: statement.line, input });
                }
            }
            "SignalGroups" => {
                _ = self
                    .groups
                    .insert(name.into(), self.expression(statement.value.unwrap_or_default())?)
            }
            "Procedures" | "MacroDefs" => {
                _ = self.routines.insert((kind == "MacroDefs", name), &statement.block)
            }
            _ => {}
        }
        Ok(())
    }

    fn expression(&self, text: &str) -> Result<Vec<usize>, String> {
        let mut signals = Vec::new();
        for (added, name) in syntax::terms(text)? {
            let named = self
                .groups
                .get(&name)
                .ok_or_else(|| format!("`{}` is not a signal or a group", excerpt(&name)))?;
            self.burn(8 * named.len() + if added { 0 } else { signals.len() })?;
            if added {
                signals.extend(named);
            } else {
                let removed: FxHashSet<&usize> = named.iter().collect();
                signals.retain(|signal| !removed.contains(signal));
            }
        }
        Ok(signals)
    }

    /// Each signal of each assignment in `block`, with one character; a group's are dealt in turn.
    fn assigned(&self, block: &[Statement<'a>], whole: bool) -> Result<Vec<(usize, u8)>, Problem> {
        let mut assigned = Vec::new();
        for statement in block {
            let placed = |message| (statement.line, message);
            let name = statement.words.concat();
            let signals = self
                .groups
                .get(&name)
                .cloned()
                .map_or_else(|| self.expression(&name), Ok)
                .map_err(placed)?;
            let mut data =
                syntax::characters(statement.value.unwrap_or_default()).map_err(placed)?;
            if let [mark @ (b'#' | b'%')] = data[..] {
                data.resize(signals.len(), mark);
            }
            self.burn(data.len() + signals.len() + statement.value.map_or(0, str::len))
                .map_err(placed)?;
            if data.len() != signals.len() && (whole || !data.len().is_multiple_of(signals.len())) {
                let (name, wanted, given) = (excerpt(&name), signals.len(), data.len());
                return Err(placed(format!(
                    "`{name}` has {wanted} signals, and is given {given} values"
                )));
            }
            assigned.extend(signals.iter().copied().cycle().zip(data));
        }
        Ok(assigned)
    }

    /// Runs every pattern block.
    pub fn run(
        &self,
        listener: &mut dyn FnMut(Event<'_>) -> Result<(), String>,
    ) -> Result<(), Problem> {
        let resting: Vec<u8> =
            self.signals.iter().map(|it| if it.input { b'N' } else { b'X' }).collect();
        let mut runner = Runner {
            program: self,
            listener,
            values: resting.clone(),
            cycle: resting,
            open: false,
            shifting: false,
        };
        for pattern in &self.patterns {
            runner.block(&pattern.block, &mut Data::default(), 0)?;
            runner.close().map_err(|message| (pattern.line, message))?;
        }
        Ok(())
    }
}

struct Runner<'r, 's, 'a> {
    program: &'r Program<'s, 'a>,
    listener: &'r mut dyn FnMut(Event<'_>) -> Result<(), String>,
    /// The character now on each signal.
    values: Vec<u8>,
    /// The cycle being gathered, and whether it has a vector yet.
    cycle: Vec<u8>,
    open: bool,
    /// Whether a routine that shifts or sets up is running, whose vectors are not cycles.
    shifting: bool,
}

impl<'a> Runner<'_, '_, 'a> {
    fn close(&mut self) -> Result<(), String> {
        if std::mem::take(&mut self.open) {
            (self.listener)(Event::Cycle(&self.cycle))
        } else {
            Ok(())
        }
    }

    fn vector(&mut self) -> Result<(), String> {
        self.program.burn(self.values.len() / 8)?;
        if self.shifting {
            return Ok(());
        }
        for ((held, &value), signal) in
            self.cycle.iter_mut().zip(&self.values).zip(&self.program.signals)
        {
            if signal.input || value != b'X' || !self.open {
                *held = value;
            }
        }
        self.open = true;
        if self.values.contains(&b'P') { self.close() } else { Ok(()) }
    }

    fn block(
        &mut self,
        block: &[Statement<'a>],
        arguments: &mut Data,
        depth: usize,
    ) -> Result<(), Problem> {
        for statement in block {
            let placed = |message| (statement.line, message);
            self.program.burn(0).map_err(placed)?;
            if statement.labelled && depth == 0 {
                self.close().and_then(|()| (self.listener)(Event::Label)).map_err(placed)?;
            }
            match statement.word(0) {
                word @ ("V" | "Vector" | "C" | "Condition" | "F" | "Fixed") => {
                    for (signal, letter) in self.program.assigned(&statement.block, true)? {
                        let letter = match letter {
                            b'#' | b'%' => arguments.get_mut(&signal).and_then(Vec::pop),
                            _ => Some(letter),
                        };
                        self.values[signal] = letter.unwrap_or(self.values[signal]);
                    }
                    if word.starts_with('V') {
                        self.vector().map_err(placed)?;
                    }
                }
                word @ ("Call" | "Macro") => self.call(word == "Macro", statement, depth)?,
                "Shift" if depth > 0 => {}
                "W" | "WaveformTable" | "E" | "Equivalent" | "ScanChain" | "IddqTestPoint"
                | "BreakPoint"
                    if statement.block.is_empty() => {}
                word => {
                    return Err(placed(format!(
                        "Kensa reads the statements V, C, F, W, Call, Macro and Shift, not `{}`; write the patterns without it",
                        excerpt(word)
                    )));
                }
            }
        }
        Ok(())
    }

    fn call(&mut self, is_macro: bool, call: &Statement<'a>, depth: usize) -> Result<(), Problem> {
        let placed = |message| (call.line, message);
        let name = call.word(1);
        let body = self.program.routines.get(&(is_macro, name)).filter(|_| depth < MAX_CALLS);
        let body = body.ok_or_else(|| {
            placed(format!("`{}` is not defined, or calls itself", excerpt(name)))
        })?;
        let mut arguments = Data::default();
        for (signal, letter) in self.program.assigned(&call.block, false)? {
            arguments.entry(signal).or_default().push(letter);
        }
        self.close().map_err(placed)?;
        self.program.burn(self.values.len() / 8 + body.len()).map_err(placed)?;
        let (before, was_shifting) = (self.values.clone(), self.shifting);
        let shifts = body.iter().any(|statement| statement.word(0) == "Shift");
        if shifts {
            (self.listener)(Event::Shift(std::mem::take(&mut arguments))).map_err(placed)?;
        }
        self.shifting |= shifts || is_macro && arguments.is_empty();
        arguments.values_mut().for_each(|letters| letters.reverse());
        self.block(body, &mut arguments, depth + 1)?;
        self.shifting = was_shifting;
        if !is_macro {
            self.values = before;
        }
        self.close().map_err(placed)
    }
}
