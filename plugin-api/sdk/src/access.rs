//! Test access, scripts, and the virtual tester.
//!
//! Set an [`Access`] on a design, and `atpg` and `fault-sim` make their patterns go through it. Set a
//! [`Script`], and it is the design's test. STIL and testbenches follow both.

use crate::bindings::kensa::dft::tester;
use crate::design::flat_faults;
use crate::{Design, Result};
use kensa_model::{Artifact, Fault, Logic, Patterns};

pub use kensa_model::access::{Access, Encoded, Parity, Sum, Term};
pub use kensa_model::protocol::{Action, Protocol, Step};
pub use kensa_model::script::{Call, Script, Stage};

/// A compare that a chip fails on the virtual tester.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Miscompare {
    /// The tester cycle, from 0.
    pub cycle: u64,
    /// The name of the pin.
    pub pin: String,
    /// The pattern that it checks.
    pub pattern: Option<u32>,
    /// What the pin shows; `X` also if it floats.
    pub got: Logic,
}

impl Design {
    /// The patterns with their responses and tester bits, which [`Design::get`] leaves out.
    pub fn whole_patterns(&self) -> Result<Patterns> {
        Ok(serde_json::from_str(
            &self.0.artifact(Patterns::KIND).ok_or("the design has no patterns")?,
        )?)
    }

    /// Sets the patterns with their responses and tester bits, which [`Design::set`] leaves out.
    pub fn set_whole_patterns(&mut self, patterns: &Patterns) -> Result<()> {
        self.0.set_artifact(Patterns::KIND, &serde_json::to_string(patterns)?, &[]);
        Ok(())
    }

    /// Applies the design's test on the virtual tester to the netlist of `chip`, which may be this
    /// design, with all of `stuck` built in. Returns the first `limit` compares that fail, and how
    /// many do in all.
    pub fn apply_test(
        &self,
        chip: &Design,
        stuck: &[Fault],
        limit: u32,
    ) -> Result<(Vec<Miscompare>, u64)> {
        let (failing, count) = tester::apply(&self.0, &chip.0, &flat_faults(stuck), limit)?;
        let own = |tester::Miscompare { cycle, pin, pattern, got }| Miscompare {
            cycle,
            pin,
            pattern,
            got: got.into(),
        };
        Ok((failing.into_iter().map(own).collect(), count))
    }
}
