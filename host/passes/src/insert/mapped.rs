//! Scan for a netlist of cell instances.

use super::Request;
use super::parts::{Parts, Swap, scan_cell};
use super::repair::{Snapshot, repair};
use crate::lists::some_of;
use kensa_core::{Error, Result, Session};
use kensa_model::cells::{Cell, CellId, Direction, Function, MappedFlop, View, WireId};
use kensa_model::{Logic, NetId, Netlist, Report};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// How to make a flip-flop take the value of one pin.
struct Access {
    pin: usize,
    inverted: bool,
    /// The values that its other pins, such as an enable, must have.
    levels: Vec<(usize, bool)>,
}

fn access(cell: &Cell) -> Option<Access> {
    let data = &cell.flop()?.data;
    let mut pins: Vec<usize> = data.pins().collect();
    pins.sort_by_key(|&pin| (cell.pins[pin].name != "D", pin));
    pins.dedup();
    let choices =
        pins.iter().flat_map(|&pin| (0..1u32 << pins.len().min(8)).map(move |row| (pin, row)));
    choices.filter(|_| pins.len() <= 8).find_map(|(pin, row)| {
        let others = pins.iter().enumerate().filter(|&(_, &other)| other != pin);
        let levels: Vec<(usize, bool)> =
            others.map(|(at, &other)| (other, row >> at & 1 == 1)).collect();
        let taken = [false, true].map(|value| {
            let level = |at| levels.iter().find(|it| it.0 == at).map_or(value, |it| it.1).into();
            data.evaluate(level, Logic::X)
        });
        taken[0].contradicts(taken[1]).then_some(Access {
            pin,
            inverted: taken[0] == Logic::One,
            levels,
        })
    })
}

/// The output that shows the stored bit, and whether it complements it; one in use is preferred.
fn state_pin(cell: &Cell, wires: &[Option<WireId>]) -> Option<(usize, bool)> {
    let outputs = cell.outputs().filter(|&(pin, _)| cell.pins[pin].floats.is_none());
    let shown = outputs.filter_map(|(pin, function)| {
        let inverted = *function == !Function::state();
        (inverted || *function == Function::state()).then_some((pin, inverted))
    });
    shown.min_by_key(|&(pin, inverted)| (wires[pin].is_none(), inverted))
}

struct Stitcher {
    parts: Parts,
    now: Snapshot,
    /// Active high.
    enable: WireId,
    scan_cells: FxHashMap<CellId, Option<Swap>>,
    swapped: usize,
    multiplexed: usize,
}

impl Stitcher {
    /// The wire that shows the current flip-flop's bit, and whether it complements it.
    fn state(&mut self) -> Option<(WireId, bool)> {
        let wires = &self.parts.editor.structure.instances[self.parts.beside].pins;
        let (pin, inverted) = state_pin(self.parts.cell(), wires)?;
        Some((self.parts.wire(pin), inverted))
    }

    /// Whether the current instance has, or now has, scan pins that are free to use.
    fn make_scan_cell(&mut self) -> bool {
        let structure = &self.parts.editor.structure;
        let (instance, cell) = (&structure.instances[self.parts.beside], self.parts.cell());
        if let Some(scan) = cell.scan {
            let steered = |wire: WireId| self.now.shift.value(NetId(wire.0)) == Logic::X;
            return !instance.pins[scan.enable].is_some_and(steered);
        }
        let found =
            self.scan_cells.entry(instance.cell).or_insert_with(|| scan_cell(structure, cell));
        let Some((id, places)) = found else { return false };
        let mut pins = self.parts.supplies(*id);
        for (&wire, place) in instance.pins.iter().zip(&*places) {
            place.iter().for_each(|&place| pins[place] = wire);
        }
        let instance = &mut self.parts.editor.structure.instances[self.parts.beside];
        (instance.cell, instance.pins) = (*id, pins);
        true
    }

    /// Makes the current flip-flop take `source` during shift, complemented if `inverted`.
    fn multiplex(&mut self, part: &str, source: WireId, inverted: bool) -> Option<()> {
        let access = access(self.parts.cell())?;
        let (source, data) = (
            self.parts.invert_if(inverted != access.inverted, source),
            self.parts.wire(access.pin),
        );
        let chosen = self.parts.mux(part, self.enable, source, data);
        self.parts.connect(access.pin, chosen);
        access
            .levels
            .iter()
            .for_each(|&(pin, level)| self.parts.force("scan_gate", pin, level, self.enable));
        Some(())
    }

    /// Links a flip-flop after `previous`, and returns its output.
    fn link(&mut self, instance: usize, previous: WireId) -> Option<WireId> {
        self.parts.beside = instance;
        match self.make_scan_cell().then(|| self.parts.cell().scan).flatten() {
            Some(scan) => {
                let enable = self.parts.invert_if(!scan.level, self.enable);
                self.parts.connect(scan.enable, enable);
                self.parts.connect(scan.input, previous);
                self.swapped += 1;
            }
            None => {
                self.multiplex("scan_mux", previous, false)?;
                self.multiplexed += 1;
            }
        }
        self.state().map(|(wire, _)| wire)
    }

    fn chain(&mut self, number: usize, flops: &[MappedFlop]) -> Option<()> {
        let input = self.parts.editor.port(&format!("scan_in{number}"), Direction::Input);
        let last =
            flops.iter().try_fold(input, |previous, flop| self.link(flop.instance, previous))?;
        let output = self.parts.output(&format!("scan_out{number}"), last);
        self.parts.editor.structure.constraints.scan_outputs.push(output);
        Some(())
    }

    /// Makes a flip-flop keep its value during shift.
    fn hold(&mut self, flop: &MappedFlop) -> Option<()> {
        self.parts.beside = flop.instance;
        let (wire, inverted) = self.state()?;
        if self.now.shift.source(flop.data) == (flop.net, false) {
            return Some(());
        }
        self.multiplex("hold_mux", wire, inverted)
    }

    fn can_link(&self, flop: &MappedFlop) -> bool {
        let structure = &self.parts.editor.structure;
        let instance = &structure.instances[flop.instance];
        let cell = structure.cell(instance);
        flop.shifts
            && flop.loose == [false; 2]
            && state_pin(cell, &instance.pins).and(access(cell)).is_some()
    }
}

/// The scan enable, found or added, as an active-high wire.
fn scan_enable(
    parts: &mut Parts,
    before: &Netlist,
    inputs: &[WireId],
    name: Option<&str>,
) -> WireId {
    let first = before.annotations.test.scan_enables.first();
    let known = before.inputs.iter().zip(inputs).find_map(|(&net, &wire)| match name {
        Some(name) => (before[net].name == name).then_some((wire, true)),
        None => first.filter(|it| it.0 == net).map(|it| (wire, it.1)),
    });
    let (wire, level) = known
        .unwrap_or_else(|| (parts.editor.port(name.unwrap_or("scan_en"), Direction::Input), true));
    parts.editor.structure.constraints.scan_enables.insert(0, (wire, level));
    parts.invert_if(!level, wire)
}

pub fn insert(
    before: &Netlist,
    request: &Request<'_>,
    session: &Session,
) -> Result<(Netlist, Report)> {
    let lifted = before.lift();
    let area = lifted.structure.area();
    let mut parts = Parts::new(lifted.structure);
    parts.beside = lifted.flops[0];
    let enable = scan_enable(&mut parts, before, &lifted.inputs, request.enable);
    let (mut now, mut report) = (Snapshot::new(&parts)?, Report::new());
    if request.repair {
        (now, report) = repair(&mut parts, now, &request.wanted, enable)?;
    }
    let (flops, mut chained) = (now.flops.clone(), now.netlist.annotations.test.chained());
    let mut stitcher = Stitcher {
        parts,
        now,
        enable,
        scan_cells: FxHashMap::default(),
        swapped: 0,
        multiplexed: 0,
    };
    let (mut groups, mut blocked) = (BTreeMap::<_, Vec<MappedFlop>>::new(), Vec::new());
    for ((flop, old), _) in flops.iter().zip(&before.flops).zip(&request.wanted).filter(|it| *it.1)
    {
        session.control.check()?;
        match flop.domain.filter(|_| stitcher.can_link(flop)) {
            Some(domain) => groups.entry(domain.clock).or_default().push(flop.clone()),
            None => blocked.push(&*before[old.net].name),
        }
    }
    if !blocked.is_empty() {
        session.warn(&format!(
            "these cannot shift, so are left out; `check` says why: {}",
            some_of(&blocked)
        ));
    }
    groups
        .values_mut()
        .for_each(|it| it.sort_by_key(|flop| flop.domain.is_some_and(|it| !it.falling)));
    let failed = || Error::Failed("a flip-flop has no pins to shift through; exclude it".into());
    let chains = request.deal(&Vec::from_iter(groups.into_values()));
    for (number, chain) in (before.annotations.test.ports.len()..).zip(&chains) {
        stitcher.chain(number, chain).ok_or_else(failed)?;
        chained.extend(chain.iter().map(|flop| flop.net));
    }
    for flop in flops.iter().filter(|flop| request.hold && !chained.contains(&flop.net)) {
        stitcher.hold(flop).ok_or_else(|| {
            Error::Failed("a flip-flop has no pins to hold it by; drop `hold-unscanned`".into())
        })?;
    }
    let structure = stitcher.parts.editor.structure;
    report = report
        .metric("library_scan_cells", stitcher.swapped)
        .metric("multiplexers", stitcher.multiplexed);
    if area > 0.0 {
        report = report.metric("area_before", area).metric("area_after", structure.area());
    }
    let after = structure.lower(View::Test)?;
    let traced = after.annotations.test.chained();
    match flops
        .iter()
        .zip(&after.flops)
        .find(|(old, new)| chained.contains(&old.net) && !traced.contains(&new.net))
    {
        Some((_, lost)) => Err(Error::Failed(format!(
            "the chain through `{}` would not shift; run `check`",
            after[lost.net].name
        ))),
        None => Ok((after, report)),
    }
}
