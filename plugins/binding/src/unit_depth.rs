//! Binding that brings the hardest units nearest to the ports, and rescheduling to the same end.
//!
//! Cho and Hosokawa, "Behavioral Test Synthesis Method", strategies 1 and 2.

use crate::exchange::improve;
use crate::problem::{Allowance, Problem};
use crate::sequential_depth;
use kensa_plugin::model::datapath::{
    Behaviour, Binding, Depths, Groups, Operator, Precedence, Schedule, Structure,
};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The summed unit depths of each class, the hardest class first; then the sequential depth.
pub type Cost = (Vec<u32>, (u32, u32));

/// The registers on the way to a unit's farther operand, plus those from it to an output. An
/// operand that is always a constant does not count.
pub fn unit_depth(structure: &Structure, depths: &Depths, unit: usize) -> u32 {
    let inputs = structure.inputs[unit].iter().filter_map(|&port| depths.input(port));
    inputs.max().unwrap_or(0) + depths.output(unit).unwrap_or(0)
}

pub fn cost(problem: &Problem<'_>, units: &Groups, registers: &Groups) -> Cost {
    let structure = problem.structure(units, registers);
    let depths = structure.depths();
    let mut sums: BTreeMap<(Operator, u32), u32> = BTreeMap::new();
    for (node, operations) in (registers.len()..).zip(units) {
        *sums.entry(problem.units.span(operations[0]).class).or_default() +=
            unit_depth(&structure, &depths, node);
    }
    (sums.into_values().rev().collect(), sequential_depth::depth(&structure, &depths))
}

/// Strategy 1. From the sequential-depth binding, unit by unit, operands are exchanged toward the
/// inputs and results toward the outputs.
fn strategy_1(problem: &Problem<'_>, allowance: &Allowance) -> (Cost, Binding) {
    let units = problem.units.left_edge();
    let mut registers = sequential_depth::registers(problem, &units, allowance);
    let mut hardest_first: Vec<usize> = (0..units.len()).collect();
    hardest_first.sort_by_key(|&unit| Reverse(problem.units.span(units[unit][0]).class));
    let afforded = |registers: &Groups| {
        allowance.spend(problem.size()).then(|| cost(problem, &units, registers))
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &unit in hardest_first.iter().take_while(|_| allowance.spend(problem.size())) {
            let structure = problem.structure(&units, &registers);
            let (depths, node) = (structure.depths(), registers.len() + unit);
            let nearer =
                |depth: Option<u32>, now: Option<u32>| depth.zip(now).is_some_and(|(a, b)| a < b);
            let mut moves = Vec::new();
            for operation in units[unit].iter().map(|&at| &problem.behaviour.operations[at]) {
                let to_output = (0..registers.len())
                    .filter(|&it| nearer(depths.output(it), depths.output(node)));
                moves.extend(to_output.map(|to| (operation.result.index(), to)));
                for (operand, &port) in operation.operands.iter().zip(&structure.inputs[node]) {
                    let to_input = (0..registers.len())
                        .filter(|&it| nearer(depths.input(it), depths.input(port)));
                    moves.extend(to_input.filter_map(|to| Some((operand.variable()?.index(), to))));
                }
            }
            changed |= improve(&problem.registers, &mut registers, moves, afforded);
        }
    }
    (cost(problem, &units, &registers), problem.binding(&units, &registers))
}

pub fn bind(problem: &Problem<'_>) -> Binding {
    strategy_1(problem, &Allowance::default()).1
}

/// Strategy 2. Binds the other schedules that have the same latency and need no more units of any
/// class and no more registers, and keeps the best. They are reached an operation at a time.
pub fn bind_and_reschedule(problem: &Problem<'_>) -> (Schedule, Binding) {
    let (behaviour, mut schedule) = (problem.behaviour, problem.schedule.clone());
    let (mut least, mut binding) = strategy_1(problem, &Allowance::default());
    let (allowed, timeline) = (resources(problem), schedule.timeline(behaviour));
    let (precedence, allowance) =
        (Precedence::new(behaviour, &schedule.cycles), Allowance::default());
    let mut changed = true;
    while std::mem::take(&mut changed) && least.0.iter().any(|&sum| sum > 0) {
        for at in 0..behaviour.operations.len() {
            for other in moved(behaviour, &precedence, &schedule, at, timeline.latency) {
                if !allowance.spend(20 * problem.size()) {
                    return (schedule, binding);
                }
                let trial = Problem::new(behaviour, &other);
                let fits = resources(&trial)
                    .iter()
                    .all(|(class, count)| Some(count) <= allowed.get(class));
                let bound = (fits && other.timeline(behaviour) == timeline)
                    .then(|| strategy_1(&trial, &allowance));
                if let Some(better) =
                    bound.filter(|it| it.0 < least && it.1.validate(behaviour, &other).is_ok())
                {
                    ((least, binding), schedule, changed) = (better, other, true);
                }
            }
        }
    }
    (schedule, binding)
}

/// The units and registers of each class that the left-edge algorithm needs.
fn resources(problem: &Problem<'_>) -> BTreeMap<(Operator, u32), usize> {
    let mut counts = BTreeMap::new();
    for sharing in [&problem.units, &problem.registers] {
        sharing
            .left_edge()
            .iter()
            .for_each(|it| *counts.entry(sharing.span(it[0]).class).or_default() += 1);
    }
    counts
}

/// The schedules with the operation `at` up to four steps away, and the others pushed aside as
/// little as they must be.
fn moved(
    behaviour: &Behaviour,
    precedence: &Precedence,
    schedule: &Schedule,
    at: usize,
    latency: u32,
) -> Vec<Schedule> {
    let mut fixed: Vec<Option<u32>> = behaviour.operations.iter().map(|it| it.fixed_step).collect();
    let now = schedule.starts[at];
    let steps = (now.saturating_sub(4).max(1)..=now + 4)
        .filter(|&it| it != now && behaviour.operations[at].fixed_step.is_none());
    let schedules = steps.filter_map(|step| {
        fixed[at] = Some(step);
        let frames = precedence.frames(&fixed, latency)?;
        let mut other = schedule.clone();
        for (node, start) in other.starts.iter_mut().enumerate() {
            *start = (*start).clamp(frames.earliest[node], frames.latest[node]);
        }
        other.validate(behaviour).is_ok().then_some(other)
    });
    schedules.collect()
}
