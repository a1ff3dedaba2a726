//! A scheduled behaviour to bind, and the work that a method may spend on it.

use kensa_plugin::model::datapath::{Behaviour, Binding, Groups, Schedule, Sharing, Structure};
use std::cell::Cell;

pub struct Problem<'a> {
    pub behaviour: &'a Behaviour,
    pub schedule: &'a Schedule,
    pub units: Sharing,
    pub registers: Sharing,
}

impl<'a> Problem<'a> {
    pub fn new(behaviour: &'a Behaviour, schedule: &'a Schedule) -> Self {
        let (units, registers) =
            (Sharing::units(behaviour, schedule), Sharing::registers(behaviour, schedule));
        Problem { behaviour, schedule, units, registers }
    }

    pub fn binding(&self, units: &Groups, registers: &Groups) -> Binding {
        Binding::new(self.behaviour, units, registers)
    }

    pub fn structure(&self, units: &Groups, registers: &Groups) -> Structure {
        Structure::of_binding(self.behaviour, &self.binding(units, registers))
    }

    /// The variables that these operations write.
    pub fn results(&self, operations: &[usize]) -> Vec<usize> {
        operations.iter().map(|&at| self.behaviour.operations[at].result.index()).collect()
    }

    /// The work of looking at one binding.
    pub fn size(&self) -> usize {
        self.units.spans.len() + self.registers.spans.len()
    }
}

/// Work that is left, in operations and variables looked at.
pub struct Allowance(Cell<usize>);

impl Default for Allowance {
    fn default() -> Self {
        Allowance(Cell::new(10_000_000))
    }
}

impl Allowance {
    /// Whether there was this much left.
    pub fn spend(&self, work: usize) -> bool {
        self.0.replace(self.0.get().saturating_sub(work)) >= work.max(1)
    }
}
