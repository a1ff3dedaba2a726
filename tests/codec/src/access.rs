//! The codec's procedure, and the maps that follow from running it on symbols.

use crate::{CLEAR, FEEDBACK, LATCH, ON, Plan, STAGES};
use kensa_plugin::access::{Access, Action, Parity, Stage, Step, Sum, Term};
use kensa_plugin::prelude::*;

/// The shifts that only fill the LFSR, after the one that clears it.
const WARM_UP: usize = 4;

/// A cycle for the scan enable to settle; a shift that clears the LFSR; more shifts; and the last,
/// which sets the masks.
fn procedure(plan: &Plan, netlist: &Netlist, cycles: usize) -> Vec<Stage> {
    let ports = &netlist.annotations.test.ports;
    let shift = |repeats: usize, levels: &[(&str, bool)]| Stage {
        step: Step {
            actions: levels.iter().map(|&(pin, level)| (pin.into(), Action::Set(level))).collect(),
            repeats: repeats as u32,
        },
        shifts: true,
        drives: ports.iter().map(|ports| netlist[ports.input].name.clone()).collect(),
        compares: ports.iter().map(|ports| netlist.outputs[ports.output].name.clone()).collect(),
    };
    vec![
        Step { actions: Vec::new(), repeats: 1 }.into(),
        shift(1, &[(CLEAR, true)]),
        shift(cycles - 2, &[(CLEAR, false)]),
        shift(1, &[(LATCH, true)][..usize::from(plan.has_masks)]),
    ]
}

pub fn describe(plan: &Plan, netlist: &Netlist) -> Access {
    let (chains, mut access) = (plan.cut(netlist), Access::default());
    let longest = chains.iter().flatten().map(|(_, cells)| cells.len()).max().unwrap_or(0);
    let cycles = 1 + WARM_UP + longest;
    access.bits = (cycles * plan.channels) as u32;
    access.held = vec![(ON.into(), true)];
    access.load = procedure(plan, netlist, cycles);

    // For each cycle, the signal of each stage before its edge.
    let mut states = vec![[access.add_signal(Parity::default()); STAGES]];
    for cycle in 0..cycles - 1 {
        let state = states[cycle];
        states.push(std::array::from_fn(|stage| {
            let shifted = stage.checked_sub(1).map(|before| state[before]);
            let fed_back = FEEDBACK.contains(&stage).then_some(state[STAGES - 1]);
            let injected =
                plan.injected(stage).map(|channel| (cycle * plan.channels + channel) as u32);
            access.add_signal(Parity::of([shifted, fed_back, injected].into_iter().flatten()))
        }));
    }
    let spread = |piece, cycle: usize, for_mask| {
        Parity::of(plan.taps(piece, for_mask).map(|stage| states[cycle][stage]))
    };
    let mut first_cells = Vec::new();
    for (piece, cells) in chains.iter().flatten() {
        first_cells.push(access.cells.len());
        let loaded = cells.iter().zip((0..cycles).rev());
        access.cells.extend(
            loaded.map(|(&cell, cycle)| (netlist[cell].name.clone(), spread(*piece, cycle, false))),
        );
        access.gates.extend(plan.has_masks.then(|| spread(*piece, cycles - 1, true)));
    }
    for (cycle, pieces) in
        (0..cycles).flat_map(|cycle| chains.iter().map(move |pieces| (cycle, pieces)))
    {
        let mut sum = Sum::default();
        for (piece, cells) in pieces {
            match cells.len().checked_sub(cycle + 1) {
                Some(at) => sum.terms.push(Term {
                    cell: (first_cells[*piece] + at) as u32,
                    gate: plan.has_masks.then_some(*piece as u32),
                }),
                None => {
                    sum.offset.signals.extend(spread(*piece, cycle - cells.len(), false).signals)
                }
            }
        }
        // A mask on a bit of the next load is not linear.
        let is_known = !plan.has_masks || sum.offset.signals.is_empty();
        access.compared.push((is_known && !sum.terms.is_empty()).then_some(sum));
    }
    access
}
