//! The host's logic and fault simulator.

use crate::bindings::kensa::dft::simulation;
use crate::design::flat_faults;
use crate::{Design, Result};
use kensa_model::{Fault, NetId, Patterns, Vectors};

pub use crate::bindings::kensa::dft::simulation::{Failure, NetEffect, WidestFailure};

/// A netlist under a set of patterns. Each answer has an entry for each fault asked about, and is
/// worked out natively on all cores: ask about many faults at once.
pub struct Simulator(pub(crate) simulation::Simulator);

impl Simulator {
    /// Compiles the design's netlist as it is now.
    pub fn new(design: &Design, patterns: &Patterns) -> Self {
        Self::with_probes(design, patterns, &[])
    }

    /// The same, with a further response column for each of `probes`.
    pub fn with_probes(design: &Design, patterns: &Patterns, probes: &[NetId]) -> Self {
        let probes: Vec<u32> = probes.iter().map(|net| net.0).collect();
        let mut simulator =
            Simulator(simulation::Simulator::new(&design.0, patterns.launch.into(), &probes));
        simulator.load(&patterns.stimuli);
        simulator
    }

    /// Replaces the patterns.
    pub fn load(&mut self, stimuli: &Vectors) {
        self.0.load(&stimuli.into());
    }

    /// The good circuit's responses.
    pub fn responses(&self) -> Result<Vectors> {
        Ok(self.0.responses().try_into()?)
    }

    /// The first pattern that detects each fault.
    pub fn first_detections(&self, faults: &[Fault]) -> Vec<Option<u32>> {
        self.0.first_detections(&flat_faults(faults))
    }

    /// For each fault in turn, a bit for each pattern that detects it, in whole words.
    pub fn detection_matrix(&self, faults: &[Fault]) -> Vec<u64> {
        self.0.detection_matrix(&flat_faults(faults))
    }

    /// Every failure of each fault, by group of 64 patterns and response column.
    pub fn failures(&self, faults: &[Fault]) -> Vec<Vec<Failure>> {
        self.0.failures(&flat_faults(faults))
    }

    /// The most columns that one pattern fails under each fault, and the first pattern that does.
    pub fn widest_failures(&self, faults: &[Fault]) -> Vec<Option<WidestFailure>> {
        self.0.widest_failures(&flat_faults(faults))
    }

    /// Numbers that two faults share exactly when all their failures are the same. Undetected
    /// faults are class 0; the rest count up in order.
    pub fn response_classes(&self, faults: &[Fault]) -> Vec<u32> {
        self.0.response_classes(&flat_faults(faults))
    }

    /// The nets that each fault flips, under the patterns of its mask among the 64 that start at
    /// `64 * group`.
    pub fn net_effects(&self, group: u32, faults: &[(Fault, u64)]) -> Vec<Vec<NetEffect>> {
        let faults: Vec<_> = faults.iter().map(|&(fault, mask)| (fault.into(), mask)).collect();
        self.0.net_effects(group, &faults)
    }
}
