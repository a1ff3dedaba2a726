//! Single-cycle tests for a machine's netlist: what a test sequence is strung together from.

use super::{Fsm, Inputs, StateId};
use crate::Artifact;
use serde::{Deserialize, Serialize};

/// One specified transition from a reachable state, with every input given a value.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FsmTest {
    /// The present state.
    pub from: StateId,
    /// The inputs.
    pub inputs: Inputs,
    /// The next state.
    pub to: StateId,
    /// The key faults that it detects, each below [`FsmTests::key_faults`].
    pub detects: Vec<u32>,
}

/// A pool of tests, and two test sets drawn from it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FsmTests {
    /// The code of each state in the netlist; empty for one that reset does not lead to.
    pub codes: Vec<Vec<bool>>,
    /// Set for each input that the table or the netlist reads. The others are 0 in every test.
    pub live: Inputs,
    /// The number of stuck-at faults.
    pub faults: usize,
    /// How many of them no specified transition from a reachable state detects.
    pub untestable: usize,
    /// The number of key faults. Tests of the pool that detect these detect every testable fault.
    pub key_faults: usize,
    /// The pool.
    pub tests: Vec<FsmTest>,
    /// The positions in `tests` of a small set that detects every testable fault.
    pub stuck_at: Vec<u32>,
    /// The positions of a set that detects each fault several times, along different paths.
    pub n_detection: Vec<u32>,
}

impl Artifact for FsmTests {
    const KIND: &'static str = "fsm-tests";
    const DERIVED_FROM: &'static [&'static str] = &["fsm", "netlist"];
}

impl FsmTests {
    /// Checks every index, that each test is a transition that `fsm` can take, and that the
    /// stuck-at set detects every key fault.
    pub fn validate(&self, fsm: &Fsm) -> Result<(), String> {
        if self.codes.len() != fsm.states.len() || self.untestable > self.faults {
            return Err("the tests were made for another machine".into());
        }
        let exits = fsm.reachable_exits();
        for (number, test) in (1..).zip(&self.tests) {
            let mut exits = exits.get(test.from.index()).into_iter().flatten();
            if !exits.any(|exit| exit.to == test.to && exit.inputs.contains(test.inputs)) {
                return Err(format!("test {number} is not a transition that the machine can take"));
            }
            if test.detects.iter().any(|&fault| fault as usize >= self.key_faults) {
                return Err(format!("test {number} detects a fault that does not exist"));
            }
        }
        if self.stuck_at.iter().chain(&self.n_detection).any(|&at| at as usize >= self.tests.len())
        {
            return Err("a test set names a test that is not in the pool".into());
        }
        let chosen: rustc_hash::FxHashSet<u32> = self.stuck_at.iter().copied().collect();
        let detected: rustc_hash::FxHashSet<&u32> =
            chosen.iter().flat_map(|&at| &self.tests[at as usize].detects).collect();
        if detected.len() != self.key_faults {
            return Err("the stuck-at set misses a key fault".into());
        }
        Ok(())
    }
}
