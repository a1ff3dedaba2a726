//! Plays pieces of a program on the machines, a different one in each lane if need be.

use crate::Poll;
use crate::chip::Chip;
use crate::machine::{Change, Machine};
use crate::outcome::Level;
use crate::plan::{Plan, Usage};
use crate::rails::{Lanes, Value};
use kensa_model::Logic;
use kensa_model::protocol::Time;
use kensa_program::{Block, Event, PARAMETER, Piece, Program, Waveform};
use std::ops::Range;

/// A piece, and the lanes that play it.
pub type Track<'a> = (Piece<'a>, Lanes);

/// What the tester does to a pin in some lanes.
#[derive(Clone, Copy)]
pub enum Deed {
    Compare(Level),
    Drive(Value),
    Release,
}

#[derive(Clone, Copy)]
pub struct Action {
    pub time: Time,
    pub signal: usize,
    pub lanes: Lanes,
    pub deed: Deed,
}

pub fn value_of(level: Logic) -> Value {
    level.known().map_or(Value::UNKNOWN, |level| Value::of(if level { !0 } else { 0 }))
}

fn push_waveform(actions: &mut Vec<Action>, signal: usize, lanes: Lanes, waveform: &Waveform) {
    actions.extend(waveform.events.iter().map(|&(time, event)| {
        let deed = match event {
            Event::Drive(level) => Deed::Drive(value_of(level)),
            Event::Release => Deed::Release,
            Event::Expect(level) => Deed::Compare(if level { Level::One } else { Level::Zero }),
            Event::ExpectFloating => Deed::Compare(Level::Floating),
        };
        Action { time, signal, lanes, deed }
    }));
}

/// Hears what the machines do. Cycles count from the start of the pieces being played.
pub trait Listener {
    /// A pin is compared, and shows `value` or floats.
    fn compare(&mut self, cycle: u64, action: &Action, value: Value, floats: Value);
    /// The pins have changed, and the machines have settled.
    fn settled(&mut self, _cycle: u64, machine: &mut Machine<'_>) {
        machine.upsets.clear();
    }
    /// Whether there is nothing more to learn.
    fn is_done(&self) -> bool {
        false
    }
}

/// The lanes in which a pin is known to show `level`.
pub fn showing(level: Level, value: Value, floats: Value) -> Lanes {
    match level {
        Level::Zero => value.zero,
        Level::One => value.one,
        Level::Floating => floats.one,
        Level::Unknown => !value.known() & !floats.one,
    }
}

/// What the whole program does to each signal, and what its shifts do.
pub fn usage(program: &Program, pieces: &[Piece<'_>]) -> [Vec<Usage>; 2] {
    let signals = program.signals.len();
    let mut letters = [0, 1].map(|_| vec![0u128; program.tables.len() * signals]);
    let mut known = rustc_hash::FxHashMap::default();
    for piece in pieces {
        let letters = &mut letters[usize::from(piece.block.shifts)];
        let parameters = known.entry(std::ptr::from_ref(piece.block)).or_insert_with(|| {
            let mut parameters = Vec::new();
            for cycle in &piece.block.cycles {
                for (place, letter) in (cycle.table * signals..).zip(cycle.letters.bytes()) {
                    if letter == PARAMETER {
                        parameters.push(place)
                    } else {
                        letters[place] |= 1 << letter
                    }
                }
            }
            parameters
        });
        for repeat in piece.data.chunks(parameters.len().max(1)) {
            parameters
                .iter()
                .zip(repeat)
                .for_each(|(&place, letter)| letters[place] |= 1 << letter);
        }
    }
    [&letters[..], &letters[1..]].map(|sets| {
        let of = |signal: usize| {
            let tables = program.tables.iter().enumerate();
            let used = tables.flat_map(|(at, table)| {
                let set = sets.iter().fold(0, |all, set| all | set[at * signals + signal]);
                table.waveforms[signal].iter().filter(move |it| set >> it.letter & 1 == 1)
            });
            let mut levels = used.clone().map(Waveform::steady);
            let steady =
                levels.next().flatten().filter(|&first| levels.all(|it| it == Some(first)));
            Usage { steady, is_compared: used.clone().any(|it| it.compare().is_some()) }
        };
        (0..signals).map(of).collect()
    })
}

/// The chip under the pins that the whole program fixes, and under those that its shifts do.
pub struct Plans {
    pub general: Plan,
    pub shift: Plan,
}

impl Plans {
    pub fn new(chip: &Chip, usage: &[Vec<Usage>; 2], defects: Range<usize>) -> Self {
        let [general, shift] =
            usage.each_ref().map(|usage| Plan::new(chip, usage, defects.clone()));
        Plans { general, shift }
    }

    pub fn of(&self, block: &Block) -> &Plan {
        if block.shifts { &self.shift } else { &self.general }
    }
}

/// The tracks that play one block.
struct Voice<'a> {
    block: &'a Block,
    lanes: Lanes,
    tracks: Vec<(&'a [u8], Lanes)>,
    /// For each cycle of the block: its parameters' signals, and where their data starts.
    parameters: Vec<(Vec<usize>, usize)>,
    width: usize,
    /// For each cycle, the actions of the letters that are not the same in every repeat's end.
    moving: Vec<Vec<Action>>,
}

impl<'a> Voice<'a> {
    fn new(program: &Program, block: &'a Block, tracks: Vec<(&'a [u8], Lanes)>) -> Self {
        let lanes = tracks.iter().fold(0, |all, &(_, lanes)| all | lanes);
        let mut voice =
            Voice { block, lanes, tracks, parameters: Vec::new(), width: 0, moving: Vec::new() };
        for (at, cycle) in block.cycles.iter().enumerate() {
            let letters = cycle.letters.bytes().enumerate();
            let signals = Vec::from_iter(letters.filter(|it| it.1 == PARAMETER).map(|it| it.0));
            let start = voice.width;
            voice.width += signals.len();
            voice.parameters.push((signals, start));
            if block.repeats > 1 {
                let mut moving = Vec::new();
                voice.push_letters(program, at, &mut moving, block.cycles.len() == 1);
                voice.moving.push(moving);
            }
        }
        voice
    }

    fn push_letters(
        &self,
        program: &Program,
        cycle: usize,
        actions: &mut Vec<Action>,
        skips_steady: bool,
    ) {
        let cycle = &self.block.cycles[cycle];
        for (signal, letter) in cycle.letters.bytes().enumerate().filter(|it| it.1 != PARAMETER) {
            let waveform = program.tables[cycle.table].waveform(signal, letter);
            if !(skips_steady
                && matches!(waveform.events[..], [(_, Event::Drive(_) | Event::Release)]))
            {
                push_waveform(actions, signal, self.lanes, waveform);
            }
        }
    }

    /// The actions of a cycle of the piece. `given` may replace those of the parameters.
    fn push(&self, program: &Program, number: u64, actions: &mut Vec<Action>, given: Given<'_>) {
        let length = self.block.cycles.len() as u64;
        let (repeat, cycle) = ((number / length) as usize, (number % length) as usize);
        match repeat {
            0 => self.push_letters(program, cycle, actions, false),
            _ => actions.extend(&self.moving[cycle]),
        }
        let (table, (signals, start)) =
            (&program.tables[self.block.cycles[cycle].table], &self.parameters[cycle]);
        for (place, &signal) in (repeat * self.width + start..).zip(signals) {
            if let Some(given) = given {
                actions.extend(given(place));
                continue;
            }
            let mut rest = self.lanes;
            for waveform in &table.waveforms[signal] {
                let has = |&(data, lanes): &(&[u8], Lanes)| {
                    if data[place] == waveform.letter { lanes } else { 0 }
                };
                let lanes = if rest == 0 {
                    0
                } else {
                    self.tracks.iter().map(has).fold(0, |all, one| all | one)
                };
                if lanes != 0 {
                    push_waveform(actions, signal, lanes, waveform);
                    rest &= !lanes;
                }
            }
        }
    }
}

/// The action for the parameter at each place of a piece's data.
pub type Given<'g> = Option<&'g dyn Fn(usize) -> Option<Action>>;

/// The machines, with the program that they play.
pub struct Player<'a> {
    pub program: &'a Program,
    pub chip: &'a Chip,
    pub plans: &'a Plans,
    pub machine: Machine<'a>,
    poll: Poll<'a>,
    only_shifts: bool,
    actions: Vec<Action>,
    changes: Vec<Change>,
}

impl<'a> Player<'a> {
    pub fn new(
        program: &'a Program,
        chip: &'a Chip,
        plans: &'a Plans,
        is_wary: bool,
        poll: Poll<'a>,
    ) -> Self {
        let size = plans.general.muxes.len().max(plans.shift.muxes.len());
        let machine = Machine::new(chip, &plans.general, size, is_wary);
        Player {
            program,
            chip,
            plans,
            machine,
            poll,
            only_shifts: false,
            actions: Vec::new(),
            changes: Vec::new(),
        }
    }

    /// A new player that knows only the plan for shifts, and whose chip has this defect in every lane.
    pub fn shifter(&self, defect: Option<usize>) -> Self {
        let (chip, plan) = (self.chip, &self.plans.shift);
        let mut machine = Machine::new(chip, plan, plan.muxes.len(), self.machine.is_wary);
        if let Some(defect) = defect {
            machine.rails.set(chip.first_defect() + defect, Value::of(!0));
            machine.refresh();
        }
        Player { machine, only_shifts: true, actions: Vec::new(), changes: Vec::new(), ..*self }
    }

    /// Plays these cycles of each track. Either all of the tracks shift, or none; and the lanes that
    /// have no track are left as they are, unless the others shift.
    pub fn play(
        &mut self,
        tracks: &[Track<'_>],
        cycles: Range<u64>,
        given: Given<'_>,
        listener: &mut dyn Listener,
    ) -> Result<(), String> {
        const POLL_EVERY: u64 = 256;
        let mut tracks = tracks.to_vec();
        tracks.sort_by_key(|(piece, _)| std::ptr::from_ref(piece.block));
        let voices = Vec::from_iter(
            tracks.chunk_by(|a, b| std::ptr::eq(a.0.block, b.0.block)).map(|same| {
                Voice::new(
                    self.program,
                    same[0].0.block,
                    same.iter().map(|(piece, lanes)| (piece.data, *lanes)).collect(),
                )
            }),
        );
        let end =
            voices.iter().map(|voice| voice.block.length()).max().unwrap_or(0).min(cycles.end);
        // The first repeat brings the pins to the levels that the plan for shifts takes as given.
        let settled = voices.iter().map(|voice| voice.block.cycles.len() as u64).max().unwrap_or(0);
        for cycle in cycles.start..end {
            if cycle % POLL_EVERY == 0 {
                (self.poll)()?;
            }
            if listener.is_done() {
                break;
            }
            self.machine.switch(if cycle < settled && !self.only_shifts {
                &self.plans.general
            } else {
                self.plans.of(voices[0].block)
            });
            self.actions.clear();
            for voice in voices.iter().filter(|voice| cycle < voice.block.length()) {
                voice.push(self.program, cycle, &mut self.actions, given);
            }
            self.act(cycle, listener);
        }
        Ok(())
    }

    fn act(&mut self, cycle: u64, listener: &mut dyn Listener) {
        let Player { machine, actions, changes, .. } = self;
        actions.sort_by_key(|action| (action.time, action.signal));
        for instant in actions.chunk_by(|a, b| a.time == b.time) {
            changes.clear();
            for same in instant.chunk_by(|a, b| a.signal == b.signal) {
                let nodes = [Chip::level(same[0].signal), Chip::driving(same[0].signal)];
                let old = nodes.map(|node| machine.get(node));
                let mut new = old;
                for action in same {
                    let (level, driving) = match action.deed {
                        Deed::Drive(level) => (level, !0),
                        Deed::Release => (Value::UNKNOWN, 0),
                        Deed::Compare(_) => {
                            let pin = machine.plan().pins[action.signal];
                            let [value, floats] =
                                [pin.value, pin.floats].map(|lit| machine.rails.get(lit));
                            listener.compare(cycle, action, value, floats);
                            continue;
                        }
                    };
                    new = [
                        new[0].with(action.lanes, level),
                        new[1].with(action.lanes, Value::of(driving)),
                    ];
                }
                changes
                    .extend((0..2).filter(|&at| new[at] != old[at]).map(|at| (nodes[at], new[at])));
            }
            if !changes.is_empty() {
                machine.step(changes);
                listener.settled(cycle, machine);
            }
        }
    }
}
