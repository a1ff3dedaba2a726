//! What the virtual tester found.

use kensa_model::cells::WireId;

/// What a pin shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// Low.
    Zero,
    /// High.
    One,
    /// Nothing drives it.
    Floating,
    /// It could be any of these.
    Unknown,
}

impl Level {
    /// `0`, `1`, `Z` or `X`.
    pub fn to_char(self) -> char {
        ['0', '1', 'Z', 'X'][self as usize]
    }
}

/// A compare that does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Failure {
    /// The tester cycle, from 0.
    pub cycle: u64,
    /// The index of the signal.
    pub signal: usize,
    /// What the program expects.
    pub expected: Level,
    /// What the chip shows.
    pub got: Level,
    /// Whether it would hold if every race went as it does without delays.
    pub is_race: bool,
}

/// Why a stored bit depends on delays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum RaceKind {
    /// Its clock, clear or preset may glitch.
    Glitch,
    /// It depends on the order of two pins that change at once.
    Order,
    /// Its data changes at the instant of its clock edge.
    Data,
}

/// The first race of one kind on one instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Race {
    /// The tester cycle.
    pub cycle: u64,
    /// The index of the instance.
    pub instance: usize,
    /// What happened.
    pub kind: RaceKind,
}

/// The cycles in which the drivers of one wire fight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Contention {
    /// The first of them.
    pub cycle: u64,
    /// The wire.
    pub wire: WireId,
    /// Whether these are cycles of a shift.
    pub in_shift: bool,
    /// How many there are.
    pub cycles: u64,
}

/// The result of applying a program to a good chip. Each list is in the order of time.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// The compares that fail, up to [`Outcome::MAX_FAILURES`].
    pub failures: Vec<Failure>,
    /// How many fail beyond those.
    pub unlisted: u64,
    /// Every race, whether or not it shows.
    pub races: Vec<Race>,
    /// Every fight.
    pub contentions: Vec<Contention>,
    /// Whether every cycle was simulated.
    pub is_exhaustive: bool,
}

impl Outcome {
    /// The most failures that are listed.
    pub const MAX_FAILURES: usize = 1 << 22;

    /// The number of failures that hang on a race.
    pub fn racing(&self) -> u64 {
        self.failures.iter().filter(|failure| failure.is_race).count() as u64
    }

    /// The number of other failures.
    pub fn mismatches(&self) -> u64 {
        self.failures.len() as u64 + self.unlisted - self.racing()
    }
}
