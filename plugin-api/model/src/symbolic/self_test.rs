//! The artifacts of field self-test.

use crate::datapath::{Kind, Rtl};
use crate::{Artifact, Vectors};
use serde::{Deserialize, Serialize};

/// What the controller is given in place of its status lines during a self-test.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StatusSequence {
    /// A row for each cycle from reset, and a column for each status line.
    pub status: Vectors,
}

impl Artifact for StatusSequence {
    const KIND: &'static str = "status-sequence";
    const DERIVED_FROM: &'static [&'static str] = &["rtl"];
}

impl StatusSequence {
    /// The longest sequence.
    pub const MAX_CYCLES: usize = 65_535;

    /// Checks that it fits `rtl`.
    pub fn validate(&self, rtl: &Rtl) -> Result<(), String> {
        let lines = rtl.all(Kind::Status).count();
        let fits = self.status.width() == lines && self.status.unknown().is_empty();
        if fits && (1..=Self::MAX_CYCLES).contains(&self.status.len()) {
            return Ok(());
        }
        Err(format!("it needs 1 to {} cycles of {lines} known values", Self::MAX_CYCLES))
    }
}

/// A design with its self-test built in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SelfTest {
    /// The design and its test hardware.
    pub rtl: Rtl,
    /// The clock cycles that the test takes.
    pub cycles: u32,
    /// The signature of a design without faults, in hexadecimal.
    pub signature: String,
}

impl Artifact for SelfTest {
    const KIND: &'static str = "self-test";
    const DERIVED_FROM: &'static [&'static str] = &["rtl", "status-sequence"];
}

impl SelfTest {
    /// Checks the design and the spelling of the signature.
    pub fn validate(&self) -> Result<(), String> {
        if !(1..=16).contains(&self.signature.len())
            || !self.signature.bytes().all(|it| it.is_ascii_hexdigit())
        {
            return Err("the signature must be 1 to 16 hexadecimal digits".into());
        }
        self.rtl.validate()
    }
}
