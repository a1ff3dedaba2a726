//! What a tester saw of a bad chip, and the flaws that such a chip may have.

use crate::{Artifact, Fault, NetId};
use serde::{Deserialize, Serialize};

/// One response bit that was not as expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Mismatch {
    /// The pattern, from 0.
    pub pattern: u32,
    /// The response column: see [`Netlist::observed`](crate::Netlist::observed).
    pub column: u32,
}

/// The failures of one chip under the design's patterns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FailLog {
    /// In rising order, each once.
    pub failures: Vec<Mismatch>,
    /// Whether the log is known to hold every failure. If not, the tester may have stopped
    /// anywhere in the last failing pattern.
    pub complete: bool,
}

impl Artifact for FailLog {
    const KIND: &'static str = "fail-log";
    const DERIVED_FROM: &'static [&'static str] = &["netlist", "patterns"];
}

impl FailLog {
    /// A log of `failures`, which may be in any order and repeat.
    pub fn new(mut failures: Vec<Mismatch>, complete: bool) -> Self {
        failures.sort_unstable();
        failures.dedup();
        FailLog { failures, complete }
    }

    /// Checks the log against the number of patterns and of response columns.
    pub fn validate(&self, patterns: usize, columns: usize) -> Result<(), String> {
        let exists =
            |it: &Mismatch| (it.pattern as usize) < patterns && (it.column as usize) < columns;
        if !self.failures.iter().all(exists) {
            return Err("a failure is on a pattern or a response column that does not exist".into());
        }
        if !self.failures.is_sorted_by(|a, b| a < b) {
            return Err("the failures must be in rising order, each once".into());
        }
        Ok(())
    }
}

/// What two shorted nets carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Short {
    /// Both have the AND of their drivers.
    WiredAnd,
    /// Both have the OR of their drivers.
    WiredOr,
    /// Both have the value of the first one's driver.
    Dominant,
}

/// One of the things that are wrong with a chip. A defect is a list of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// A stuck or slow line.
    Fault(Fault),
    /// A short between two nets.
    Bridge([NetId; 2], Short),
}

/// What a stimulus column must be in every new pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnRule {
    /// The column has this value.
    Held(u32, bool),
    /// The first column repeats the second, which repeats none. A hold on the first wins.
    Tied(u32, u32),
}
