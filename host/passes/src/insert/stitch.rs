//! Wires flip-flop instances into chains.

use super::cells::{Swap, access, inner_chains, scan_cell, state_pin};
use super::parts::Parts;
use super::repair::Snapshot;
use kensa_model::cells::{CellId, MappedFlop, Structure, WireId};
use kensa_model::{Logic, NetId};
use rustc_hash::{FxHashMap, FxHashSet};

/// Flip-flops of one instance that shift into one another, and so stay together.
#[derive(Clone)]
pub struct Segment {
    /// At least one, in the order of shifting.
    pub flops: Vec<MappedFlop>,
    /// The scan input of the first; without one it needs a multiplexer.
    scan_input: Option<usize>,
}

/// The scan enable.
#[derive(Clone, Copy)]
pub struct Enable {
    pub input: WireId,
    /// The value of `input` that shifts.
    pub level: bool,
    /// A wire that is 1 during shift.
    pub active: WireId,
}

pub struct Stitcher {
    pub parts: Parts,
    now: Snapshot,
    enable: Enable,
    scan_cells: FxHashMap<CellId, Option<Swap>>,
    /// The instances and pins that the enable already forces.
    forced: FxHashSet<(usize, usize)>,
    /// How many flip-flops shift through scan pins, and how many through multiplexers.
    pub swapped: usize,
    pub multiplexed: usize,
}

impl Stitcher {
    pub fn new(parts: Parts, now: Snapshot, enable: Enable) -> Self {
        let (scan_cells, forced) = Default::default();
        Stitcher { parts, now, enable, scan_cells, forced, swapped: 0, multiplexed: 0 }
    }

    /// The design, and the kinds of part that its library lacked.
    pub fn finish(self) -> (Structure, Vec<String>) {
        (self.parts.mapper.editor.structure, self.parts.mapper.lacking)
    }

    /// Whether the design has no use for the scan pins of the current instance, a scan cell.
    /// Otherwise they are a working multiplexer, whatever the pin that steers it is called.
    fn has_idle_scan_pins(&self) -> bool {
        let Some(scan) = self.parts.cell().scan else { return false };
        self.parts.instance().pins[scan.enable].map(|wire| NetId(wire.0)).is_none_or(|net| {
            let ours = (NetId(self.enable.input.0), scan.level != self.enable.level);
            self.now.always.value(net) == Logic::from(!scan.level)
                || self.now.always.source(net) == ours
        })
    }

    /// Whether the current instance has, or now has, scan pins that are free to use.
    fn make_scan_cell(&mut self) -> bool {
        let (instance, cell) = (self.parts.instance().clone(), self.parts.cell());
        if cell.scan.is_some() {
            return self.has_idle_scan_pins();
        }
        // Another cell need not have the parameters that this instance is given.
        if self.parts.structure().details.parameters.contains_key(&instance.name) {
            return false;
        }
        let found = self.scan_cells.entry(instance.cell);
        let Some((id, places)) = found.or_insert_with(|| scan_cell(self.parts.structure(), cell))
        else {
            return false;
        };
        let mut pins = self.parts.mapper.supplied(*id, true);
        for (&wire, place) in instance.pins.iter().zip(&*places) {
            place.iter().for_each(|&place| pins[place] = wire);
        }
        let at = self.parts.mapper.beside;
        let instance = &mut self.parts.structure_mut().instances[at];
        (instance.cell, instance.pins) = (*id, pins);
        true
    }

    /// Makes segments of `flops`, which belong to one instance and can be clocked, and swaps it
    /// for a scan cell if they are all that it stores. One that has no pins for it is left out.
    pub fn segments(&mut self, flops: &[MappedFlop]) -> Vec<Segment> {
        self.parts.visit(flops[0].instance);
        let is_whole = flops.len() == self.parts.cell().stored().count()
            && flops.iter().all(|flop| flop.domain == flops[0].domain);
        if is_whole
            && self.make_scan_cell()
            && let Some(chains) = inner_chains(self.parts.cell())
        {
            let segment = |(pin, bits): (usize, Vec<usize>)| Segment {
                flops: bits.into_iter().map(|bit| flops[bit].clone()).collect(),
                scan_input: Some(pin),
            };
            return chains.into_iter().map(segment).collect();
        }
        let cell = self.parts.cell();
        let has_pins = |flop: &&MappedFlop| {
            state_pin(cell, flop.bit, &[]).and(access(cell, flop.bit)).is_some()
        };
        let single = |flop: &MappedFlop| Segment { flops: vec![flop.clone()], scan_input: None };
        flops.iter().filter(has_pins).map(single).collect()
    }

    /// The wire that shows a bit of the current instance, and whether it complements it.
    fn state(&mut self, bit: usize) -> Option<(WireId, bool)> {
        let (pin, inverted) = state_pin(self.parts.cell(), bit, &self.parts.instance().pins)?;
        Some((self.parts.wire(pin), inverted))
    }

    /// Makes a bit of the current instance take `source` during shift, or else its complement.
    fn multiplex(&mut self, part: &str, bit: usize, source: WireId, inverted: bool) -> Option<()> {
        let access = access(self.parts.cell(), bit)?;
        let source = self.parts.invert_if(inverted != access.inverted, source);
        self.parts.divert(part, access.pin, source, self.enable.active);
        for (pin, level) in access.levels {
            if self.forced.insert((self.parts.mapper.beside, pin)) {
                self.parts.force("scan_gate", pin, level, self.enable.active);
            }
        }
        Some(())
    }

    /// Links a segment after `previous`, and returns its output.
    pub fn link(&mut self, segment: &Segment, previous: WireId) -> Option<WireId> {
        self.parts.visit(segment.flops[0].instance);
        match segment.scan_input.zip(self.parts.cell().scan) {
            Some((input, scan)) => {
                let enable =
                    self.parts.invert_if(scan.level != self.enable.level, self.enable.input);
                self.parts.connect(scan.enable, enable);
                self.parts.connect(input, previous);
                self.swapped += segment.flops.len();
            }
            None => {
                self.multiplex("scan_mux", segment.flops[0].bit, previous, false)?;
                self.multiplexed += 1;
            }
        }
        self.state(segment.flops.last()?.bit).map(|(wire, _)| wire)
    }

    pub fn chain(&mut self, number: usize, segments: &[Segment]) -> Option<()> {
        let input = self.parts.input(&format!("scan_in{number}"));
        let last = segments.iter().try_fold(input, |previous, next| self.link(next, previous))?;
        let output = self.parts.output(&format!("scan_out{number}"), last);
        self.parts.structure_mut().constraints.scan_outputs.push(output);
        Some(())
    }

    /// Makes a flip-flop keep its value during shift, if it has the pins for that.
    pub fn hold(&mut self, flop: &MappedFlop) -> Option<()> {
        self.parts.visit(flop.instance);
        if self.now.shift.source(flop.data) == (flop.net, false) {
            return Some(());
        }
        self.now.shows(self.parts.structure(), flop).then_some(())?;
        let (wire, inverted) = self.state(flop.bit)?;
        self.multiplex("hold_mux", flop.bit, wire, inverted)
    }
}
