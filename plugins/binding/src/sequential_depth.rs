//! Register binding that shortens the way from each input register to an output.
//!
//! Fujiwara, Hosokawa and Cho, "A Binding Method to Reduce Sequential Depths for Functional RTL
//! Circuits Using Assignment Decision Diagram", section 3.

use crate::exchange::{home, improve};
use crate::problem::{Allowance, Problem};
use kensa_plugin::model::datapath::{Binding, Depths, Groups, Structure};

/// The datapath's sequential depth, and the sum over its input registers.
pub fn depth(structure: &Structure, depths: &Depths) -> (u32, u32) {
    structure.sequential_depths(depths).fold((0, 0), |(most, sum), it| (most.max(it), sum + it))
}

pub fn bind(problem: &Problem<'_>) -> Binding {
    let units = problem.units.left_edge();
    problem.binding(&units, &registers(problem, &units, &Allowance::default()))
}

/// From the left-edge binding, each unit that no output register sees gets one of its results
/// exchanged into a register nearer the outputs.
pub fn registers(problem: &Problem<'_>, units: &Groups, allowance: &Allowance) -> Groups {
    let mut registers = problem.registers.left_edge();
    let cost = |registers: &Groups| {
        let structure =
            allowance.spend(problem.size()).then(|| problem.structure(units, registers))?;
        Some(depth(&structure, &structure.depths()))
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for operations in units.iter().take_while(|_| allowance.spend(problem.size())) {
            let depths = problem.structure(units, &registers).depths();
            let distance = |register: usize| depths.output(register).unwrap_or(u32::MAX);
            let results = problem.results(operations);
            let now = results.iter().map(|&it| distance(home(&registers, it))).min().unwrap_or(0);
            let nearer: Vec<usize> =
                (0..registers.len()).filter(|&it| distance(it) < now).collect();
            let moves =
                results.iter().flat_map(|&result| nearer.iter().map(move |&to| (result, to)));
            changed |= improve(&problem.registers, &mut registers, moves, cost);
        }
    }
    registers
}
