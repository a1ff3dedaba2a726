//! Decides who drives each port: the tester, the design, or both.

use crate::Logic;
use crate::cells::{CellKind, Direction, Instance, Structure, WireId};

/// How many cells a constant is followed through to the enable of a driver.
const CONSTANT_DEPTH: usize = 4;

/// What the design does to a wire, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Drive {
    /// Nothing that a tester would fight: at most a pull, or a driver that is tied off.
    None,
    /// It is on a pin of a black box whose direction is not known.
    Perhaps,
    Driven,
}

fn value(constants: &[Logic], instance: &Instance, pin: usize) -> Logic {
    instance.pins.get(pin).copied().flatten().map_or(Logic::X, |wire| constants[wire.index()])
}

/// The value of each wire that is tied, directly or through a few cells.
fn constants(structure: &Structure) -> Vec<Logic> {
    let mut constants = vec![Logic::X; structure.wires.len()];
    for instance in (0..CONSTANT_DEPTH).flat_map(|_| &structure.instances) {
        let cell = structure.cell(instance);
        for (at, (pin, wire)) in cell.pins.iter().zip(&instance.pins).enumerate() {
            let Some(wire) = wire.filter(|_| pin.floats.is_none() && !cell.weak) else { continue };
            let read = |pin| value(&constants, instance, pin);
            constants[wire.index()] = match (cell.kind, &pin.function) {
                (CellKind::Primitive(gate), _) if at == 0 => {
                    gate.evaluate((1..cell.pins.len()).map(read))
                }
                (_, Some(function)) => function.evaluate(read, Logic::X),
                _ => continue,
            };
        }
    }
    constants
}

/// What the design does to each wire of its input and inout ports; none for any other wire.
pub fn drives(structure: &Structure) -> Vec<Option<Drive>> {
    let mut drives = vec![None; structure.wires.len()];
    let entries = structure.ports.iter().filter(|port| port.direction != Direction::Output);
    entries.flat_map(|port| &port.wires).for_each(|wire| drives[wire.index()] = Some(Drive::None));
    let mut tied = None;
    for instance in &structure.instances {
        let cell = structure.cell(instance);
        for (pin, wire) in cell.pins.iter().zip(&instance.pins) {
            let Some(so_far) = wire.and_then(|wire: WireId| drives[wire.index()].as_mut()) else {
                continue;
            };
            let is_off = pin.floats.as_ref().is_some_and(|floats| {
                let tied = tied.get_or_insert_with(|| constants(structure));
                floats.evaluate(|pin| value(tied, instance, pin), Logic::X) == Logic::One
            });
            let drive = match (cell.kind, pin.direction) {
                _ if is_off || cell.weak => Drive::None,
                (CellKind::BlackBox, Direction::Inout) => Drive::Perhaps,
                (CellKind::BlackBox | CellKind::Primitive(_), Direction::Output) => Drive::Driven,
                _ if pin.function.is_some() => Drive::Driven,
                _ => Drive::None,
            };
            *so_far = drive.max(*so_far);
        }
    }
    drives
}
