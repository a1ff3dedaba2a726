//! The program: tester cycles on a chip's pins, kept as calls of procedures.

use crate::Table;
use kensa_model::cells::Direction;
use kensa_model::{Artifact, Netlist};
use serde::{Deserialize, Serialize};

/// The letter in a procedure that stands for the next letter of the call's data.
pub const PARAMETER: u8 = b'#';

/// A pin of the chip: one bit of a port.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signal {
    /// The name of its wire in the netlist, as in `data[3]`.
    pub name: String,
    /// Its direction, seen from the chip.
    pub direction: Direction,
}

/// One tester cycle.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cycle {
    /// The index of its waveform table.
    pub table: usize,
    /// For each signal, a letter of that table or [`PARAMETER`].
    pub letters: String,
}

/// Cycles that are applied one or more times.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Block {
    /// The cycles; at least one.
    pub cycles: Vec<Cycle>,
    /// How many times; at least once.
    pub repeats: u64,
    /// Whether each repeat shifts the chains by one cell.
    pub shifts: bool,
}

impl Block {
    /// One cycle, once.
    pub fn once(cycle: Cycle) -> Self {
        Block { cycles: vec![cycle], repeats: 1, shifts: false }
    }

    /// The letters of data that each repeat takes.
    pub fn parameters(&self) -> usize {
        let letters = self.cycles.iter().flat_map(|cycle| cycle.letters.bytes());
        letters.filter(|&letter| letter == PARAMETER).count()
    }

    /// The tester cycles of all repeats.
    pub fn length(&self) -> u64 {
        self.repeats.saturating_mul(self.cycles.len() as u64)
    }
}

/// Blocks under a name. Every letter of every cycle is spelled out: nothing is inherited.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Procedure {
    /// Its name, which others may share.
    pub name: String,
    /// Its blocks, in order.
    pub blocks: Vec<Block>,
}

/// One use of a procedure.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Call {
    /// The index of the procedure.
    pub procedure: usize,
    /// A letter for each parameter: in the order of time, and within a cycle by signal.
    pub data: String,
    /// The pattern whose response it compares; none in set-up and in the chain test.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checks: Option<u32>,
    /// What starts here, as in `pattern 3`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

/// What a program says of a chain, for readers and for fail logs. Nothing applied depends on it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScanChain {
    /// The signal that loads it.
    pub input: usize,
    /// The signal that shows it.
    pub output: usize,
    /// The number of its cells.
    pub length: usize,
    /// Its cells from the input on, each with whether a bit is complemented on its way there from
    /// the one before. Empty when they are not known.
    pub cells: Vec<(String, bool)>,
    /// Whether a bit is complemented between the last cell and the output.
    pub inverts_last: bool,
    /// The signals that clock it.
    pub clocks: Vec<usize>,
}

/// Everything that a tester does to a chip.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Program {
    /// What it tests, in words.
    pub title: String,
    /// The pins. One that is not among them is neither driven nor compared.
    pub signals: Vec<Signal>,
    /// The waveform tables.
    pub tables: Vec<Table>,
    /// The chains.
    pub chains: Vec<ScanChain>,
    /// The procedures.
    pub procedures: Vec<Procedure>,
    /// What is applied, in order.
    pub calls: Vec<Call>,
    /// The number of patterns; in a sequence each cycle counts as one.
    pub patterns: u32,
}

impl Artifact for Program {
    const KIND: &'static str = "program";
    const DERIVED_FROM: &'static [&'static str] =
        &["netlist", "patterns", "sequence", "protocol", "self-test", "test-script"];
}

/// One block of one call.
#[derive(Clone, Copy, Debug)]
pub struct Piece<'a> {
    /// The index of the call.
    pub call: usize,
    /// The number of its first cycle in the program, from 0.
    pub start: u64,
    /// The block.
    pub block: &'a Block,
    /// The data of all its repeats.
    pub data: &'a [u8],
}

impl Piece<'_> {
    /// Shows each cycle to `visit`: its number, the index of its table, and its letters.
    pub fn each_cycle<E>(
        &self,
        mut visit: impl FnMut(u64, usize, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut data, mut letters) = (self.data.iter(), Vec::new());
        let cycles = (0..self.block.repeats).flat_map(|_| &self.block.cycles);
        for (number, cycle) in (self.start..).zip(cycles) {
            letters.clear();
            letters.extend(cycle.letters.bytes().map(|letter| match letter {
                PARAMETER => *data.next().expect("a valid call has data for its parameters"),
                _ => letter,
            }));
            visit(number, cycle.table, &letters)?;
        }
        Ok(())
    }
}

impl Program {
    /// The most cycles in a program.
    pub const MAX_CYCLES: u64 = 1 << 32;

    /// The blocks of a valid program, in the order in which they are applied.
    pub fn pieces(&self) -> Vec<Piece<'_>> {
        let sizes = self.data_sizes();
        let (mut pieces, mut start) = (Vec::new(), 0);
        for (at, call) in self.calls.iter().enumerate() {
            let mut rest = call.data.as_bytes();
            let blocks = self.procedures[call.procedure].blocks.iter();
            for (block, &size) in blocks.zip(&sizes[call.procedure]) {
                let data;
                (data, rest) = rest.split_at(size as usize);
                pieces.push(Piece { call: at, start, block, data });
                start += block.length();
            }
        }
        pieces
    }

    /// For each block of each procedure, the letters of data that it takes.
    fn data_sizes(&self) -> Vec<Vec<u64>> {
        let size = |block: &Block| block.repeats.saturating_mul(block.parameters() as u64);
        self.procedures.iter().map(|it| it.blocks.iter().map(size).collect()).collect()
    }

    /// The number of tester cycles.
    pub fn cycles(&self) -> u64 {
        let blocks = self.calls.iter().flat_map(|call| &self.procedures[call.procedure].blocks);
        blocks.fold(0, |sum, block| sum.saturating_add(block.length()))
    }

    /// How long it takes on a tester.
    pub fn seconds(&self) -> f64 {
        let period = |cycle: &Cycle| self.tables[cycle.table].period.0 as f64;
        let time =
            |block: &Block| block.repeats as f64 * block.cycles.iter().map(period).sum::<f64>();
        self.pieces().iter().map(|piece| time(piece.block)).sum::<f64>() / 1e12
    }

    /// Whether any call shifts the chains.
    pub fn shifts(&self) -> bool {
        let mut blocks = self.calls.iter().flat_map(|call| &self.procedures[call.procedure].blocks);
        blocks.any(|block| block.shifts)
    }

    /// The values that a tester must store: one for each parameter of each call.
    pub fn bits(&self) -> u64 {
        self.calls.iter().map(|call| call.data.len() as u64).sum()
    }

    /// Whether a block that shifts compares after its pulse, so that each repeat shows the next bit.
    pub fn strobes_late(&self, block: &Block) -> bool {
        let (mut pulses, mut strobes) = (Vec::new(), Vec::new());
        for (at, cycle) in block.cycles.iter().enumerate() {
            for (signal, letter) in cycle.letters.bytes().enumerate() {
                let waveforms = self.tables[cycle.table].waveforms[signal].iter();
                for waveform in waveforms.filter(|it| letter == PARAMETER || it.letter == letter) {
                    let edge = waveform.drives().nth(1).filter(|_| letter != PARAMETER);
                    pulses.extend(edge.map(|(time, _)| (at, time)));
                    strobes.extend(waveform.compare().map(|(time, _)| (at, time)));
                }
            }
        }
        pulses.iter().min().zip(strobes.iter().min()).is_some_and(|(pulse, strobe)| strobe > pulse)
    }

    /// The chain and the cell, counted from its input, that `signal` shows in a cycle of a shift.
    pub fn cell_shown(&self, piece: &Piece<'_>, cycle: u64, signal: usize) -> Option<[usize; 2]> {
        let chain = self.chains.iter().position(|chain| chain.output == signal)?;
        let repeat = (cycle - piece.start) as usize / piece.block.cycles.len();
        let shifted = repeat + usize::from(self.strobes_late(piece.block));
        let cell = self.chains[chain].length.checked_sub(shifted + 1)?;
        piece.block.shifts.then_some([chain, cell])
    }

    /// Checks every index, time and letter.
    pub fn validate(&self) -> Result<(), String> {
        let signals = self.signals.len();
        self.signals.iter().try_for_each(|signal| Netlist::check_name(&signal.name))?;
        let mut names = Vec::from_iter(self.signals.iter().map(|signal| &signal.name));
        names.sort_unstable();
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("the signal `{}` is there twice", pair[0]));
        }
        self.tables.iter().try_for_each(|table| check_table(table, signals))?;
        for chain in &self.chains {
            let pins = [&chain.input, &chain.output].into_iter().chain(&chain.clocks);
            if pins.max() >= Some(&signals) || ![0, chain.length].contains(&chain.cells.len()) {
                return Err("a chain does not fit its signals or its length".into());
            }
        }
        for block in self.procedures.iter().flat_map(|procedure| &procedure.blocks) {
            let fits = |it: &Cycle| it.table < self.tables.len() && it.letters.len() == signals;
            if block.length() == 0 || !block.cycles.iter().all(fits) {
                return Err("a block is empty, or does not fit the tables and signals".into());
            }
        }
        let sizes = self.data_sizes();
        for call in &self.calls {
            let sum = |sizes: &Vec<u64>| sizes.iter().fold(0, |sum, &it| it.saturating_add(sum));
            if sizes.get(call.procedure).map(sum) != Some(call.data.len() as u64) {
                return Err("a call does not fit its procedure".into());
            }
        }
        if self.cycles() > Self::MAX_CYCLES {
            return Err(format!("more than the limit of {} cycles", Self::MAX_CYCLES));
        }
        self.check_letters()
    }

    fn check_letters(&self) -> Result<(), String> {
        let known = |waveforms: &Vec<crate::Waveform>| {
            waveforms.iter().fold(0u128, |set, waveform| set | 1 << waveform.letter)
        };
        let known: Vec<Vec<u128>> =
            self.tables.iter().map(|table| table.waveforms.iter().map(known).collect()).collect();
        let check = |table: usize, signal: usize, letter: u8| {
            if letter.is_ascii() && known[table][signal] >> letter & 1 == 1 {
                return Ok(());
            }
            let (name, table) = (&self.signals[signal].name, &self.tables[table].name);
            Err(format!("`{table}` has no waveform `{}` for `{name}`", letter.escape_ascii()))
        };
        let mut parameters = Vec::new();
        for piece in self.pieces() {
            parameters.clear();
            for cycle in &piece.block.cycles {
                for (signal, letter) in cycle.letters.bytes().enumerate() {
                    match letter {
                        PARAMETER => parameters.push((cycle.table, signal)),
                        _ => check(cycle.table, signal, letter)?,
                    }
                }
            }
            let mut given = parameters.iter().cycle().zip(piece.data);
            given.try_for_each(|(&(table, signal), &letter)| check(table, signal, letter))?;
        }
        Ok(())
    }
}

fn check_table(table: &Table, signals: usize) -> Result<(), String> {
    let sound = |waveform: &crate::Waveform| {
        waveform.letter.is_ascii_alphanumeric()
            && waveform.events.is_sorted_by_key(|&(time, _)| time)
            && waveform.events.last().is_none_or(|&(time, _)| time < table.period)
    };
    if table.waveforms.len() == signals && table.waveforms.iter().flatten().all(sound) {
        return Ok(());
    }
    Err(format!("the table `{}` needs events in order, within its period", table.name))
}
