//! Counts the observing registers and the dummy-operation slots of a register binding.

use crate::problem::Problem;
use kensa_plugin::model::datapath::{Groups, Sharing};

/// What a binding is chosen by, the first field first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Merit {
    /// The pairs of a unit and a register that it writes.
    pub observers: usize,
    /// Summed over those pairs, the steps in which both are idle.
    pub slots: usize,
}

/// A bit for each step.
type Steps = Vec<u64>;

pub struct Judge {
    steps: usize,
    /// For each variable, the units that write it.
    writers: Vec<Vec<usize>>,
    /// For each variable, the steps at whose end its register must have it.
    kept: Vec<Steps>,
    /// For each unit, the steps in which it works.
    busy: Vec<Steps>,
    /// For each variable, the merit of a register that holds nothing else.
    alone: Vec<Merit>,
}

fn claimed(sharing: &Sharing, items: &[usize], steps: usize) -> Steps {
    let mut bits = vec![0; steps.div_ceil(64)];
    for span in items.iter().filter_map(|&item| sharing.spans[item].as_ref()) {
        (span.from as usize..steps.min(span.to as usize))
            .for_each(|step| bits[step / 64] |= 1 << (step % 64));
    }
    bits
}

impl Judge {
    pub fn new(problem: &Problem<'_>, units: &Groups) -> Self {
        let steps = problem.schedule.timeline(problem.behaviour).latency as usize + 1;
        let mut writers: Vec<Vec<usize>> = vec![Vec::new(); problem.registers.spans.len()];
        for (unit, operations) in units.iter().enumerate() {
            problem
                .results(operations)
                .into_iter()
                .for_each(|variable| writers[variable].push(unit));
        }
        writers.iter_mut().for_each(|units| units.dedup());
        let kept = (0..writers.len()).map(|it| claimed(&problem.registers, &[it], steps)).collect();
        let busy = units.iter().map(|it| claimed(&problem.units, it, steps)).collect();
        let judge = Judge { steps, writers, kept, busy, alone: Vec::new() };
        let alone = (0..judge.writers.len()).map(|it| judge.merit(&vec![vec![it]])).collect();
        Judge { alone, ..judge }
    }

    /// The observing registers that these variables give if none shares a register.
    pub fn results(&self, variables: &[usize]) -> usize {
        variables.iter().map(|&variable| self.writers[variable].len()).sum()
    }

    fn observed(&self, group: &[usize]) -> Vec<usize> {
        let mut units: Vec<usize> =
            group.iter().flat_map(|&it| &self.writers[it]).copied().collect();
        units.sort_unstable();
        units.dedup();
        units
    }

    /// What no way of adding `free` to `groups` can beat: sharing a register only loses observers
    /// and slots.
    pub fn ceiling(&self, groups: &Groups, free: &[usize]) -> Merit {
        free.iter().map(|&it| self.alone[it]).fold(self.merit(groups), |sum, it| Merit {
            observers: sum.observers + it.observers,
            slots: sum.slots + it.slots,
        })
    }

    pub fn merit(&self, groups: &Groups) -> Merit {
        let mut merit = Merit::default();
        for group in groups {
            for unit in self.observed(group) {
                let taken = |(at, &busy): (usize, &u64)| {
                    group.iter().fold(busy, |bits, &it| bits | self.kept[it][at]).count_ones()
                        as usize
                };
                merit.observers += 1;
                merit.slots +=
                    self.steps - self.busy[unit].iter().enumerate().map(taken).sum::<usize>();
            }
        }
        merit
    }
}
