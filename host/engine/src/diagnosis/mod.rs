//! Tells faults apart, and simulates defects that are more than one fault.
//!
//! A pattern tells two faults apart when they fail different sets of response columns under it.
//! Detection is the case in which one of the two is no fault at all.

mod defects;
mod encoder;
mod search;
mod signatures;
mod structural;
#[cfg(test)]
mod tests;
mod tracer;

pub use defects::defect_failures;
pub use search::{Rebuilt, Search};
pub use signatures::{Signature, net_differences, signatures};

use crate::circuit::{Lit, NONE};
use crate::{Circuit, Target};

/// Two faults to tell apart.
#[derive(Clone, Copy, Debug)]
pub struct Pair([Target; 2]);

impl Pair {
    /// Two faults or, without `second`, a fault and the good circuit.
    pub fn new(first: Target, second: Option<Target>) -> Self {
        Pair([first, second.unwrap_or(Target { node: NONE, needs: [Lit::FALSE; 3] })])
    }

    /// The nodes that its faults flip.
    fn sites(&self) -> impl Iterator<Item = u32> {
        self.0.iter().map(|target| target.node).filter(|&node| node != NONE)
    }

    /// Those of them that lead to a response column.
    fn observable_sites(&self, circuit: &Circuit) -> impl Iterator<Item = u32> {
        self.sites().filter(|&node| circuit.links.root[node as usize] != NONE)
    }
}
