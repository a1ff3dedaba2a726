//! The faults that never show because too much stays unknown, in the good or the faulty machine.
//!
//! Here the rails of a node say which known values it can ever take. The gates' own rules give
//! a superset of those, as if every operand could take its values regardless of the others.

use super::machine::{FIRST_COLUMN, Machine, Site};
use super::simulate::{Lanes, Rails, blank, outside, rails, read, settle};
use crate::{Control, Result};

/// A fixed point that takes more cycles than this proves nothing.
const MAX_CYCLES: usize = 256;

/// Those of `faults`, positions in `sites`, for which no output can be known in both machines and
/// differ.
pub(super) fn never_known(
    machine: &Machine,
    sites: &[Site],
    faults: &[usize],
    control: &Control,
) -> Result<Vec<usize>> {
    outside(sites, faults, |group| visible(machine, group, control))
}

fn visible(machine: &Machine, sites: &[Site], control: &Control) -> Result<Lanes> {
    let mut values = blank(machine);
    values[FIRST_COLUMN..machine.first_state()].fill([Lanes::ALL; 2]);
    let state = values[machine.first_state()..].iter_mut().zip(&machine.start);
    state.for_each(|(node, &start)| *node = rails(start));
    // The lanes in which a node can be 1 in the good machine and 0 in the faulty, and the reverse.
    let mut effects = vec![Rails::default(); machine.nodes()];
    for _ in 0..MAX_CYCLES {
        control.check()?;
        settle(machine, sites, &mut values);
        spread(machine, sites, &values, &mut effects);
        if ![&mut values, &mut effects].map(|nodes| widen_state(machine, nodes)).contains(&true) {
            let shown = machine.observed.iter().flat_map(|&output| read(&effects, output));
            return Ok(shown.fold(Lanes::NONE, Lanes::or));
        }
    }
    Ok(Lanes::ALL)
}

/// Adds to each flip-flop what it can take next, and says whether any of that is new.
fn widen_state(machine: &Machine, nodes: &mut [Rails]) -> bool {
    let mut has_grown = false;
    for (node, &next) in (machine.first_state()..).zip(&machine.next) {
        let (old, new) = (nodes[node], read(nodes, next));
        nodes[node] = [old[0].or(new[0]), old[1].or(new[1])];
        has_grown |= nodes[node] != old;
    }
    has_grown
}

/// Known values differ after a gate only where they do at an operand, or the fault is there.
fn spread(machine: &Machine, sites: &[Site], values: &[Rails], effects: &mut [Rails]) {
    let good = |lanes: Lanes| Lanes::splat(lanes.get(0));
    let mut sites = (1..).zip(sites).peekable();
    for (at, step) in machine.steps.iter().enumerate() {
        let [a, b] = step.operands.map(|operand| read(effects, operand));
        let passed = |[high, low]: Rails, side: u32| {
            let [one, zero] = read(values, side);
            match step.xor {
                true => [high.or(low).and(one.or(zero)).and(good(one.or(zero))); 2],
                false => [high.and(good(one)), low.and(one)],
            }
        };
        let (from_a, from_b) = (passed(a, step.operands[1]), passed(b, step.operands[0]));
        let mut result = [from_a[0].or(from_b[0]), from_a[1].or(from_b[1])];
        while let Some((lane, site)) = sites.next_if(|(_, site)| site.step as usize == at) {
            let opposes = |&operand: &u32| read(values, operand)[usize::from(site.value)].get(0);
            let can_act = step.operands.get(site.place as usize).is_none_or(opposes);
            let is_reached = a.iter().chain(&b).any(|lanes| lanes.get(lane));
            result.iter_mut().for_each(|lanes| lanes.put(lane, can_act || is_reached));
        }
        let node = machine.first_step() + at;
        let [one, zero] = values[node];
        effects[node] = [result[0].and(good(one)).and(zero), result[1].and(good(zero)).and(one)];
    }
}
