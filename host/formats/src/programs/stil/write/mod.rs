//! Writes a program as STIL: procedures, and a pattern block that only calls them.

pub mod declare;
mod routines;

use crate::Namer;
use crate::programs::usage::parameters;
use declare::{Names, declarations, fresh, wrapped};
use kensa_model::cells::Direction;
use kensa_program::{Block, Cycle, PARAMETER, Piece, Program};
use routines::{Routine, Routines};
use std::collections::BTreeMap;
use std::fmt::Write;

/// For each signal, its letters in the order of time.
type Arguments = BTreeMap<usize, Vec<u8>>;

/// A scan pin whose data may be shorter than the shift.
struct Padded {
    signal: usize,
    /// What a tester fills in: before the data of an input, after that of an output.
    letter: u8,
    loads: bool,
    cells: usize,
}

struct Writer<'a> {
    program: &'a Program,
    names: Names,
    /// For each routine, once it is called: its name, and its padded pins.
    defined: Vec<Option<(String, Vec<Padded>)>>,
    namer: Namer,
    procedures: String,
    calls: String,
}

/// Writes a valid program.
pub fn write_program(program: &Program) -> Result<String, String> {
    let mut names = Names::new(program)?;
    let head = declarations(program, &mut names);
    let Routines { routines, of_procedure } = Routines::new(program, &names);
    let (procedures, calls) = Default::default();
    let defined = routines.iter().map(|_| None).collect();
    let mut writer = Writer { program, names, defined, namer: Namer::default(), procedures, calls };
    let (pieces, mut labels) = (program.pieces(), Namer::default());
    for pieces in pieces.chunk_by(|one, next| one.call == next.call) {
        let call = &program.calls[pieces[0].call];
        if let Some(label) = &call.label {
            _ = writeln!(writer.calls, "  {}:", fresh(&mut labels, label));
        }
        for at in of_procedure[call.procedure].clone() {
            writer.apply(at, &routines[at], &pieces[routines[at].range.clone()]);
        }
    }
    let mut text = format!(
        "STIL 1.0;\n{head}\nPatternBurst \"_burst_\" {{ PatList {{ \"_pattern_\"; }} }}\n\n\
         PatternExec {{ PatternBurst \"_burst_\"; }}\n"
    );
    if !writer.procedures.is_empty() {
        _ = writeln!(text, "\nProcedures {{\n{}}}", writer.procedures);
    }
    text += "\nPattern \"_pattern_\" {\n";
    if let Some(first) = pieces.first() {
        _ = writeln!(text, "  W {};", writer.names.tables[first.block.cycles[0].table]);
    }
    Ok(text + &writer.calls + "}\n")
}

/// Adds the letters that `piece` has where `template` has parameters.
fn collect(template: &Block, piece: &Piece<'_>, arguments: &mut Arguments) {
    let own = Vec::from_iter(parameters(piece.block));
    let mut by_signal = BTreeMap::<usize, Vec<Result<usize, u8>>>::new();
    for (cycle, signal) in parameters(template) {
        let constant = piece.block.cycles[cycle].letters.as_bytes()[signal];
        by_signal
            .entry(signal)
            .or_default()
            .push(own.binary_search(&(cycle, signal)).or(Err(constant)));
    }
    for (signal, sources) in by_signal {
        let letters = arguments.entry(signal).or_default();
        for repeat in 0..piece.block.repeats as usize {
            letters.extend(sources.iter().map(|source| match *source {
                Ok(parameter) => piece.data[repeat * own.len() + parameter],
                Err(constant) => constant,
            }));
        }
    }
}

impl Writer<'_> {
    fn apply(&mut self, at: usize, routine: &Routine, pieces: &[Piece<'_>]) {
        let mut arguments = Arguments::new();
        let blocks = routine.blocks.iter().zip(pieces);
        blocks.for_each(|(block, piece)| collect(block, piece, &mut arguments));
        let (name, padded) = self.defined[at].take().unwrap_or_else(|| {
            let (name, padded) =
                (fresh(&mut self.namer, &routine.name), self.padded(routine, &arguments));
            self.define(&name, routine, &padded);
            (name, padded)
        });
        if let Some(shift) = routine.shift {
            trim(&mut arguments, &padded, &routine.blocks[shift]);
            _ = writeln!(self.calls, "  Call {name} {{");
            for (signal, letters) in arguments {
                _ = writeln!(
                    self.calls,
                    "    {}={};",
                    self.names.signals[signal],
                    letters.escape_ascii()
                );
            }
            self.calls += "  }\n";
        } else {
            let times = if routine.per_repeat { pieces[0].block.repeats as usize } else { 1 };
            (0..times).for_each(|time| self.call_by_groups(&name, &arguments, time, times));
        }
        self.defined[at] = Some((name, padded));
    }

    /// Writes one of `times` calls that share the arguments.
    fn call_by_groups(&mut self, name: &str, arguments: &Arguments, time: usize, times: usize) {
        _ = write!(self.calls, "  Call {name} {{");
        for group in &self.names.by_direction {
            let columns =
                Vec::from_iter(group.signals.iter().map_while(|signal| arguments.get(signal)));
            let Some(rows) = columns.first().map(|letters| letters.len() / times) else { continue };
            _ = write!(self.calls, " {}=", group.name);
            for row in time * rows..(time + 1) * rows {
                self.calls.extend(columns.iter().map(|letters| char::from(letters[row])));
            }
            self.calls += ";";
        }
        self.calls += " }\n";
    }

    /// The chain ends that take one letter in each shift and no other data. The first call shows
    /// what they are padded with.
    fn padded(&self, routine: &Routine, arguments: &Arguments) -> Vec<Padded> {
        let Some(shift) = routine.shift.map(|at| &routine.blocks[at]) else { return Vec::new() };
        let mut padded = BTreeMap::new();
        for chain in &self.program.chains {
            for (signal, loads) in [(chain.input, true), (chain.output, false)] {
                let direction = if loads { Direction::Input } else { Direction::Output };
                let Some(letters) = arguments.get(&signal) else { continue };
                if shift.cycles[0].letters.as_bytes()[signal] == PARAMETER
                    && letters.len() as u64 == shift.repeats
                    && self.program.signals[signal].direction == direction
                {
                    let table = &self.program.tables[shift.cycles[0].table];
                    let usual = if loads { b'0' } else { b'X' };
                    let letter =
                        match chain.length < letters.len() || table.find(signal, usual).is_none() {
                            true => letters[if loads { 0 } else { letters.len() - 1 }],
                            false => usual,
                        };
                    padded.insert(signal, Padded { signal, letter, loads, cells: chain.length });
                }
            }
        }
        padded.into_values().collect()
    }

    fn define(&mut self, name: &str, routine: &Routine, padded: &[Padded]) {
        let (names, text) = (&self.names, &mut self.procedures);
        let mut table = None;
        _ = writeln!(text, "  {name} {{");
        for (at, block) in routine.blocks.iter().enumerate() {
            let shifts = routine.shift == Some(at);
            if table.replace(block.cycles[0].table) != table {
                _ = writeln!(text, "    W {};", names.tables[block.cycles[0].table]);
            }
            let before = routine.blocks[..at].last().and_then(|block| block.cycles.last());
            let resting = shifts.then(|| resting(self.program, block, before, padded));
            let is_new = |resting: &&Vec<u8>| {
                before.is_none_or(|before| before.letters.as_bytes() != **resting)
            };
            if let Some(resting) = resting.as_ref().filter(is_new) {
                _ = writeln!(text, "    C {{ {} }}", names.assign(resting, true));
            }
            let opening = match block.repeats {
                _ if shifts => "Shift { ".into(),
                1 => String::new(),
                repeats => format!("Loop {repeats} {{ "),
            };
            _ = write!(text, "    {opening}");
            let one_table = block.cycles.iter().all(|cycle| Some(cycle.table) == table);
            for (place, cycle) in block.cycles.iter().enumerate() {
                *text += if place > 0 { "\n      " } else { "" };
                if !one_table {
                    _ = write!(text, "W {}; ", names.tables[*table.insert(cycle.table)]);
                }
                let letters = cycle.letters.as_bytes();
                let vector = match &resting {
                    Some(resting) => shift_vector(self.program, names, block, place, resting),
                    None => names.assign(letters, routine.shift.is_none()),
                };
                _ = write!(text, "V {{ {vector} }}");
            }
            *text += if opening.is_empty() { "\n" } else { " }\n" };
        }
        *text += "  }\n";
    }
}

/// The letters that are set before a shift, which are also those that pad its data.
fn resting(program: &Program, shift: &Block, before: Option<&Cycle>, padded: &[Padded]) -> Vec<u8> {
    let first = &shift.cycles[0];
    let (table, before) =
        (&program.tables[first.table], before.filter(|before| before.table == first.table));
    let mut letters = Vec::from_iter(first.letters.bytes().enumerate().map(|(signal, letter)| {
        let kept = before
            .map(|before| before.letters.as_bytes()[signal])
            .filter(|&kept| kept != PARAMETER);
        kept.unwrap_or(if letter == PARAMETER { table.waveforms[signal][0].letter } else { letter })
    }));
    padded.iter().for_each(|pin| letters[pin.signal] = pin.letter);
    letters
}

/// One vector of a shift: the signals that pulse, take data or ever differ from `resting`.
fn shift_vector(
    program: &Program,
    names: &Names,
    block: &Block,
    place: usize,
    resting: &[u8],
) -> String {
    let cycle = &block.cycles[place];
    let acts = |&(signal, letter): &(usize, u8)| {
        block.cycles.iter().any(|other| other.letters.as_bytes()[signal] != resting[signal])
            || program.tables[cycle.table].waveform(signal, letter).drives().count() > 1
    };
    let acting = cycle.letters.bytes().enumerate().filter(acts);
    wrapped(&Vec::from_iter(acting.map(|(signal, letter)| names.set(signal, letter))), " ")
}

/// Leaves out the padding, so that each chain has its own bits alone, as other tools expect.
fn trim(arguments: &mut Arguments, padded: &[Padded], shift: &Block) {
    let shifts = shift.repeats as usize;
    let mut kept = Vec::from_iter(padded.iter().map(|pin| {
        let letters = &arguments[&pin.signal];
        let is_padding = |letter: &&u8| **letter == pin.letter;
        let padding = match pin.loads {
            true => letters.iter().take_while(is_padding).count(),
            false => letters.iter().rev().take_while(is_padding).count(),
        };
        pin.cells.clamp((shifts - padding).max(1), shifts)
    }));
    // The longest data sets the number of shifts.
    if let Some(longest) = kept.iter_mut().max() {
        *longest = shifts;
    }
    for (pin, kept) in padded.iter().zip(kept) {
        let letters = arguments.get_mut(&pin.signal).expect("a padded pin has data");
        letters.drain(if pin.loads { 0..shifts - kept } else { kept..shifts });
    }
}
