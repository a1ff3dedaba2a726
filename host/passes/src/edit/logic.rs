//! New gates, flip-flops, latches and library cells.

use super::Checked;
use super::draft::Draft;
use super::original::Bit;
use super::script::{Flop, Wire};
use kensa_formats::{did_you_mean, excerpt};
use kensa_model::cells::{Cell, CellKind, Direction, WireId};
use kensa_model::{Gate, Logic};
use std::collections::BTreeMap;

/// The wires of a flip-flop or a latch. The clock and the reset are active high.
pub struct Register {
    pub output: WireId,
    pub clock: WireId,
    pub data: WireId,
    /// The asynchronous reset, and the value that it gives.
    pub reset: Option<(WireId, bool)>,
}

/// The output, enable and data pin of a plain latch, and whether the enable is active low.
fn latch_pins(cell: &Cell) -> Option<([usize; 3], bool)> {
    let latch = cell.storage.as_ref().filter(|stored| stored.latch)?;
    let ((enable, is_low), (data, inverts)) = (latch.clock.literal()?, latch.data.literal()?);
    let is_plain = !inverts && cell.more_storage.is_empty() && cell.inputs().count() == 2;
    is_plain.then_some(([cell.showing(0)?, enable, data], is_low))
}

impl Draft<'_> {
    pub fn drive(&mut self, output: WireId, gate: Gate, operands: &[WireId]) {
        let name = format!("{}_gate", self.name_of(output));
        match self.parts.structure().pin_faults {
            true => self.parts.mapper.drive(&name, gate, output, operands),
            false => self.parts.mapper.editor.gate("", gate, output, operands),
        }
    }

    /// A new wire with what `gate` makes of `operands`.
    pub fn gate(&mut self, wish: &str, gate: Gate, operands: &[WireId]) -> WireId {
        let output = self.parts.mapper.editor.wire(wish);
        self.drive(output, gate, operands);
        output
    }

    pub fn add_gate(&mut self, name: &str, gate: Gate, inputs: &[Wire]) -> Checked<()> {
        let fits = match gate {
            Gate::Input | Gate::Flop | Gate::Unknown => false,
            Gate::Zero | Gate::One => inputs.is_empty(),
            Gate::Buf | Gate::Not => inputs.len() == 1,
            _ => !inputs.is_empty(),
        };
        if !fits {
            return Err(format!("there is no {gate:?} gate with {} inputs", inputs.len()));
        }
        let (operands, output) = (self.wires(inputs)?, self.define(name)?);
        let anchor = self.build_near(&operands);
        self.set_anchor(output, anchor);
        self.drive(output, gate, &operands);
        Ok(())
    }

    /// `wires` are the select, and what passes when it is 1 and when it is 0.
    pub fn add_mux(&mut self, name: &str, wires: [&Wire; 3]) -> Checked<()> {
        let operands = self.wires(wires)?;
        let anchor = self.build_near(&operands[1..]);
        let output = self.parts.mapper.mux(name, operands[0], operands[1], operands[2]);
        self.set_anchor(output, anchor);
        self.define_as(name, output)
    }

    /// Places the library's flip-flop, or else one of our own.
    pub fn place_flop(&mut self, register: &Register, is_scanned: bool) -> Bit {
        let name = format!("{}_reg", self.name_of(register.output));
        let mut wires = vec![register.output, register.clock, register.data];
        wires.extend(register.reset.map(|(wire, _)| wire));
        let value = register.reset.map_or(Logic::X, |(_, value)| value.into());
        let (is_mapped, mapper) = (self.parts.structure().pin_faults, &mut self.parts.mapper);
        let placed = is_mapped.then(|| mapper.register(&name, &wires, value)).flatten();
        let instance = placed.unwrap_or_else(|| {
            mapper.lacks("flip-flop");
            let cell = Cell::register(false, value == Logic::Zero, value == Logic::One);
            let cell = mapper.editor.own_cell(cell);
            mapper.editor.instance(&name, cell, wires.into_iter().map(Some).collect())
        });
        let bit = Bit { instance, bit: 0 };
        self.scanned.extend(is_scanned.then_some(bit));
        bit
    }

    pub fn add_flop(&mut self, flop: &Flop) -> Checked<()> {
        let (data, output) = (self.wire(&flop.data)?, self.define(&flop.name)?);
        let near = self.wire(flop.near.as_ref().unwrap_or(&flop.data))?;
        let anchor = self.build_near(&[near]);
        self.set_anchor(output, anchor);
        let mut clock = match &flop.clock {
            Some(clock) => self.wire(clock)?,
            None => self.clock_near(anchor),
        };
        if flop.falling {
            clock = self.gate(&format!("{}_clock", flop.name), Gate::Not, &[clock]);
        }
        let reset = self.wires(&flop.reset)?.pop().map(|wire| (wire, flop.reset_to));
        let bit = self.place_flop(&Register { output, clock, data, reset }, flop.scan);
        self.flops.insert(flop.name.clone(), bit);
        Ok(())
    }

    /// Places the library's latch, or else one of our own. It is open while `enable` is 1.
    pub fn place_latch(&mut self, output: WireId, enable: WireId, data: WireId) {
        let name = format!("{}_latch", self.name_of(output));
        let structure = self.parts.structure();
        let library = structure.usable_cells().filter(|(_, cell)| cell.kind == CellKind::Library);
        let fits = library.filter_map(|(id, cell)| Some((cell.area, id, latch_pins(cell)?)));
        let Some((_, cell, (pins, is_low))) = fits.min_by_key(|fit| (fit.2.1, fit.0)) else {
            self.parts.mapper.lacks("latch");
            let editor = &mut self.parts.mapper.editor;
            let cell = editor.own_cell(Cell::register(true, false, false));
            editor.instance(&name, cell, [output, enable, data].map(Some).into());
            return;
        };
        let enable =
            if is_low { self.gate(&format!("{name}_open"), Gate::Not, &[enable]) } else { enable };
        let mut wires = self.parts.mapper.supplied(cell, false);
        pins.into_iter().zip([output, enable, data]).for_each(|(at, wire)| wires[at] = Some(wire));
        self.parts.mapper.editor.instance(&name, cell, wires);
    }

    pub fn add_latch(&mut self, name: &str, data: &Wire, enable: &Wire) -> Checked<()> {
        let (data, enable, output) = (self.wire(data)?, self.wire(enable)?, self.define(name)?);
        let anchor = self.build_near(&[data]);
        self.set_anchor(output, anchor);
        self.place_latch(output, enable, data);
        Ok(())
    }

    /// An instance of a cell by name. Each output that `pins` leaves out gets a wire, `NAME/PIN`.
    pub fn add_cell(
        &mut self,
        name: &str,
        cell: &str,
        pins: &BTreeMap<String, Wire>,
    ) -> Checked<()> {
        let cells = &self.parts.structure().cells;
        let id = self.parts.mapper.editor.find_cell(cell).ok_or_else(|| {
            let hint = did_you_mean(cell, cells.iter().map(|known| &known.name));
            format!("the design's libraries have no cell `{}`{hint}", excerpt(cell))
        })?;
        let known = cells[id.index()].clone();
        if !known.usable || matches!(known.kind, CellKind::Primitive(_)) {
            return Err(format!("no new instance of `{cell}` may be made; choose another cell"));
        }
        let spelled = Vec::from_iter((0..known.pins.len()).map(|at| pin_name(&known, at)));
        if let Some(pin) = pins.keys().find(|pin| !spelled.contains(pin)) {
            let hint = did_you_mean(pin, &spelled);
            return Err(format!("`{cell}` has no pin `{}`{hint}", excerpt(pin)));
        }
        let given = self.wires(pins.values())?;
        let anchor = self.build_near(&given);
        let mut wires = self.parts.mapper.supplied(id, false);
        for ((pin, spelled), wire) in known.pins.iter().zip(&spelled).zip(&mut wires) {
            match (pins.get(spelled), pin.direction) {
                (Some(given), _) => *wire = Some(self.wire(given)?),
                (None, Direction::Input) => return Err(format!("connect the pin `{spelled}`")),
                (None, Direction::Power) => {}
                (None, _) => {
                    let output = self.define(&format!("{name}/{spelled}"))?;
                    self.set_anchor(output, anchor);
                    *wire = Some(output);
                }
            }
        }
        let instance = self.parts.mapper.editor.instance(name, id, wires);
        self.flops.extend(known.flop().map(|_| (name.into(), Bit { instance, bit: 0 })));
        Ok(())
    }
}

/// A pin's name; for a bit of a bus, with its position from the most significant, as in `D@3`.
fn pin_name(cell: &Cell, at: usize) -> String {
    let name = &cell.pins[at].name;
    let before = cell.pins[..at].iter().rev().take_while(|pin| pin.name == *name).count();
    let is_bus = before > 0 || cell.pins.get(at + 1).is_some_and(|next| next.name == *name);
    if is_bus { format!("{name}@{before}") } else { name.clone() }
}
