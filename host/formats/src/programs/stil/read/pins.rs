//! The letter on each pin as a file runs, and what a vector then applies.

use super::data::Mode;
use super::signals::Signals;
use super::timing::Tables;
use kensa_model::cells::Direction;
use kensa_model::protocol::Time;
use kensa_program::{Event, Waveform};

/// Where a letter comes from.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Origin {
    /// From outside the procedure or pattern: the pin keeps its level, but does not pulse or compare.
    #[default]
    Outside,
    Constant,
    /// It may differ from call to call.
    Data,
    /// It cannot be changed until the procedure or pattern ends.
    Fixed,
}

/// A letter on a pin; 0 when there has been none.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Held {
    pub letter: u8,
    pub origin: Origin,
}

/// What a procedure restores.
pub struct Saved(Vec<Held>, Option<usize>);

pub struct Pins<'r, 'a> {
    signals: &'r Signals<'a>,
    pub tables: Tables,
    pub held: Vec<Held>,
    pub table: Option<usize>,
    /// The letters of the last vector, and its table unless all must be worked out again.
    pub applied: Vec<u8>,
    applied_table: Option<usize>,
    /// The signals that have been set since.
    pub touched: Vec<usize>,
}

impl<'r, 'a> Pins<'r, 'a> {
    pub fn new(signals: &'r Signals<'a>, tables: Tables) -> Self {
        let (count, table) = (signals.list.len(), (tables.list.len() == 1).then_some(0));
        let (held, applied) = (vec![Held::default(); count], vec![0; count]);
        Pins { signals, tables, held, table, applied, applied_table: None, touched: Vec::new() }
    }

    /// Starts the context of a procedure or, with `fresh`, of a pattern.
    pub fn enter(&mut self, fresh: bool) -> Saved {
        let saved = Saved(self.held.clone(), self.table);
        let free = self.held.iter_mut().filter(|held| fresh || held.origin != Origin::Fixed);
        free.for_each(|held| held.origin = Origin::Outside);
        self.applied_table = None;
        saved
    }

    pub fn restore(&mut self, saved: Saved) {
        (self.held, self.table, self.applied_table) = (saved.0, saved.1, None);
    }

    /// Gives a signal a letter. Returns false if it is fixed to another, and this one is definite.
    pub fn set(&mut self, signal: usize, mut new: Held, mode: Mode) -> Result<bool, String> {
        let old = self.held[signal];
        if mode != Mode::Plain && new.origin != Origin::Outside {
            new.letter = self.mapped(signal, new.letter, mode)?;
        }
        if old.origin == Origin::Fixed && new.origin != Origin::Fixed {
            let unknown =
                |(_, event): &(Time, Event)| *event == Event::Drive(kensa_model::Logic::X);
            let vague = self
                .waveform(signal, new.letter)
                .is_some_and(|found| found.events.iter().all(unknown));
            return Ok(old.letter == new.letter || vague);
        }
        self.held[signal] = new;
        self.touched.push(signal);
        Ok(true)
    }

    fn waveform(&self, signal: usize, letter: u8) -> Option<&Waveform> {
        self.tables.list[self.table?].find(signal, letter)
    }

    fn mapped(&self, signal: usize, letter: u8, mode: Mode) -> Result<u8, String> {
        let (map, other) = (&self.signals.traits[signal].map, self.held[signal].letter);
        let find = |from: &[u8]| map.iter().find(|(known, _)| known == from).map(|&(_, to)| to);
        if mode == Mode::Map {
            return Ok(find(&[letter]).unwrap_or(letter));
        }
        let both_ways = self.signals.list[signal].direction == Direction::Inout;
        if !both_ways && map.is_empty() || other == letter || !self.touched.contains(&signal) {
            return Ok(letter);
        }
        let acts = |letter: u8| {
            let found = self.waveform(signal, letter);
            found.is_none_or(|found| found.events.iter().any(|&(_, event)| event != Event::Release))
        };
        let only = match [other, letter].map(acts) {
            [true, true] => None,
            [false, true] => Some(letter),
            [_, false] => Some(other),
        };
        find(&[other, letter]).or(find(&[letter, other])).or(only).ok_or_else(|| {
            let (name, pair) = (&self.signals.list[signal].name, [other, letter]);
            format!(
                "`{name}` is given both `{}`; add the pair to its `WFCMap`",
                pair.escape_ascii()
            )
        })
    }

    /// Applies a vector, and returns its table. `touched` then has every signal that may have
    /// changed, and is the caller's to clear.
    pub fn apply(&mut self) -> Result<usize, String> {
        let table = self.table.ok_or("no waveform table is in use; put a `W` statement first")?;
        if self.applied_table.replace(table) != Some(table) {
            self.touched.clear();
            self.touched.extend(0..self.held.len());
        }
        for at in 0..self.touched.len() {
            let signal = self.touched[at];
            self.applied[signal] = self.letter(table, signal)?;
        }
        Ok(table)
    }

    fn letter(&mut self, table: usize, signal: usize) -> Result<u8, String> {
        let Held { letter, origin } = self.held[signal];
        let found = self.tables.list[table].find(signal, letter);
        let compares = found.is_some_and(|found| found.compare().is_some());
        match found {
            Some(found) if origin != Origin::Outside || !compares && found.drives().count() < 2 => {
                Ok(letter)
            }
            Some(found) => {
                let last = found.drives().last();
                let event = last.map(|(_, level)| level.map_or(Event::Release, Event::Drive));
                self.letter_for(table, signal, event)
            }
            None if origin == Origin::Outside => {
                let default = self.signals.traits[signal].default.filter(|_| letter == 0);
                self.letter_for(table, signal, default.map(|level| Event::Drive(level.into())))
            }
            None => {
                let (name, shown) = (&self.signals.list[signal].name, char::from(letter));
                let table_name = crate::excerpt(&self.tables.list[table].name);
                Err(match self.tables.refused.get(&(table, signal, letter)) {
                    Some(reason) => {
                        format!("the waveform `{shown}` of `{name}` in `{table_name}` {reason}")
                    }
                    None => format!(
                        "`{table_name}` has no waveform `{shown}` for `{name}`; define it in `Timing`"
                    ),
                })
            }
        }
    }

    /// A letter that has this event at the start of a cycle and no other, or none at all. It is
    /// added to the table if the file has none.
    fn letter_for(
        &mut self,
        table: usize,
        signal: usize,
        event: Option<Event>,
    ) -> Result<u8, String> {
        let events = Vec::from_iter(event.map(|event| (Time(0), event)));
        let Tables { list, refused, .. } = &mut self.tables;
        let waveforms = &mut list[table].waveforms[signal];
        if let Some(found) = waveforms.iter().find(|found| found.events == events) {
            return Ok(found.letter);
        }
        let free = |letter: &u8| {
            waveforms.iter().all(|known| known.letter != *letter)
                && !refused.contains_key(&(table, signal, *letter))
        };
        let letter = (b'0'..=b'z').rev().filter(u8::is_ascii_alphanumeric).find(free);
        let letter = letter
            .ok_or_else(|| format!("give `{}` a letter here", self.signals.list[signal].name))?;
        waveforms.push(Waveform { letter, events });
        Ok(letter)
    }
}
