//! A schedule: the step in which each operation starts, and the cycles it takes.

use super::{Behaviour, Precedence};
use crate::Artifact;
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

/// Steps count from 1. Step 0 shows the outputs of the last run and takes the first inputs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schedule {
    /// For each operation, its first step.
    pub starts: Vec<u32>,
    /// For each operation, the steps for which it keeps its unit and its operands.
    pub cycles: Vec<u32>,
    /// Whether every input is taken in step 0, instead of just before it is needed.
    #[serde(default)]
    pub inputs_first: bool,
}

impl Artifact for Schedule {
    const KIND: &'static str = "schedule";
    const DERIVED_FROM: &'static [&'static str] = &["behaviour"];
}

/// Where a schedule puts the blocks and loops.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Timeline {
    /// The last step: the length of a run in which each loop's body is counted once.
    pub latency: u32,
    /// For each loop, its steps, those of the test included.
    pub loops: Vec<RangeInclusive<u32>>,
    /// For each loop, the first step of its body, in which the controller may leave it.
    pub decisions: Vec<u32>,
}

impl Schedule {
    /// The most steps.
    pub const MAX_STEPS: u32 = 20_000;
    /// The most cycles of one operation.
    pub const MAX_CYCLES: u32 = 64;

    /// A schedule that takes each input just before it is needed.
    pub fn new(starts: Vec<u32>, cycles: Vec<u32>) -> Self {
        Schedule { starts, cycles, inputs_first: false }
    }

    /// The step at whose end the operation at `index` writes its result.
    pub fn finish(&self, index: usize) -> u32 {
        self.starts[index] + self.cycles[index] - 1
    }

    /// Lays out the blocks, each ending with its last operation.
    pub fn timeline(&self, behaviour: &Behaviour) -> Timeline {
        let least = behaviour.least_steps();
        let mut ends = vec![0; least.len() + 1];
        for (at, operation) in behaviour.operations.iter().enumerate() {
            let end = &mut ends[operation.block as usize + 1];
            *end = self.finish(at).max(*end);
        }
        for (block, steps) in least.into_iter().enumerate() {
            ends[block + 1] = ends[block + 1].max(ends[block] + steps);
        }
        let loops = behaviour.loops.iter();
        Timeline {
            latency: ends[ends.len() - 1],
            decisions: loops.clone().map(|it| ends[it.test as usize + 1] + 1).collect(),
            loops: loops
                .map(|it| ends[it.test as usize] + 1..=ends[it.last as usize + 1])
                .collect(),
        }
    }

    /// Checks that the schedule keeps every dependence and fixed step of a valid `behaviour`.
    pub fn validate(&self, behaviour: &Behaviour) -> Result<(), String> {
        let count = behaviour.operations.len();
        if (self.starts.len(), self.cycles.len()) != (count, count) {
            return Err(format!("it needs a start and a cycle count for all {count} operations"));
        }
        for (at, operation) in behaviour.operations.iter().enumerate() {
            let (name, start) = (&operation.name, self.starts[at]);
            if !(1..=Self::MAX_STEPS).contains(&start)
                || !(1..=Self::MAX_CYCLES).contains(&self.cycles[at])
            {
                let (steps, cycles) = (Self::MAX_STEPS, Self::MAX_CYCLES);
                return Err(format!("`{name}` needs a step to {steps} and 1 to {cycles} cycles"));
            }
            if let Some(fixed) = operation.fixed_step.filter(|&fixed| fixed != start) {
                return Err(format!("`{name}` is fixed in step {fixed}, but starts in {start}"));
            }
        }
        let fixed: Vec<Option<u32>> = self.starts.iter().copied().map(Some).collect();
        let precedence = Precedence::new(behaviour, &self.cycles);
        let earliest = precedence.earliest(&fixed);
        match (0..count).find(|&at| earliest[at] > self.starts[at]) {
            Some(at) => Err(format!(
                "`{}` starts in step {}, but what it waits for allows step {} at the earliest",
                behaviour.operations[at].name, self.starts[at], earliest[at]
            )),
            None if earliest[precedence.end()] > Self::MAX_STEPS + 1 => {
                Err(format!("it is longer than the limit of {} steps", Self::MAX_STEPS))
            }
            None => Ok(()),
        }
    }
}
