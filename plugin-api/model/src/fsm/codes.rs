//! The values of the state register that stand for a machine's states.

use super::Fsm;
use crate::Artifact;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// A code for each state, indexed by [`StateId`](super::StateId), the first flip-flop first.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StateCodes(pub Vec<Vec<bool>>);

impl Artifact for StateCodes {
    const KIND: &'static str = "state-codes";
    const DERIVED_FROM: &'static [&'static str] = &["fsm"];
}

impl StateCodes {
    /// The most bits a code may have.
    pub const MAX_BITS: usize = 4096;

    /// Reads one code, spelled with `0` and `1`.
    pub fn parse_code(text: &str) -> Option<Vec<bool>> {
        text.chars().map(|letter| matches!(letter, '0' | '1').then_some(letter == '1')).collect()
    }

    /// Spells one code.
    pub fn spell(code: &[bool]) -> String {
        code.iter().map(|&bit| if bit { '1' } else { '0' }).collect()
    }

    /// The number of flip-flops.
    pub fn bits(&self) -> usize {
        self.0.first().map_or(0, Vec::len)
    }

    /// Checks that each state of `fsm` has a code of its own, all of one width.
    pub fn validate(&self, fsm: &Fsm) -> Result<(), String> {
        if self.0.len() != fsm.states.len() {
            return Err(format!(
                "there are {} codes for {} states",
                self.0.len(),
                fsm.states.len()
            ));
        }
        if !(1..=Self::MAX_BITS).contains(&self.bits()) {
            return Err(format!("a state code must have 1 to {} bits", Self::MAX_BITS));
        }
        let mut owners = FxHashMap::default();
        for (code, name) in self.0.iter().zip(&fsm.states) {
            if code.len() != self.bits() {
                let first = &fsm.states[0];
                return Err(format!("the codes of `{first}` and `{name}` differ in width"));
            }
            if let Some(other) = owners.insert(code, name) {
                return Err(format!("`{other}` and `{name}` have the same code; change one"));
            }
        }
        Ok(())
    }
}
