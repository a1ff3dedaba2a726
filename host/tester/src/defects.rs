//! Builds a defect into a chip's cells, so that any run can have it.

use crate::{Defect, Site};
use kensa_model::Gate;
use kensa_model::cells::{Direction, Editor, Structure, WireId};

/// Moves the pins on one wire, as far as `moves` says so of their direction, to another.
fn rewire(structure: &mut Structure, [from, to]: [WireId; 2], moves: impl Fn(Direction) -> bool) {
    for instance in &mut structure.instances {
        let pins = instance.pins.iter_mut().zip(&structure.cells[instance.cell.index()].pins);
        pins.filter(|(wire, pin)| **wire == Some(from) && moves(pin.direction))
            .for_each(|(wire, _)| *wire = Some(to));
    }
}

impl Defect {
    /// `structure` with this defect. Its instances, wires and ports keep their numbers.
    pub fn built_into(self, structure: Structure) -> Structure {
        let mut editor = Editor::new(structure);
        let fresh = editor.wire("stuck");
        let structure = &mut editor.structure;
        let is_input = |wire: WireId| {
            let mut inputs =
                structure.ports.iter().filter(|port| port.direction == Direction::Input);
            inputs.any(|port| port.wires.contains(&wire))
        };
        let stuck = match self.site {
            Site::Wire(wire) if is_input(wire) => {
                rewire(structure, [wire, fresh], |direction| direction != Direction::Output);
                Some(fresh)
            }
            Site::Wire(wire) => {
                rewire(structure, [wire, fresh], |direction| direction == Direction::Output);
                Some(wire)
            }
            Site::Port(wire) => {
                rewire(structure, [wire, fresh], |_| true);
                Some(wire)
            }
            Site::Pin(instance, pin) => {
                let direction = structure.cell(&structure.instances[instance]).pins[pin].direction;
                let old = structure.instances[instance].pins[pin].replace(fresh);
                if direction == Direction::Output { old } else { Some(fresh) }
            }
        };
        let level = if self.stuck { Gate::One } else { Gate::Zero };
        stuck.into_iter().for_each(|wire| editor.gate("", level, wire, &[]));
        editor.structure
    }
}
