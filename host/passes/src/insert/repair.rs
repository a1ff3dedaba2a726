//! Puts clocks and asynchronous resets under the tester's control.

use super::parts::Parts;
use kensa_core::Result;
use kensa_model::cells::{Direction, Function, MappedFlop, View, WireId};
use kensa_model::scan::Mode;
use kensa_model::{Logic, NetId, Netlist, Report};
use rustc_hash::FxHashSet;

/// The design as it stands, lowered.
pub struct Snapshot {
    pub netlist: Netlist,
    pub flops: Vec<MappedFlop>,
    pub shift: Mode,
}

impl Snapshot {
    pub fn new(parts: &Parts) -> Result<Self> {
        let mut netlist = parts.editor.structure.clone().lower(View::Test)?;
        let flops = netlist.annotations.mapping.take().map(|it| it.flops).unwrap_or_default();
        let shift =
            Mode::new(&netlist, &netlist.evaluation_order()?, &netlist.annotations.test.shift);
        Ok(Snapshot { netlist, flops, shift })
    }

    fn among<'a>(&'a self, wanted: &'a [bool]) -> impl Iterator<Item = &'a MappedFlop> {
        self.flops.iter().zip(wanted).filter(|it| *it.1).map(|it| it.0)
    }
}

#[derive(Default)]
struct Repairs {
    test_mode: Option<WireId>,
    test_clock: Option<WireId>,
    gates: usize,
    clocks: usize,
    resets: usize,
}

/// Repairs what keeps the `wanted` flip-flops from shifting, or from capturing safely.
pub fn repair(
    parts: &mut Parts,
    mut now: Snapshot,
    wanted: &[bool],
    enable: WireId,
) -> Result<(Snapshot, Report)> {
    let mut repairs = Repairs::default();
    if now.among(wanted).any(|flop| flop.domain.is_some() && !flop.shifts) {
        repairs.open_gates(parts, &now, enable);
        now = Snapshot::new(parts)?;
    }
    for flop in now.among(wanted) {
        if !flop.shifts {
            repairs.bypass_clock(parts, &now, flop);
        }
        repairs.disarm(parts, &now, flop);
    }
    if repairs.clocks + repairs.resets > 0 {
        now = Snapshot::new(parts)?;
    }
    // Moving only the cells that race would make those that they feed race in turn.
    let racing: FxHashSet<NetId> =
        now.among(wanted).filter(|it| it.races).filter_map(|it| Some(it.domain?.clock)).collect();
    if !racing.is_empty() {
        let late = |flop: &&MappedFlop| {
            flop.domain.is_some_and(|it| it.falling && racing.contains(&it.clock))
        };
        now.among(wanted).filter(late).for_each(|flop| repairs.bypass_clock(parts, &now, flop));
        now = Snapshot::new(parts)?;
    }
    let report = Report::new()
        .metric("opened_clock_gates", repairs.gates)
        .metric("bypassed_clocks", repairs.clocks)
        .metric("disabled_resets", repairs.resets);
    Ok((now, report))
}

impl Repairs {
    fn test_mode(&mut self, parts: &mut Parts, now: &Snapshot) -> WireId {
        *self.test_mode.get_or_insert_with(|| {
            let on = |&&(net, level): &&(NetId, bool)| now.shift.value(net) == level.into();
            match now.netlist.annotations.test.modes.iter().find(on) {
                Some(&(net, level)) => parts.invert_if(!level, WireId(net.0)),
                None => parts.editor.port("test_mode", Direction::Input),
            }
        })
    }

    /// Makes each clock gate pass the clock during shift.
    fn open_gates(&mut self, parts: &mut Parts, now: &Snapshot, enable: WireId) {
        for instance in 0..parts.editor.structure.instances.len() {
            parts.beside = instance;
            let cell = parts.cell();
            let Some(latch) = cell.storage.as_ref().filter(|_| cell.gates_clock()) else {
                continue;
            };
            let wires = &parts.editor.structure.instances[instance].pins;
            let value = |pin: usize| wires[pin].map_or(Logic::X, |it| now.shift.value(NetId(it.0)));
            let opens = |&pin: &usize| {
                latch.data.evaluate(|at| if at == pin { Logic::One } else { Logic::X }, Logic::X)
                    == Logic::One
            };
            let tied_off = |&pin: &usize| {
                wires[pin]
                    .is_none_or(|wire| now.netlist[NetId(wire.0)].gate == kensa_model::Gate::Zero)
            };
            let pins: Vec<usize> = latch.data.pins().filter(opens).collect();
            match (pins.iter().copied().find(tied_off), pins.last()) {
                _ if latch.data.evaluate(value, Logic::X) == Logic::One => continue,
                (Some(pin), _) => parts.connect(pin, enable),
                (None, Some(&pin)) => parts.force("open", pin, true, enable),
                (None, None) => continue,
            }
            self.gates += 1;
        }
    }

    /// In test mode, clocks the flip-flop straight from the rising edge of an input.
    fn bypass_clock(&mut self, parts: &mut Parts, now: &Snapshot, flop: &MappedFlop) {
        parts.beside = flop.instance;
        let Some((pin, inverted)) = parts.cell().flop().and_then(|it| it.clock.literal()) else {
            return;
        };
        let own = flop.domain.map(|domain| domain.clock);
        let clock = match own.or(now.netlist.annotations.test.clocks.first().copied()) {
            Some(net) => WireId(net.0),
            None => *self
                .test_clock
                .get_or_insert_with(|| parts.editor.port("test_clock", Direction::Input)),
        };
        let (mode, clock) = (self.test_mode(parts, now), parts.invert_if(inverted, clock));
        let functional = parts.wire(pin);
        let chosen = parts.mux("clock_mux", mode, clock, functional);
        parts.connect(pin, chosen);
        self.clocks += 1;
    }

    /// In test mode, turns off the asynchronous pins that no input controls.
    fn disarm(&mut self, parts: &mut Parts, now: &Snapshot, flop: &MappedFlop) {
        parts.beside = flop.instance;
        let Some(storage) = parts.cell().flop() else { return };
        let pins =
            [&storage.clear, &storage.preset].map(|it| it.as_ref().and_then(Function::literal));
        for (pin, active_low) in
            pins.into_iter().zip(flop.loose).filter_map(|it| it.0.filter(|_| it.1))
        {
            let mode = self.test_mode(parts, now);
            parts.force("reset_gate", pin, active_low, mode);
            self.resets += 1;
        }
    }
}
