//! What a letter means on a pin: events at times within a cycle.

use kensa_model::Logic;
use kensa_model::protocol::Time;
use serde::{Deserialize, Serialize};

/// What a tester does to a pin. A pin keeps its drive until the next event, across cycles too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Event {
    /// Drives a level; `X` is a level that the test does not rely on.
    Drive(Logic),
    /// Stops driving.
    Release,
    /// Compares with a level.
    Expect(bool),
    /// Checks that nothing drives the pin.
    ExpectFloating,
}

impl Event {
    /// Whether it reads the pin. At one time, compares come before drives.
    pub fn compares(self) -> bool {
        matches!(self, Event::Expect(_) | Event::ExpectFloating)
    }
}

/// The events of one letter. One without any leaves the pin as it is, and masks it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Waveform {
    /// An ASCII letter or digit.
    pub letter: u8,
    /// In the order of time, each before the end of the period.
    pub events: Vec<(Time, Event)>,
}

impl Waveform {
    /// The levels that it drives, in order; `None` stands for a release.
    pub fn drives(&self) -> impl Iterator<Item = (Time, Option<Logic>)> {
        self.events.iter().filter_map(|&(time, event)| match event {
            Event::Drive(level) => Some((time, Some(level))),
            Event::Release => Some((time, None)),
            _ => None,
        })
    }

    /// The one known level that it drives, if that is all it drives.
    pub fn steady(&self) -> Option<bool> {
        let mut levels = self.drives().map(|(_, level)| level);
        let first = levels.next()?;
        levels.all(|level| level == first).then_some(first?.known()?)
    }

    /// Its first compare.
    pub fn compare(&self) -> Option<(Time, Event)> {
        self.events.iter().copied().find(|(_, event)| event.compares())
    }
}

/// A period, and the waveforms of every signal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Table {
    /// Its name.
    pub name: String,
    /// The length of a cycle.
    pub period: Time,
    /// For each signal, its waveforms.
    pub waveforms: Vec<Vec<Waveform>>,
}

impl Table {
    /// What a letter means on a signal.
    pub fn find(&self, signal: usize, letter: u8) -> Option<&Waveform> {
        self.waveforms[signal].iter().find(|waveform| waveform.letter == letter)
    }

    /// As [`Table::find`], for a letter of a valid program.
    pub fn waveform(&self, signal: usize, letter: u8) -> &Waveform {
        self.find(signal, letter).expect("a valid program defines its letters")
    }
}
