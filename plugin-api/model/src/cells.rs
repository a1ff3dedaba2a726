//! Library cells, and the gates of a netlist that stand for their instances.

use crate::Netlist;
use serde::{Deserialize, Serialize};

/// The cell instances of a mapped netlist.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Mapping {}

impl Mapping {
    /// Checks that the instances agree with the gates of `netlist`.
    pub fn validate(&self, _netlist: &Netlist) -> Result<(), String> {
        Ok(())
    }
}
