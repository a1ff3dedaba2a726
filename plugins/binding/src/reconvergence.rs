//! Register binding that gathers each unit's results in few registers, so that fewer paths of
//! equal length part and meet again.
//!
//! Fujiwara, Inoue and Hosokawa, "High Level Synthesis for Testability Based on Balanced
//! Reconvergence Structures", section 4.

use crate::exchange::{home, improve};
use crate::measure::balanced::balanced_structures;
use crate::problem::{Allowance, Problem};
use kensa_plugin::model::datapath::{Binding, Groups};

pub fn bind(problem: &Problem<'_>) -> Binding {
    let (units, mut registers) = (problem.units.left_edge(), problem.registers.left_edge());
    let (steps, allowance) =
        (problem.schedule.timeline(problem.behaviour).latency, Allowance::default());
    // Where every pair of registers reconverges anyway, fewer connections still mean fewer paths.
    let cost = |registers: &Groups| {
        let transfers = allowance
            .spend(problem.size())
            .then(|| problem.structure(&units, registers).transfers())?;
        allowance
            .spend(registers.len() * transfers.len() * steps as usize / 200 + 1)
            .then_some(())?;
        let structures = balanced_structures(registers.len(), &transfers, steps, false);
        Some((structures.values().sum::<u64>(), transfers.len()))
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for results in units.iter().map(|operations| problem.results(operations)) {
            for &result in results.iter().take_while(|_| allowance.spend(problem.size())) {
                let mut siblings: Vec<usize> =
                    results.iter().map(|&it| home(&registers, it)).collect();
                siblings.sort_unstable();
                siblings.dedup();
                let moves = siblings.into_iter().map(|to| (result, to));
                changed |= improve(&problem.registers, &mut registers, moves, cost);
            }
        }
    }
    problem.binding(&units, &registers)
}
