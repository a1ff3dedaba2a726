//! What the host can tell of a netlist and its test.

use crate::bindings::kensa::dft::{analysis, types};
use crate::{Design, Result};
use kensa_model::{Fault, NetId, Patterns};
use std::rc::Rc;

pub use analysis::{FaultClass, Switching, Testability};

/// A fault, and how the design's test fares with it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GradedFault {
    /// The fault.
    pub fault: Fault,
    /// Its class.
    pub class: FaultClass,
    /// Why, as `-o faults=FILE.csv` has it; empty for one that simulation detects.
    pub reason: Rc<str>,
}

impl Design {
    /// The nets that logic may be put on: real wires that carry data, and no clock, reset, constant
    /// or path between scan cells. A mapped netlist also has nets that lie inside its cells.
    pub fn data_wires(&self) -> Vec<NetId> {
        analysis::data_wires(&self.0).into_iter().map(NetId).collect()
    }

    /// The SCOAP and COP measures of each net, with the test pins at their values in capture.
    pub fn testability(&self) -> Vec<Testability> {
        analysis::measure_testability(&self.0)
    }

    /// Each uncollapsed fault as `atpg` or `fault-sim` last graded it.
    pub fn graded_faults(&self) -> Result<Vec<GradedFault>> {
        let (faults, reasons) = analysis::graded_faults(&self.0)?;
        let reasons = Vec::from_iter(reasons.into_iter().map(Rc::from));
        let graded = |flat: analysis::GradedFault| GradedFault {
            fault: flat.fault.into(),
            class: flat.class,
            reason: Rc::clone(&reasons[flat.reason as usize]),
        };
        Ok(faults.into_iter().map(graded).collect())
    }

    /// What each pattern makes switch, in shift and in capture.
    pub fn switching(&self, patterns: &Patterns) -> Vec<Switching> {
        let (launch, stimuli) = (patterns.launch.into(), (&patterns.stimuli).into());
        analysis::measure_switching(&self.0, &types::Patterns { launch, stimuli })
    }
}
