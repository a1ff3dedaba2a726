//! Builds a whole block of gates, RTL or structural Verilog from the design's library.

use super::Checked;
use super::draft::Draft;
use super::logic::Register;
use super::script::{Block, Content};
use kensa_core::Session;
use kensa_formats::netlists::{self, Options};
use kensa_formats::{Source, did_you_mean, excerpt};
use kensa_model::cells::{Cell, CellKind, Direction, Function, Instance, Lifted, Step, WireId};
use kensa_model::{Gate, Logic};
use kensa_synth::datapath;

/// About what a net of a block takes until the design has been lowered with it.
const BYTES_A_NET: u64 = 4096;

fn lifted(block: &Block, session: &Session) -> Checked<Lifted> {
    let afford = |nets: u64| {
        let bytes = nets.saturating_mul(BYTES_A_NET);
        session.afford(bytes, "the block").map_err(|refusal| refusal.to_string())
    };
    let made;
    let netlist = match &block.of {
        Content::Netlist(netlist) => {
            netlist.validate().map_err(|problem| problem.to_string())?;
            &**netlist
        }
        Content::Rtl(rtl) => {
            rtl.validate()?;
            afford(datapath::size(rtl))?;
            made = datapath::elaborate(rtl, datapath::Options::default())?;
            &made
        }
        Content::Verilog(text) => {
            let mut warnings = Vec::new();
            let read = Source::new(format!("{}.v", block.name), text.as_bytes())
                .and_then(|source| netlists::load(&[source], Options::default(), &mut warnings));
            made = read.map_err(|problem| problem.to_string())?.remove(0);
            // What the reader doubts in a user's file is a mistake in text that a program wrote.
            warnings.first().map_or(Ok(()), |warning| Err(warning.to_string()))?;
            &made
        }
    };
    afford(netlist.nets.len() as u64)?;
    Ok(netlist.lift())
}

impl Draft<'_> {
    pub fn add_block(&mut self, block: &Block, session: &Session) -> Checked<()> {
        let lifted = lifted(block, session)?;
        let wires = self.block_wires(block, &lifted)?;
        for instance in &lifted.structure.instances {
            session.control.check().map_err(|late| late.to_string())?;
            let cell = lifted.structure.cell(instance);
            let pins = instance.pins.iter().map(|wire| wire.map(|wire| wires[wire.index()]));
            self.copy(block, instance, cell, &Vec::from_iter(pins)).ok_or_else(|| {
                format!(
                    "`{}` of the block is a `{}`, which cannot be built: use known values, gates, \
                     latches without a reset, and flip-flops with one at most",
                    instance.name, cell.name
                )
            })?;
        }
        Ok(())
    }

    /// The design's wire for each of the block's.
    fn block_wires(&mut self, block: &Block, lifted: &Lifted) -> Checked<Vec<WireId>> {
        let names = &lifted.structure.wires;
        let mut wires = vec![None; names.len()];
        let given = self.wires(block.inputs.values())?;
        let anchor = self.build_near(&given);
        let mut inputs = Vec::new();
        for port in &lifted.structure.ports {
            for &wire in &port.wires {
                let name = &names[wire.index()];
                inputs.extend((port.direction == Direction::Input).then_some(name));
                wires[wire.index()] = Some(match (port.direction, block.inputs.get(name)) {
                    (Direction::Input, Some(given)) => self.wire(given)?,
                    (Direction::Input, None) if lifted.clock == Some(wire) => {
                        self.clock_near(anchor)
                    }
                    (Direction::Output, _) => {
                        let output = self.define(&format!("{}/{name}", block.name))?;
                        self.set_anchor(output, anchor);
                        output
                    }
                    (Direction::Input, None) => return Err(format!("connect the input `{name}`")),
                    _ => return Err(format!("`{name}` must be an input or an output")),
                });
            }
        }
        if let Some(name) = block.inputs.keys().find(|name| !inputs.contains(name)) {
            let hint = did_you_mean(name, inputs);
            return Err(format!("the block has no input `{}`{hint}", excerpt(name)));
        }
        let editor = &mut self.parts.mapper.editor;
        let own = |(wire, name): (Option<WireId>, &String)| {
            wire.unwrap_or_else(|| editor.wire(&format!("{}/{name}", block.name)))
        };
        Ok(wires.into_iter().zip(names).map(own).collect())
    }

    /// Builds what an instance does, between the wires `pins`.
    fn copy(
        &mut self,
        block: &Block,
        instance: &Instance,
        cell: &Cell,
        pins: &[Option<WireId>],
    ) -> Option<()> {
        match cell.kind {
            CellKind::Primitive(Gate::Unknown) => None,
            CellKind::Primitive(gate) => {
                let wires: Vec<WireId> = pins.iter().copied().collect::<Option<_>>()?;
                match instance.is_connection(cell) {
                    true => self.join(wires[0], wires[1])?,
                    false => self.drive(wires[0], gate, &wires[1..]),
                }
                Some(())
            }
            CellKind::Library | CellKind::Defined if cell.more_storage.is_empty() && !cell.weak => {
                self.copy_cell(block, &format!("{}/{}", block.name, instance.name), cell, pins)
            }
            _ => None,
        }
    }

    /// Makes `wire` another name of `source`, unless it has a driver already.
    fn join(&mut self, wire: WireId, source: WireId) -> Option<()> {
        (!self.is_old(wire) && self.aliases.insert(wire, source).is_none()).then_some(())
    }

    fn copy_cell(
        &mut self,
        block: &Block,
        name: &str,
        cell: &Cell,
        pins: &[Option<WireId>],
    ) -> Option<()> {
        let shown = cell.showing(0).filter(|_| cell.storage.is_some());
        let mut state = shown.and_then(|pin| pins[pin]);
        if let Some(stored) = &cell.storage {
            let output = *state.get_or_insert_with(|| self.parts.mapper.editor.wire(name));
            let clock = self.build(name, &stored.clock, pins, state)?;
            let data = self.build(name, &stored.data, pins, state)?;
            let reset = match (&stored.clear, &stored.preset) {
                (None, None) => None,
                (Some(clear), None) => Some((self.build(name, clear, pins, state)?, false)),
                (None, Some(preset)) => Some((self.build(name, preset, pins, state)?, true)),
                _ => return None,
            };
            if stored.latch {
                reset.is_none().then(|| self.place_latch(output, clock, data))?;
            } else {
                let bit = self.place_flop(&Register { output, clock, data, reset }, block.scan);
                self.flops.insert(self.name_of(output).into(), bit);
            }
        }
        for (pin, function) in cell.outputs().filter(|&(pin, _)| Some(pin) != shown) {
            let Some(wire) = pins[pin] else { continue };
            cell.pins[pin].floats.is_none().then_some(())?;
            let value = self.build(name, function, pins, state)?;
            self.join(wire, value)?;
        }
        Some(())
    }

    /// A wire with a function of a cell's pins and of its stored bit.
    fn build(
        &mut self,
        name: &str,
        function: &Function,
        pins: &[Option<WireId>],
        state: Option<WireId>,
    ) -> Option<WireId> {
        function.fold(|step: Step<Option<WireId>>| {
            let (gate, operands) = match step {
                Step::Pin(pin) => return *pins.get(pin as usize)?,
                Step::State => return state,
                Step::Value(Logic::X) => return None,
                Step::Value(Logic::Zero) => (Gate::Zero, Vec::new()),
                Step::Value(Logic::One) => (Gate::One, Vec::new()),
                Step::Not(operand) => (Gate::Not, vec![operand?]),
                Step::Join(gate, left, right) => (gate, vec![left?, right?]),
            };
            Some(self.gate(&format!("{name}_part"), gate, &operands))
        })
    }
}
