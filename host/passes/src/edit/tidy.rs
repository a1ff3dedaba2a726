//! Takes out the cells that the edits have left without work.

use super::original::drivers;
use kensa_model::Gate;
use kensa_model::cells::{Cell, CellKind, Direction, Instance, Structure, WireId};
use rustc_hash::{FxHashMap, FxHashSet};

/// The wires on the outputs of an instance, or else those on its other pins.
fn wires<'a>(
    cell: &'a Cell,
    instance: &'a Instance,
    outputs: bool,
) -> impl Iterator<Item = WireId> {
    let pins = cell.pins.iter().zip(&instance.pins);
    let chosen = pins.filter(move |(pin, _)| (pin.direction == Direction::Output) == outputs);
    chosen.filter_map(|(_, wire)| *wire)
}

/// For each wire, how many pins and ports use it.
pub fn readers(structure: &Structure) -> Vec<u32> {
    let mut counts = vec![0; structure.wires.len()];
    let instances = structure.instances.iter();
    let pins = instances.flat_map(|instance| wires(structure.cell(instance), instance, false));
    let ports = structure.ports.iter().flat_map(|port| &port.wires).copied();
    pins.chain(ports).for_each(|wire| counts[wire.index()] += 1);
    counts
}

/// The input and output of an inverter.
fn inverter(cell: &Cell, instance: &Instance) -> Option<(WireId, WireId)> {
    let (input, output) = match (cell.kind, &Vec::from_iter(cell.outputs())[..]) {
        (CellKind::Primitive(Gate::Not), _) => (1, 0),
        (_, &[(output, function)])
            if cell.storage.is_none() && cell.pins[output].floats.is_none() =>
        {
            (function.literal().filter(|&(_, inverts)| inverts)?.0, output)
        }
        _ => return None,
    };
    (*instance.pins.get(input)?).zip(instance.pins[output])
}

/// Has the readers of each inverter from `first` on do without it, where an earlier one has the
/// same input or undoes it. Library flip-flops with an active-low reset would each bring their own.
fn share_inverters(structure: &mut Structure, first: usize, kept: &FxHashSet<WireId>) {
    let (mut complements, mut same) = (FxHashMap::default(), FxHashMap::default());
    for instance in &structure.instances[first..] {
        let Some((input, output)) = inverter(structure.cell(instance), instance) else { continue };
        let input = same.get(&input).copied().unwrap_or(input);
        match complements.get(&input).filter(|_| !kept.contains(&output)) {
            Some(&known) if known != output => _ = same.insert(output, known),
            _ => complements.extend([(input, output), (output, input)]),
        }
    }
    let Structure { cells, instances, .. } = structure;
    for instance in instances {
        for (pin, wire) in cells[instance.cell.index()].pins.iter().zip(&mut instance.pins) {
            if let Some(wire) = wire.as_mut().filter(|_| pin.direction != Direction::Output) {
                *wire = same.get(wire).copied().unwrap_or(*wire);
            }
        }
    }
}

/// For each instance, whether it is logic that nothing reads, but for logic that `old` had so too.
fn idle(structure: &Structure, old: &Structure, kept: &FxHashSet<WireId>) -> Vec<bool> {
    let (mut readers, before, drivers) = (readers(structure), readers(old), drivers(structure));
    let mut idle = vec![false; structure.instances.len()];
    let mut waiting = Vec::from_iter(0..idle.len());
    while let Some(at) = waiting.pop() {
        let instance = &structure.instances[at];
        let cell = structure.cell(instance);
        let is_logic = !matches!(cell.kind, CellKind::BlackBox | CellKind::Physical)
            && cell.flop().is_none()
            && cell.pins.iter().all(|pin| pin.direction != Direction::Inout)
            && !structure.details.attributes.contains_key(&instance.name);
        let is_unread = |wire: WireId| readers[wire.index()] == 0 && !kept.contains(&wire);
        let had_work = |then: &Instance| {
            wires(old.cell(then), then, true).any(|wire| before[wire.index()] > 0)
        };
        if is_logic
            && !idle[at]
            && wires(cell, instance, true).all(is_unread)
            && old.instances.get(at).is_none_or(had_work)
        {
            idle[at] = true;
            for wire in wires(cell, instance, false) {
                readers[wire.index()] -= 1;
                waiting.extend(drivers[wire.index()].filter(|_| readers[wire.index()] == 0));
            }
        }
    }
    idle
}

/// Tidies what `old` has become, sparing the drivers of `kept`. Returns the new position of each
/// instance, and then their number.
pub fn tidy(structure: &mut Structure, old: &Structure, kept: &FxHashSet<WireId>) -> Vec<usize> {
    share_inverters(structure, old.instances.len(), kept);
    let idle = idle(structure, old, kept);
    let mut positions = vec![0];
    for (at, &is_idle) in idle.iter().enumerate() {
        positions.push(positions[at] + usize::from(!is_idle));
    }
    let mut flags = idle.iter();
    structure.instances.retain(|_| flags.next() == Some(&false));
    let moved = |at: usize| positions[at.min(idle.len())];
    for block in &mut structure.details.blocks {
        block.instances = moved(block.instances.start)..moved(block.instances.end);
    }
    positions
}
