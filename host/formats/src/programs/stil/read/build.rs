//! Gathers the cycles of a running file into procedures and calls, and numbers its patterns.

use kensa_program::{Block, Call, Cycle, PARAMETER, Procedure, Program};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

fn text(letters: &[u8]) -> String {
    letters.iter().copied().map(char::from).collect()
}

/// What a call is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It sets the chip up, unless it follows a load.
    SetUp,
    Test,
    /// It is part of a routine that shifts; with whether that gives the chains data.
    Scan(bool),
}

#[derive(Default)]
pub struct Builder {
    /// The call so far.
    pub blocks: Vec<Block>,
    pub data: String,
    pub label: Option<String>,
    procedures: FxHashMap<Procedure, usize>,
    calls: Vec<Call>,
    purposes: Vec<Purpose>,
}

impl Builder {
    /// Adds one cycle. The letters of the signals that are `varying` become data.
    pub fn cycle(&mut self, table: usize, letters: &[u8], varying: impl Fn(usize) -> bool) {
        let mut spell = |(signal, &letter): (usize, &u8)| {
            self.data.extend(varying(signal).then_some(char::from(letter)));
            char::from(if varying(signal) { PARAMETER } else { letter })
        };
        let letters = letters.iter().enumerate().map(&mut spell).collect();
        self.blocks.push(Block::once(Cycle { table, letters }));
    }

    pub fn calls(&self) -> usize {
        self.calls.len()
    }

    /// Ends the call, if it has a cycle.
    pub fn flush(&mut self, name: &str, purpose: Purpose) {
        if self.blocks.is_empty() {
            return;
        }
        let (blocks, next) = (std::mem::take(&mut self.blocks), self.procedures.len());
        let procedure =
            *self.procedures.entry(Procedure { name: name.into(), blocks }).or_insert(next);
        let (data, label) = (std::mem::take(&mut self.data), self.label.take());
        self.calls.push(Call { procedure, data, checks: None, label });
        self.purposes.push(purpose);
    }

    /// Moves the procedures and calls into `program`, which has its signals and tables.
    pub fn finish(self, program: &mut Program) -> Result<(), String> {
        let mut procedures = Vec::from_iter(self.procedures);
        procedures.sort_by_key(|&(_, at)| at);
        program.procedures = procedures.into_iter().map(|(procedure, _)| procedure).collect();
        program.calls = self.calls;
        program.validate()?;
        let shifts = |procedure: &Procedure| procedure.blocks.iter().any(|block| block.shifts);
        let shifts = Vec::from_iter(program.procedures.iter().map(shifts));
        match shifts.contains(&true) {
            true => number_loads(program, &self.purposes, &shifts),
            false => number_cycles(program, &self.purposes),
        }
        Ok(())
    }
}

/// A pattern is a load and the cycles after it. A load without such cycles tests the chains.
fn number_loads(program: &mut Program, purposes: &[Purpose], shifts: &[bool]) {
    let (mut loaded, mut current) = (false, None);
    for (call, &purpose) in program.calls.iter_mut().zip(purposes) {
        if loaded && current.is_none() && !matches!(purpose, Purpose::Scan(_)) {
            current = Some(program.patterns);
            program.patterns += 1;
        }
        call.checks = current;
        if shifts[call.procedure] {
            (loaded, current) = (purpose == Purpose::Scan(true), None);
        }
    }
}

/// Without shifts, a pattern lasts until it has compared, or until the next label.
fn number_cycles(program: &mut Program, purposes: &[Purpose]) {
    let mut compares = vec![false; program.calls.len()];
    for piece in program.pieces() {
        let mut data = piece.data.iter();
        // Only shifts have both repeats and data.
        for cycle in &piece.block.cycles {
            for (signal, letter) in cycle.letters.bytes().enumerate() {
                let letter = if letter == PARAMETER { data.next().copied() } else { Some(letter) };
                let waveform =
                    letter.and_then(|letter| program.tables[cycle.table].find(signal, letter));
                compares[piece.call] |=
                    waveform.is_some_and(|waveform| waveform.compare().is_some());
            }
        }
    }
    let mut open = false;
    for ((call, &purpose), compares) in program.calls.iter_mut().zip(purposes).zip(compares) {
        open &= call.label.is_none();
        if open || compares || purpose != Purpose::SetUp {
            program.patterns += u32::from(!open);
            (call.checks, open) = (Some(program.patterns - 1), !compares);
        }
    }
}

/// The vectors of a shift, as the first and the changes from it.
#[derive(Default)]
pub struct Trace {
    first: Vec<u8>,
    /// For each vector, its table and the end of its changes.
    vectors: Vec<(usize, usize)>,
    changes: Vec<(u32, u8)>,
    /// The vectors of the first repeat and the signals in them that have a `#`.
    pub marked: Vec<(usize, usize)>,
}

impl Trace {
    pub fn vectors(&self) -> usize {
        self.vectors.len()
    }

    pub fn record(&mut self, table: usize, letters: &[u8], touched: &[usize]) {
        if self.vectors.is_empty() {
            self.first = letters.into();
        } else {
            self.changes.extend(touched.iter().map(|&signal| (signal as u32, letters[signal])));
        }
        self.vectors.push((table, self.changes.len()));
    }

    /// Shows each vector to `visit`: its number, its table and its letters.
    fn replay(&self, mut visit: impl FnMut(usize, usize, &[u8])) {
        let (mut letters, mut start) = (self.first.clone(), 0);
        for (at, &(table, end)) in self.vectors.iter().enumerate() {
            self.changes[start..end]
                .iter()
                .for_each(|&(signal, letter)| letters[signal as usize] = letter);
            visit(at, table, &letters);
            start = end;
        }
    }

    /// The signals that ever change or have a `#`.
    pub fn active(&self) -> Vec<usize> {
        let mut active = vec![false; self.first.len()];
        self.changes.iter().for_each(|&(signal, _)| active[signal as usize] = true);
        let changing = (0..active.len()).filter(|&signal| active[signal]);
        BTreeSet::from_iter(changing.chain(self.marked.iter().map(|mark| mark.1)))
            .into_iter()
            .collect()
    }

    /// Adds the shift, which had this many equally long repeats, to `builder`.
    pub fn finish(
        self,
        repeats: u64,
        active: &[usize],
        builder: &mut Builder,
    ) -> Result<(), String> {
        let length = self.vectors.len() / repeats as usize;
        let (mut cycles, mut one_table) = (Vec::<(usize, Vec<u8>)>::new(), true);
        self.replay(|at, table, letters| match cycles.get_mut(at % length) {
            None => cycles.push((table, letters.into())),
            Some((known, common)) => {
                one_table &= *known == table;
                for &signal in active {
                    if common[signal] != letters[signal] {
                        common[signal] = PARAMETER;
                    }
                }
            }
        });
        if !one_table {
            return Err(
                "the first shift has another table than the rest; start the `Shift` with a `W`"
                    .into(),
            );
        }
        for &(vector, signal) in self.marked.iter().filter(|mark| mark.0 < length) {
            cycles[vector].1[signal] = PARAMETER;
        }
        self.replay(|at, _, letters| {
            let varying =
                active.iter().filter(|&&signal| cycles[at % length].1[signal] == PARAMETER);
            builder.data.extend(varying.map(|&signal| char::from(letters[signal])));
        });
        let cycles = Vec::from_iter(
            cycles.iter().map(|(table, letters)| Cycle { table: *table, letters: text(letters) }),
        );
        builder.blocks.extend((length > 0).then_some(Block { cycles, repeats, shifts: true }));
        Ok(())
    }
}
