//! Compiles each procedure to a Verilog task, and each call to its data.
//!
//! A task spells out its events and their times. A parameter becomes one bit of data for each
//! event that its letters may have: 0, 1, z, or x for no event.

use super::{LITERAL_BITS, bits, joined, quoted};
use crate::programs::usage::{Letters, Usage};
use kensa_model::Logic;
use kensa_model::protocol::Time;
use kensa_program::{Block, Call, Event, PARAMETER, Program, Waveform};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::fmt::Write;

/// The digit of an event that does not happen.
const NO_EVENT: u8 = b'x';

/// A place in the order of events within a cycle.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Moment {
    time: Time,
    /// Compares come first.
    drives: bool,
    /// A waveform may compare more than once at one time.
    rank: usize,
}

/// The digit of each event of a waveform. Of several drives at one time, the last counts.
fn digits(waveform: &Waveform) -> BTreeMap<Moment, u8> {
    let mut digits = BTreeMap::new();
    for &(time, event) in &waveform.events {
        let mut moment = Moment { time, drives: !event.compares(), rank: 0 };
        while event.compares() && digits.contains_key(&moment) {
            moment.rank += 1;
        }
        let digit = match event {
            Event::Drive(Logic::One) | Event::Expect(true) => b'1',
            Event::Drive(_) | Event::Expect(false) => b'0',
            Event::Release | Event::ExpectFloating => b'z',
        };
        digits.insert(moment, digit);
    }
    digits
}

/// One bit of the data of a repeat.
struct Column {
    parameter: usize,
    /// The digit for each letter that the parameter is given.
    digits: Vec<(u8, u8)>,
}

impl Column {
    fn has(&self, wanted: u8) -> bool {
        self.digits.iter().any(|&(_, digit)| digit == wanted)
    }

    fn digit(&self, letter: u8) -> u8 {
        self.digits.iter().find(|(known, _)| *known == letter).map_or(NO_EVENT, |&(_, digit)| digit)
    }
}

/// What happens at one moment.
#[derive(Default)]
struct Actions {
    /// Signals with their digits.
    constant: Vec<(usize, u8)>,
    /// Signals with their columns.
    varying: Vec<(usize, Column)>,
}

/// How the data of a block is stored: rows, one a repeat, packed into words.
struct Layout {
    memory: String,
    parameters: usize,
    columns: Vec<Column>,
    rows_in_word: usize,
}

pub struct Tasks<'a> {
    program: &'a Program,
    driven: Vec<bool>,
    /// For each procedure, the name of its task and the layout of each block.
    compiled: Vec<(String, Vec<Layout>)>,
    /// The number of the task that compares these signals, and whether it may expect `z`.
    compares: FxHashMap<(Vec<usize>, bool), usize>,
    declarations: String,
}

fn delay(from: Time, to: Time) -> String {
    format!("#{}", (to.0 - from.0) as f64 / 1000.0)
}

impl<'a> Tasks<'a> {
    /// Adds to `text` a task for each procedure that is called.
    pub fn new(program: &'a Program, usage: &Usage, text: &mut String) -> Self {
        let mut tasks = Tasks {
            program,
            driven: usage.driven(program),
            compiled: Vec::new(),
            compares: FxHashMap::default(),
            declarations: String::new(),
        };
        for (at, (procedure, given)) in program.procedures.iter().zip(&usage.given).enumerate() {
            let plain = procedure.name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
            let (name, mut body) = (format!("t{at}_{plain:.40}"), String::new());
            let blocks = procedure.blocks.iter().zip(given.iter().flatten()).enumerate();
            let layouts = Vec::from_iter(blocks.map(|(place, (block, given))| {
                // Before a shift that strobes late, the scan outputs show their first bits.
                let next = procedure.blocks.get(place + 1);
                if next.is_some_and(|next| next.shifts && program.strobes_late(next)) {
                    body += "      shifted = 0;\n";
                }
                tasks.block(block, given, format!("m{at}_{place}"), &mut body)
            }));
            if given.is_some() {
                *text += &std::mem::take(&mut tasks.declarations);
                _ = writeln!(
                    text,
                    "\n  task {name}(input integer checks);\n    begin\n      pattern = checks;\n\
                     {body}    end\n  endtask"
                );
            }
            tasks.compiled.push((name, layouts));
        }
        tasks
    }

    /// What happens in each cycle of a block.
    fn actions(&self, block: &Block, given: &[Letters]) -> Vec<BTreeMap<Moment, Actions>> {
        let (mut parameter, mut cycles) = (0, Vec::new());
        for cycle in &block.cycles {
            let mut moments = BTreeMap::<Moment, Actions>::new();
            for (signal, letter) in cycle.letters.bytes().enumerate() {
                let events = |letter: u8| {
                    let all = digits(self.program.tables[cycle.table].waveform(signal, letter));
                    all.into_iter().filter(|(moment, _)| !moment.drives || self.driven[signal])
                };
                if letter != PARAMETER {
                    for (moment, digit) in events(letter) {
                        moments.entry(moment).or_default().constant.push((signal, digit));
                    }
                    continue;
                }
                let mut columns = BTreeMap::new();
                for (moment, _) in given[parameter].iter().flat_map(events) {
                    let digit = |letter| events(letter).find(|event| event.0 == moment);
                    let pair = |letter| (letter, digit(letter).map_or(NO_EVENT, |event| event.1));
                    columns.insert(moment, given[parameter].iter().map(pair).collect());
                }
                for (moment, digits) in columns {
                    let column = Column { parameter, digits };
                    moments.entry(moment).or_default().varying.push((signal, column));
                }
                parameter += 1;
            }
            cycles.push(moments);
        }
        cycles
    }

    fn block(
        &mut self,
        block: &Block,
        given: &[Letters],
        memory: String,
        body: &mut String,
    ) -> Layout {
        let mut cycles = self.actions(block, given);
        let (mut columns, mut inner) = (Vec::new(), String::new());
        let row = format!("{memory}_row");
        let steady = take_steady(&mut cycles);
        drive(Actions { constant: steady, varying: Vec::new() }, &row, &mut columns, body);
        for (cycle, moments) in block.cycles.iter().zip(cycles) {
            let mut now = Time(0);
            for (moment, actions) in moments {
                if moment.time > now {
                    _ = writeln!(inner, "      {};", delay(now, moment.time));
                }
                now = moment.time;
                match moment.drives {
                    true => drive(actions, &row, &mut columns, &mut inner),
                    false => self.compare(actions, &row, &mut columns, &mut inner),
                }
            }
            let rest = delay(now, self.program.tables[cycle.table].period);
            _ = writeln!(inner, "      {rest} cycle = cycle + 1;");
        }
        let (width, repeats) = (columns.len(), block.repeats);
        let rows_in_word = (LITERAL_BITS / width.max(1)).clamp(1, repeats as usize);
        if width > 0 {
            let (last_bit, last_word) =
                (width * rows_in_word - 1, (repeats - 1) / rows_in_word as u64);
            _ = writeln!(
                self.declarations,
                "\n  reg [0:{last_bit}] {memory} [0:{last_word}];\n  reg [0:{}] {row};",
                width - 1
            );
            let place = match repeats {
                1 => "[0]".into(),
                _ => format!("[step / {rows_in_word}][step % {rows_in_word} * {width} +: {width}]"),
            };
            inner.insert_str(0, &format!("      {row} = {memory}{place};\n"));
        }
        if repeats == 1 && !block.shifts {
            *body += &inner;
        } else {
            _ = writeln!(body, "      for (step = 0; step < 64'd{repeats}; step = step + 1) begin");
            if block.shifts {
                let late = if self.program.strobes_late(block) { " + 1" } else { "" };
                _ = writeln!(body, "        shifted = step{late};");
            }
            inner.lines().for_each(|line| _ = writeln!(body, "  {line}"));
            *body += "      end\n      shifted = -1;\n";
        }
        Layout { memory, parameters: given.len(), columns, rows_in_word }
    }

    fn compare(
        &mut self,
        actions: Actions,
        row: &str,
        columns: &mut Vec<Column>,
        text: &mut String,
    ) {
        let floats = actions.constant.iter().any(|&(_, digit)| digit == b'z')
            || actions.varying.iter().any(|(_, column)| column.has(b'z'));
        let (signals, value) = gather(actions, row, columns);
        let next = self.compares.len();
        let number = *self.compares.entry((signals.clone(), floats)).or_insert(next);
        _ = writeln!(text, "      compare{number}({value});");
        if number < next {
            return;
        }
        // An x in `want` makes both sides x, which masks it. So would a z.
        let pins = joined(&Vec::from_iter(signals.iter().map(|signal| format!("p{signal}"))));
        let guard =
            if floats { String::new() } else { format!("if (({pins} ^ want) !== (want ^ want)) ") };
        let (task, last) = (&mut self.declarations, signals.len() - 1);
        _ = writeln!(task, "\n  task compare{number}(input [0:{last}] want);\n    {guard}begin");
        for (at, &signal) in signals.iter().enumerate() {
            let chain = self.program.chains.iter().position(|chain| chain.output == signal);
            let length = chain.map_or(0, |chain| self.program.chains[chain].length);
            let (name, chain) = (quoted(&self.program.signals[signal].name), chain.unwrap_or(0));
            _ = writeln!(task, "      check({name}, {chain}, {length}, want[{at}], p{signal});");
        }
        *task += "    end\n  endtask\n";
    }

    /// Adds to `text` the statements that store a call's data and run its task.
    pub fn call(&self, call: &Call, text: &mut String) {
        let (name, layouts) = &self.compiled[call.procedure];
        let (mut rest, mut word) = (call.data.as_bytes(), Vec::new());
        for (block, layout) in self.program.procedures[call.procedure].blocks.iter().zip(layouts) {
            let data;
            (data, rest) = rest.split_at(layout.parameters * block.repeats as usize);
            if layout.columns.is_empty() {
                continue;
            }
            for (at, rows) in data.chunks(layout.parameters * layout.rows_in_word).enumerate() {
                word.clear();
                for row in rows.chunks(layout.parameters) {
                    word.extend(
                        layout.columns.iter().map(|column| column.digit(row[column.parameter])),
                    );
                }
                word.resize(layout.columns.len() * layout.rows_in_word, NO_EVENT);
                _ = writeln!(text, "    {}[{at}] = {};", layout.memory, bits(&word));
            }
        }
        _ = writeln!(text, "    {name}({});", call.checks.map_or(-1, i64::from));
    }
}

/// Takes out the drives of signals that get one level at the start of a block and never another.
fn take_steady(cycles: &mut [BTreeMap<Moment, Actions>]) -> Vec<(usize, u8)> {
    let start = cycles[0].get(&Moment { time: Time(0), drives: true, rank: 0 });
    let mut steady: BTreeMap<usize, u8> =
        start.iter().flat_map(|actions| &actions.constant).copied().collect();
    for (_, actions) in cycles.iter().flatten().filter(|(moment, _)| moment.drives) {
        for (signal, digit) in &actions.constant {
            if steady.get(signal) != Some(digit) {
                steady.remove(signal);
            }
        }
        actions.varying.iter().for_each(|(signal, _)| _ = steady.remove(signal));
    }
    for (_, actions) in cycles.iter_mut().flatten().filter(|(moment, _)| moment.drives) {
        actions.constant.retain(|(signal, _)| !steady.contains_key(signal));
    }
    steady.into_iter().collect()
}

/// The signals that act and an expression for their digits; their columns join the row.
fn gather(actions: Actions, row: &str, columns: &mut Vec<Column>) -> (Vec<usize>, String) {
    let (mut signals, digits): (Vec<usize>, Vec<u8>) = actions.constant.into_iter().unzip();
    let mut parts = Vec::from_iter((!digits.is_empty()).then(|| bits(&digits)));
    let first = columns.len();
    for (signal, column) in actions.varying {
        signals.push(signal);
        columns.push(column);
    }
    parts.extend((first < columns.len()).then(|| format!("{row}[{first}:{}]", columns.len() - 1)));
    (signals, joined(&parts))
}

/// Drives do not block, so at time 0 the design is waiting for its edges before they come.
fn drive(mut actions: Actions, row: &str, columns: &mut Vec<Column>, text: &mut String) {
    for (signal, column) in actions.varying.extract_if(.., |(_, column)| column.has(NO_EVENT)) {
        let bit = format!("{row}[{}]", columns.len());
        _ = writeln!(text, "      if ({bit} !== 1'bx) d{signal} <= {bit};");
        columns.push(column);
    }
    if !actions.constant.is_empty() || !actions.varying.is_empty() {
        let (signals, value) = gather(actions, row, columns);
        let targets = Vec::from_iter(signals.iter().map(|signal| format!("d{signal}")));
        _ = writeln!(text, "      {} <= {value};", joined(&targets));
    }
}
