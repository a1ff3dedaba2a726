//! Writes the declarations of a STIL file: signals, groups, timing and chains.

use crate::Namer;
use crate::programs::stil::signal_names;
use kensa_model::Logic;
use kensa_model::cells::Direction;
use kensa_program::{Event, Program, ScanChain, Waveform};
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// How many names share a line.
const NAMES_IN_A_LINE: usize = 6;

/// The longest name that is made up here.
const MAX_NAME: usize = 200;

/// Signals under a quoted name.
pub struct Group {
    pub name: String,
    pub signals: Vec<usize>,
}

/// The quoted names of a file.
pub struct Names {
    pub signals: Vec<String>,
    pub tables: Vec<String>,
    /// The inputs, the outputs and the other pins, where there are any; each signal is in one.
    pub by_direction: Vec<Group>,
    others: Vec<Group>,
    namer: Namer,
}

/// `wish` or nearly, in quotes, as `namer` has not given it yet.
pub fn fresh(namer: &mut Namer, wish: &str) -> String {
    let unfit = |letter: char| letter.is_control() || "\"'{}\\".contains(letter);
    let wish = if wish.is_empty() { "_" } else { &wish[..wish.floor_char_boundary(MAX_NAME)] };
    format!("\"{}\"", namer.unique(&wish.replace(unfit, "_")))
}

pub fn wrapped(names: &[String], joint: &str) -> String {
    let lines = Vec::from_iter(names.chunks(NAMES_IN_A_LINE).map(|line| line.join(joint)));
    lines.join(&format!("{}\n    ", joint.trim_end()))
}

impl Names {
    pub fn new(program: &Program) -> Result<Self, String> {
        if program.signals.is_empty() {
            return Err("STIL needs a design with a pin".into());
        }
        let (mut namer, mut table_namer) = (Namer::default(), Namer::default());
        let signals = signal_names(program.signals.iter().map(|signal| &signal.name));
        let signals = signals.iter().map(|name| format!("\"{}\"", namer.unique(name))).collect();
        let tables =
            program.tables.iter().map(|table| fresh(&mut table_namer, &table.name)).collect();
        let group = |signal: &usize| match program.signals[*signal].direction {
            Direction::Input => "_pi",
            Direction::Output => "_po",
            _ => "_io",
        };
        let by_direction = ["_pi", "_po", "_io"].into_iter().filter_map(|name| {
            let signals = Vec::from_iter((0..program.signals.len()).filter(|at| group(at) == name));
            (!signals.is_empty()).then(|| Group { name: fresh(&mut namer, name), signals })
        });
        let by_direction = by_direction.collect();
        Ok(Names { signals, tables, by_direction, others: Vec::new(), namer })
    }

    /// Declares a group of at least one signal, and returns its name.
    pub fn add_group(&mut self, wish: &str, signals: Vec<usize>) -> String {
        let name = fresh(&mut self.namer, wish);
        self.others.push(Group { name: name.clone(), signals });
        name
    }

    /// A name for these signals, which is declared if there is none yet.
    fn name_of(&mut self, signals: Vec<usize>) -> String {
        let mut groups = self.by_direction.iter().chain(&self.others);
        match (&signals[..], groups.find(|group| group.signals == signals)) {
            (&[only], _) => self.signals[only].clone(),
            (_, Some(group)) => group.name.clone(),
            _ => self.add_group("_timed", signals),
        }
    }

    /// Sets every signal: by group, unless that would pass parameters through the group.
    pub fn assign(&self, letters: &[u8], whole_groups: bool) -> String {
        let mut parts = Vec::new();
        for group in &self.by_direction {
            let own = Vec::from_iter(group.signals.iter().map(|&signal| letters[signal]));
            if whole_groups || !own.contains(&b'#') {
                parts.push(format!("{}={};", group.name, packed(&own)));
            } else {
                parts.extend(group.signals.iter().map(|&signal| self.set(signal, letters[signal])));
            }
        }
        wrapped(&parts, " ")
    }

    pub fn set(&self, signal: usize, letter: u8) -> String {
        format!("{}={};", self.signals[signal], char::from(letter))
    }
}

/// Letters, with long runs as repeats.
fn packed(letters: &[u8]) -> String {
    const SHORTEST_REPEAT: usize = 8;
    let spell = |run: &[u8]| match run.len() {
        length @ SHORTEST_REPEAT.. => format!("\\r{length} {} ", char::from(run[0])),
        _ => run.escape_ascii().to_string(),
    };
    letters.chunk_by(u8::eq).map(spell).collect()
}

fn waveform(waveform: &Waveform, input: bool) -> String {
    let code = |event: Event| match event {
        Event::Drive(Logic::Zero) => 'D',
        Event::Drive(Logic::One) => 'U',
        Event::Drive(Logic::X) => 'N',
        Event::Release => 'Z',
        Event::Expect(false) => 'L',
        Event::Expect(true) => 'H',
        Event::ExpectFloating => 'T',
    };
    let mut text = format!("{} {{", char::from(waveform.letter));
    if waveform.events.first().is_none_or(|&(time, event)| time.0 > 0 && event.compares()) {
        text += if input { " '0ns' P;" } else { " '0ns' X;" };
    }
    waveform
        .events
        .iter()
        .for_each(|&(time, event)| _ = write!(text, " '{time}' {};", code(event)));
    text + " }"
}

fn timing(program: &Program, names: &mut Names) -> String {
    let mut text = String::from("\nTiming {\n");
    for (at, table) in program.tables.iter().enumerate() {
        let (name, period) = (&names.tables[at], table.period);
        _ = writeln!(text, "  WaveformTable {name} {{\n    Period '{period}';\n    Waveforms {{");
        let (mut places, mut shared) = (FxHashMap::default(), Vec::<(String, Vec<usize>)>::new());
        for (signal, waveforms) in table.waveforms.iter().enumerate() {
            let input = program.signals[signal].direction == Direction::Input;
            for own in waveforms {
                let place = *places.entry((own, input)).or_insert_with(|| {
                    shared.push((waveform(own, input), Vec::new()));
                    shared.len() - 1
                });
                shared[place].1.push(signal);
            }
        }
        for (waveform, signals) in shared {
            _ = writeln!(text, "      {} {{ {waveform} }}", names.name_of(signals));
        }
        text += "    }\n  }\n";
    }
    text + "}\n"
}

fn chain(number: usize, chain: &ScanChain, names: &Names) -> String {
    let [input, output] = [chain.input, chain.output].map(|signal| &names.signals[signal]);
    let inverts = chain.cells.iter().fold(chain.inverts_last, |so_far, cell| so_far ^ cell.1);
    let mut text = format!(
        "  ScanChain \"{number}\" {{\n    ScanLength {};\n    ScanIn {input};\n    \
         ScanOut {output};\n    ScanInversion {};\n",
        chain.length,
        u8::from(inverts)
    );
    if !chain.cells.is_empty() {
        let marked = chain.cells.iter().zip(signal_names(chain.cells.iter().map(|cell| &cell.0)));
        let cells =
            marked.map(|(cell, name)| format!("{}\"{name}\"", if cell.1 { "! " } else { "" }));
        let cells = Vec::from_iter(cells.chain(chain.inverts_last.then(|| "!".into())));
        _ = writeln!(text, "    ScanCells {};", wrapped(&cells, " "));
    }
    // The statement is optional, and kyupy cannot read one that names several clocks.
    if let [clock] = chain.clocks[..] {
        _ = writeln!(text, "    ScanMasterClock {};", names.signals[clock]);
    }
    text + "  }\n"
}

/// Everything from the header to the chains.
pub fn declarations(program: &Program, names: &mut Names) -> String {
    let title = fresh(&mut Namer::default(), &program.title);
    let mut text =
        format!("\nHeader {{\n  Title {title};\n  Source \"Kensa\";\n}}\n\nSignals {{\n");
    let mut ends = vec![";"; program.signals.len()];
    for chain in &program.chains {
        (ends[chain.input], ends[chain.output]) = (" { ScanIn; }", " { ScanOut; }");
    }
    for ((signal, name), end) in program.signals.iter().zip(&names.signals).zip(ends) {
        let way = match signal.direction {
            Direction::Input => "In",
            Direction::Output => "Out",
            _ => "InOut",
        };
        _ = writeln!(text, "  {name} {way}{end}");
    }
    let timing = timing(program, names);
    text += "}\n\nSignalGroups {\n";
    for group in names.by_direction.iter().chain(&names.others) {
        let members = Vec::from_iter(group.signals.iter().map(|&at| names.signals[at].clone()));
        _ = writeln!(text, "  {} = '{}';", group.name, wrapped(&members, " + "));
    }
    text = text + "}\n" + &timing;
    // kyupy needs the block even when it is empty.
    text += "\nScanStructures {\n";
    text.extend(program.chains.iter().enumerate().map(|(at, own)| chain(at, own, names)));
    text + "}\n"
}
