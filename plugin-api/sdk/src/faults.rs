//! Faults of any model, under a design's patterns as a tester applies them.
//!
//! Set [`ConditionalFaults`] on a design, and `atpg`, `fault-sim` and `diagnose` work on them. The
//! methods here answer what those do not.

use crate::bindings::kensa::dft::fault_queries;
use crate::design::flat_faults;
use crate::{Design, Failure};
use kensa_model::{Fault, Launch, NetId};

pub use fault_queries::Cube;
pub use kensa_model::conditional::{Case, ConditionalFault, ConditionalFaults};

/// Faults to ask about. Each answer has an entry for each plain one, and then for each conditional one.
#[derive(Clone, Copy, Default)]
pub struct Faults<'a> {
    plain: &'a [Fault],
    conditional: &'a [ConditionalFault],
}

impl<'a> Faults<'a> {
    /// Both kinds; either may be empty.
    pub fn new(plain: &'a [Fault], conditional: &'a [ConditionalFault]) -> Self {
        Faults { plain, conditional }
    }

    fn flat(self) -> fault_queries::FaultSet {
        let values =
            |list: &[(NetId, bool)]| list.iter().map(|&(net, value)| (net.0, value)).collect();
        let case = |case: &Case| fault_queries::FaultCase {
            fault: case.fault.into(),
            when: values(&case.when),
            before: values(&case.before),
        };
        let conditional =
            self.conditional.iter().map(|fault| fault.cases.iter().map(case).collect());
        fault_queries::FaultSet {
            plain: flat_faults(self.plain),
            conditional: conditional.collect(),
        }
    }
}

impl Design {
    /// The first of the design's patterns that detects each fault on a tester: with their masks, and
    /// through their test access.
    pub fn first_detections(&self, faults: Faults<'_>) -> Vec<Option<u32>> {
        fault_queries::first_detections(&self.0, &faults.flat())
    }

    /// Every failure of each fault under those patterns. The compared bits of a test access are further
    /// columns, after the outputs and the scanned flip-flops.
    pub fn failures(&self, faults: Faults<'_>) -> Vec<Vec<Failure>> {
        fault_queries::failures(&self.0, &faults.flat())
    }

    /// A sparse test for each fault. It leaves out the netlist's test pins and the columns of `held`,
    /// which have their values. A search is aborted after `conflicts`, or else after 10,000.
    pub fn cubes(
        &self,
        launch: Launch,
        faults: Faults<'_>,
        held: &[(u32, bool)],
        conflicts: Option<u64>,
    ) -> Vec<Cube> {
        fault_queries::cubes(&self.0, launch.into(), &faults.flat(), held, conflicts)
    }
}
