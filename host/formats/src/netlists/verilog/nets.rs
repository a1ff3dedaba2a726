//! What can be settled only once every driver of a wire is known: switches, wired nets, a `z` that
//! passes through `?:`, and initial values.

use super::drivers;
use super::scope::{Built, problem};
use super::signals::Flat;
use kensa_model::Gate;
use kensa_model::cells::{CellKind, Direction, Structure, WireId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// One bit of a `?:`, made of two AND gates and an OR gate from the instance `first` on.
pub struct Choice {
    pub first: usize,
    pub output: WireId,
    pub values: [WireId; 2],
}

/// A `tran` or one of its kin.
pub struct Switch {
    pub name: String,
    pub ends: [WireId; 2],
    /// The wire that closes it, and at which value.
    pub control: Option<(WireId, bool)>,
    pub resistive: bool,
    pub place: (usize, usize),
}

#[derive(Default)]
pub struct Pending {
    pub switches: Vec<Switch>,
    /// The gate that joins the drivers of each `wand` and `wor`.
    pub wired: BTreeMap<WireId, Gate>,
    pub choices: Vec<Choice>,
    /// Wires that are assigned `z`.
    pub floating: Vec<WireId>,
    /// The instances that are `buf` primitives without a name.
    pub buffers: Vec<usize>,
    pub initial: BTreeMap<WireId, bool>,
    /// The instance that stores each variable.
    pub registers: FxHashMap<WireId, usize>,
    /// Wires that have their supply or their pull.
    typed: FxHashSet<WireId>,
}

/// Each instance and pin that drives each wire. Any pin of a black box may.
fn drivers_of(structure: &Structure) -> Vec<Vec<(usize, usize)>> {
    let mut drivers = vec![Vec::new(); structure.wires.len()];
    for (at, instance) in structure.instances.iter().enumerate() {
        let cell = structure.cell(instance);
        for (pin, (role, wire)) in cell.pins.iter().zip(&instance.pins).enumerate() {
            let boxed = cell.kind == CellKind::BlackBox && role.direction == Direction::Inout;
            if let Some(wire) = wire
                .filter(|_| boxed || role.direction == Direction::Output || role.function.is_some())
            {
                drivers[wire.index()].push((at, pin));
            }
        }
    }
    drivers
}

/// The wires that something outside the design may drive, each with whether it always does.
fn driven_outside(structure: &Structure) -> FxHashMap<WireId, bool> {
    let ports = structure.ports.iter().filter(|port| port.direction != Direction::Output);
    ports
        .flat_map(|port| port.wires.iter().map(|&wire| (wire, port.direction == Direction::Input)))
        .collect()
}

impl Flat {
    /// Makes `wire` a net of the type with this keyword.
    pub fn net_type(&mut self, word: &str, wire: WireId) {
        let name = self.editor.structure.wires[wire.index()].clone();
        match word {
            "wand" | "triand" => _ = self.pending.wired.insert(wire, Gate::And),
            "wor" | "trior" => _ = self.pending.wired.insert(wire, Gate::Or),
            _ if !self.pending.typed.insert(wire) => {}
            "tri0" => self.driver("pulldown", None, &format!("{name}_pull"), &[wire]),
            "tri1" => self.driver("pullup", None, &format!("{name}_pull"), &[wire]),
            _ => {
                let high = word == "supply1";
                self.editor.gate("", if high { Gate::One } else { Gate::Zero }, wire, &[]);
                self.editor.structure.details.supplies.insert(name, high);
            }
        }
    }

    /// Joins two wires that ports make into one net.
    pub fn join(&mut self, ends: [WireId; 2]) {
        let (name, place) = (String::new(), self.place);
        self.pending.switches.push(Switch { name, ends, control: None, resistive: false, place });
    }

    pub fn settle(&mut self) -> Built<()> {
        self.settle_initial();
        self.settle_switches()?;
        let Pending { wired, choices, buffers, .. } = &self.pending;
        if wired.is_empty() && choices.is_empty() && buffers.is_empty() {
            return Ok(());
        }
        let floats = self.floating();
        for choice in std::mem::take(&mut self.pending.choices) {
            if floats[choice.output.index()] {
                self.pass_floating(&choice);
            }
        }
        // A plain connection passes `z` on; a buffer does not, and a name tells it apart.
        for at in std::mem::take(&mut self.pending.buffers) {
            let pins = self.editor.structure.instances[at].pins.clone();
            if let [Some(output), Some(input)] = pins[..]
                && floats[input.index()]
            {
                let name = format!("{}_buf", self.editor.structure.wires[output.index()]);
                self.editor.structure.instances[at].name = self.editor.names.fresh(&name);
            }
        }
        self.settle_wired(&floats);
        Ok(())
    }

    fn settle_initial(&mut self) {
        if self.pending.initial.is_empty() {
            return;
        }
        let drivers = drivers_of(&self.editor.structure);
        for (wire, value) in std::mem::take(&mut self.pending.initial) {
            if let Some(&at) = self.pending.registers.get(&wire) {
                let structure = &self.editor.structure;
                let mut cell = structure.cell(&structure.instances[at]).clone();
                cell.name += if value { "_init1" } else { "_init0" };
                let id = self.editor.own_cell(cell);
                let structure = &mut self.editor.structure;
                structure.instances[at].cell = id;
                structure
                    .details
                    .initial
                    .insert(structure.cells[id.index()].name.clone(), vec![Some(value)]);
            } else if drivers[wire.index()].is_empty() {
                self.editor.gate("", if value { Gate::One } else { Gate::Zero }, wire, &[]);
            }
        }
    }

    fn settle_switches(&mut self) -> Built<()> {
        let switches = std::mem::take(&mut self.pending.switches);
        if switches.is_empty() {
            return Ok(());
        }
        let (closed, mut open): (Vec<_>, Vec<_>) =
            switches.into_iter().partition(|switch| switch.control.is_none() && !switch.resistive);
        let outside = driven_outside(&self.editor.structure);
        let heads = self.merge(&closed, &outside)?;
        for end in open.iter_mut().flat_map(|switch| &mut switch.ends) {
            *end = heads.get(end).copied().unwrap_or(*end);
        }
        let structure = &self.editor.structure;
        let drivers = drivers_of(structure);
        let always_on = |&(at, pin): &(usize, usize)| {
            let cell = structure.cell(&structure.instances[at]);
            !cell.weak && cell.kind != CellKind::BlackBox && cell.pins[pin].floats.is_none()
        };
        let is_source = |wire: &WireId| {
            outside.get(wire) == Some(&true) || drivers[wire.index()].iter().any(always_on)
        };
        let sources: Vec<[bool; 2]> =
            open.iter().map(|switch| switch.ends.each_ref().map(is_source)).collect();
        for (switch, sources) in open.iter().zip(sources) {
            self.place = switch.place;
            if sources[0] == sources[1] {
                return problem("this switch can conduct both ways, which Kensa cannot model; use `bufif1` or `nmos`".into());
            }
            let [input, output] =
                [sources[1], sources[0]].map(|second| switch.ends[usize::from(second)]);
            let (control, level) = switch.control.unwrap_or_else(|| (self.constant(b'1'), true));
            let word = [["pmos", "nmos"], ["rpmos", "rnmos"]][usize::from(switch.resistive)]
                [usize::from(level)];
            self.driver(word, None, &switch.name, &[output, input, control]);
        }
        Ok(())
    }

    /// Moves the drivers of the wires that `switches` join to one of them, which the others then
    /// follow. Returns that one for each.
    fn merge(
        &mut self,
        switches: &[Switch],
        outside: &FxHashMap<WireId, bool>,
    ) -> Built<FxHashMap<WireId, WireId>> {
        let mut sets =
            petgraph::unionfind::UnionFind::<u32>::new(self.editor.structure.wires.len());
        switches.iter().for_each(|switch| _ = sets.union(switch.ends[0].0, switch.ends[1].0));
        let drivers = drivers_of(&self.editor.structure);
        let mut groups: BTreeMap<u32, (Vec<WireId>, (usize, usize))> = BTreeMap::new();
        for switch in switches {
            groups
                .entry(sets.find(switch.ends[0].0))
                .or_insert((Vec::new(), switch.place))
                .0
                .extend(switch.ends);
        }
        let mut heads = FxHashMap::default();
        for (mut wires, place) in groups.into_values() {
            wires.sort_by_key(|wire| {
                (
                    outside.get(wire).map_or(2, |always| usize::from(!always)),
                    drivers[wire.index()].is_empty(),
                    *wire,
                )
            });
            wires.dedup();
            if let [first, second, ..] = wires[..]
                && outside.contains_key(&second)
            {
                self.place = place;
                let [first, second] =
                    [first, second].map(|wire| &self.editor.structure.wires[wire.index()]);
                return problem(format!(
                    "this joins the ports `{first}` and `{second}` both ways, which Kensa cannot model; make one an output"
                ));
            }
            for &wire in &wires[1..] {
                for &(at, pin) in &drivers[wire.index()] {
                    self.editor.structure.instances[at].pins[pin] = Some(wires[0]);
                }
                if let Some(gate) = self.pending.wired.remove(&wire) {
                    self.pending.wired.insert(wires[0], gate);
                }
                self.editor.gate("", Gate::Buf, wire, &[wires[0]]);
                heads.insert(wire, wires[0]);
            }
        }
        Ok(heads)
    }

    /// Whether each wire may be `z`.
    fn floating(&self) -> Vec<bool> {
        let structure = &self.editor.structure;
        let inouts = structure.ports.iter().filter(|port| port.direction == Direction::Inout);
        let mut found = self.pending.floating.clone();
        found.extend(inouts.flat_map(|port| &port.wires));
        let mut followers: FxHashMap<WireId, Vec<WireId>> = FxHashMap::default();
        let buffers: FxHashSet<usize> = self.pending.buffers.iter().copied().collect();
        for (at, instance) in structure.instances.iter().enumerate() {
            let cell = structure.cell(instance);
            let pins = cell.pins.iter().zip(&instance.pins);
            found
                .extend(pins.filter(|(pin, _)| pin.floats.is_some()).filter_map(|(_, wire)| *wire));
            if let [Some(output), Some(input)] = instance.pins[..]
                && instance.is_connection(cell)
                && !buffers.contains(&at)
            {
                followers.entry(input).or_default().push(output);
            }
        }
        for choice in &self.pending.choices {
            choice
                .values
                .iter()
                .for_each(|&value| followers.entry(value).or_default().push(choice.output));
        }
        let mut floats = vec![false; structure.wires.len()];
        while let Some(wire) = found.pop() {
            if !std::mem::replace(&mut floats[wire.index()], true) {
                found.extend(followers.get(&wire).into_iter().flatten());
            }
        }
        floats
    }

    /// Makes the gates of a choice into switches, which pass `z` on as `?:` does.
    fn pass_floating(&mut self, choice: &Choice) {
        let Some(switch) = drivers::cells("nmos", None).pop() else { return };
        let switch = self.editor.own_cell(switch);
        let name = format!("{}_switch", self.editor.structure.wires[choice.output.index()]);
        let joined = self.editor.structure.instances[choice.first].pins[0];
        for at in [choice.first, choice.first + 1] {
            let instance = &mut self.editor.structure.instances[at];
            instance.pins = vec![joined, instance.pins[2], instance.pins[1]];
            (instance.name, instance.cell) = (self.editor.names.fresh(&name), switch);
        }
        self.editor.gate("", Gate::Buf, choice.output, joined.as_slice());
        self.editor.structure.instances.swap_remove(choice.first + 2);
    }

    fn settle_wired(&mut self, floats: &[bool]) {
        let wired = std::mem::take(&mut self.pending.wired);
        let drivers =
            if wired.is_empty() { Vec::new() } else { drivers_of(&self.editor.structure) };
        for (net, gate) in wired {
            let structure = &self.editor.structure;
            let (weak, strong): (Vec<_>, Vec<_>) = drivers[net.index()]
                .iter()
                .partition(|(at, _)| structure.cell(&structure.instances[*at]).weak);
            // Weak drivers beside strong ones stay on the net, where they give way.
            let (joined, strength) = match strong.is_empty() {
                true => (weak, Some(["weak0", "weak1"])),
                false => (strong, None),
            };
            if joined.len() < 2 {
                continue;
            }
            let name = format!("{}_wired", structure.wires[net.index()]);
            let mut legs = Vec::new();
            for (at, pin) in joined {
                legs.push(self.editor.wire(&name));
                self.editor.structure.instances[at].pins[pin] = legs.last().copied();
            }
            if !floats[net.index()] && strength.is_none() {
                self.editor.gate("", gate, net, &legs);
                continue;
            }
            // A driver is off where a pull each way can move it.
            let [high, low] = ["pullup", "pulldown"].map(|pull| {
                Vec::from_iter(legs.iter().map(|&leg| {
                    let copy = self.editor.wire(&name);
                    self.editor.gate("", Gate::Buf, copy, &[leg]);
                    self.driver(pull, None, &format!("{name}_pull"), &[copy]);
                    copy
                }))
            });
            let mut through = |gate, inputs: &[WireId]| {
                let output = self.editor.wire(&name);
                self.editor.gate("", gate, output, inputs);
                output
            };
            let (none_low, any_high) = (through(Gate::And, &high), through(Gate::Or, &low));
            let any_low = through(Gate::Not, &[none_low]);
            let on = through(Gate::Or, &[any_low, any_high]);
            let value = if gate == Gate::And { none_low } else { any_high };
            self.driver("bufif1", strength, &name, &[net, value, on]);
        }
    }
}
