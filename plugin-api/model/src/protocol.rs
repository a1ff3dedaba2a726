//! The protocol: what each pin does in test, when it does it, and how the chip is set up.

use crate::{Artifact, Netlist};
use serde::{Deserialize, Serialize};

/// A time in picoseconds.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(pub u64);

const UNITS: [(&str, u64); 5] =
    [("ps", 1), ("ns", 1_000), ("us", 1_000_000), ("ms", 1_000_000_000), ("s", 1_000_000_000_000)];

impl Time {
    /// The longest time.
    pub const MAX: Time = Time(1_000_000_000_000);

    /// So many nanoseconds.
    pub const fn ns(count: u64) -> Self {
        Time(count * 1000)
    }
}

impl std::str::FromStr for Time {
    type Err = String;
    /// Reads `40ns`, `2.5 us` and the like; a bare number is in nanoseconds.
    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase().replace(['µ', 'μ'], "u");
        let with_unit =
            UNITS.iter().find_map(|&(unit, size)| Some((text.strip_suffix(unit)?, size)));
        let (number, size) = with_unit.unwrap_or((&text, 1000));
        let time = number.trim().parse::<f64>().ok().map(|number| (number * size as f64).round());
        match time {
            Some(time) if (0.0..=Time::MAX.0 as f64).contains(&time) => Ok(Time(time as u64)),
            _ => Err("write a time up to 1s, such as 40ns or 2.5us".into()),
        }
    }
}

impl std::fmt::Display for Time {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}ns", self.0 as f64 / 1000.0)
    }
}

/// The times within a cycle. Inputs change at its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    /// The length of a cycle.
    pub period: Time,
    /// When outputs are compared.
    pub strobe: Time,
    /// When a pulse starts.
    pub rise: Time,
    /// When it ends.
    pub fall: Time,
}

impl Default for Timing {
    fn default() -> Self {
        Timing::with_period(Time::ns(100))
    }
}

impl Timing {
    /// The strobe at 40% of the period, and the pulse from 45% to 55%.
    pub fn with_period(period: Time) -> Self {
        let at = |percent: u64| Time(period.0.saturating_mul(percent) / 100);
        Timing { period, strobe: at(40), rise: at(45), fall: at(55) }
    }

    /// Checks that the times come in their order.
    pub fn validate(&self) -> Result<(), String> {
        let Timing { period, strobe, rise, fall } = *self;
        if [Time(0), strobe, rise, fall, period].is_sorted_by(|a, b| a < b) && period <= Time::MAX {
            return Ok(());
        }
        Err(format!(
            "the strobe ({strobe}), the rise ({rise}) and the fall ({fall}) must come in this \
             order, after 0 and within the period ({period})"
        ))
    }
}

/// What a pin does in test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Role {
    /// It rests at 0, and is pulsed.
    Clock,
    /// It resets at this level.
    Reset(bool),
    /// The chains shift while it has this level.
    Enable(bool),
    /// It keeps this level throughout.
    Hold(bool),
    /// It has this level during shift, and is the patterns' own in capture.
    Shift(bool),
    /// Patterns may set it, though it would be held otherwise.
    Free,
    /// It loads the chain of this number.
    ScanIn(u32),
    /// It shows the chain of this number.
    ScanOut(u32),
    /// The tester cannot drive this input, so it is unknown throughout.
    Undriven,
    /// The tester compares this output only where it shows a chain.
    Masked,
}

/// How a role is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Origin {
    /// The user declared it.
    User,
    /// The pass that built the hardware said so.
    Built,
    /// It follows from the wiring.
    Traced,
    /// It is a guess from the pin's name.
    Named,
}

/// One role of one pin.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PinRole {
    /// The name of the port or its bit.
    pub pin: String,
    /// What it does.
    pub role: Role,
    /// How that is known.
    pub origin: Origin,
}

/// What an input does in one cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    /// It takes this level, and keeps it in the cycles that follow in the same list.
    Set(bool),
    /// It goes to this level for the time of a pulse, and to the other one before and after.
    Pulse(bool),
}

/// Cycles in which the named inputs act, and the others rest as they do during shift.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    /// The inputs that act.
    pub actions: Vec<(String, Action)>,
    /// How many such cycles there are.
    pub repeats: u32,
}

/// How a chip is tested. Pins go by name, so that it outlives changes to the netlist.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Protocol {
    /// The times within a cycle.
    pub timing: Timing,
    /// The roles of the pins.
    pub roles: Vec<PinRole>,
    /// What is applied once, before everything else.
    pub setup: Vec<Step>,
    /// What is applied before each load of the chains.
    pub before_shift: Vec<Step>,
    /// What is applied after each.
    pub after_shift: Vec<Step>,
}

impl Artifact for Protocol {
    const KIND: &'static str = "protocol";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

impl Protocol {
    /// Every step.
    pub fn steps(&self) -> impl Iterator<Item = &Step> {
        self.setup.iter().chain(&self.before_shift).chain(&self.after_shift)
    }

    /// Checks the times, the names and the counts.
    pub fn validate(&self) -> Result<(), String> {
        self.timing.validate()?;
        if self.steps().any(|step| step.repeats == 0) {
            return Err("a step must be applied at least once".into());
        }
        let acting = self.steps().flat_map(|step| &step.actions).map(|(pin, _)| pin);
        let mut pins = self.roles.iter().map(|role| &role.pin).chain(acting);
        pins.try_for_each(|pin| Netlist::check_name(pin))
    }
}
