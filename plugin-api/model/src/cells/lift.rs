//! Turns any netlist into instances and wires, as it would be built.

use super::{Cell, Direction, Editor, Mapper, Port, Structure, View, WireId};
use crate::{Gate, Logic, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;

/// A netlist as a structure, and where its parts went.
#[non_exhaustive]
pub struct Lifted {
    /// The instances of the mapping, then those for all other nets: cells of its library if it
    /// has one, and else primitives and flip-flops of our own.
    pub structure: Structure,
    /// The wire of each primary input.
    pub inputs: Vec<WireId>,
    /// The wire of each primary output.
    pub outputs: Vec<WireId>,
    /// The instance of each flip-flop.
    pub flops: Vec<usize>,
    /// The port `clock`, added if flip-flops had none.
    pub clock: Option<WireId>,
    /// The asynchronous, active-high port `reset`, added if reset values had none.
    pub reset: Option<WireId>,
    /// The kinds of part that its library lacked, for which primitives stand in.
    pub lacking: Vec<String>,
}

impl Netlist {
    /// The netlist, which must be valid, as instances and wires.
    pub fn lift(&self) -> Lifted {
        let mapping = self.annotations.mapping.as_ref();
        let first = mapping.map_or(0, |it| it.nets);
        let mut outputs = mapping.map_or_else(Vec::new, |it| it.outputs.clone());
        let base = mapping.map_or_else(|| Structure::new(&self.name), |it| it.structure.clone());
        let old_ports = base.ports.len();
        let mut editor = Editor::new(base);
        // Ports are named first, so that an inner net gives way to them.
        let mut wires: Vec<Option<WireId>> = vec![None; self.nets.len()];
        for &net in self.inputs.iter().filter(|net| net.index() >= first) {
            wires[net.index()] = Some(editor.port(&self[net].name, Direction::Input));
        }
        let mut copies = Vec::new();
        for output in &self.outputs[outputs.len()..] {
            let port = editor.port(&output.name, Direction::Output);
            let own = output.net.index() >= first && output.name == self[output.net].name;
            match &mut wires[output.net.index()] {
                place @ None if own => *place = Some(port),
                _ => copies.push((port, output.net)),
            }
            outputs.push(port);
        }
        for net in self.ids() {
            wires[net.index()] = match mapping {
                Some(mapping) if net.index() < first => mapping.wire_of(self, net),
                _ => wires[net.index()].or_else(|| Some(editor.wire(&self[net].name))),
            };
        }
        let wire = |net: NetId| wires[net.index()].expect("a valid netlist reads only wires");
        gather_buses(&mut editor, old_ports);
        let mut mapper = Mapper::new(editor);
        self.lift_gates(&mut mapper, &copies, wire);
        let mut lifted = Lifted {
            structure: Structure::default(),
            inputs: self.inputs.iter().map(|&net| wire(net)).collect(),
            outputs,
            flops: mapping.iter().flat_map(|it| &it.flops).map(|flop| flop.instance).collect(),
            clock: None,
            reset: None,
            lacking: Vec::new(),
        };
        self.lift_flops(&mut mapper, &mut lifted, wire);
        let mut structure = mapper.editor.structure;
        if mapping.is_none() {
            let test = &self.annotations.test;
            let known = test.scan_enables.iter().filter(|(net, _)| !test.guessed.contains(net));
            structure
                .constraints
                .scan_enables
                .extend(known.map(|&(net, level)| (wire(net), level)));
        }
        Lifted { structure, lacking: mapper.lacking, ..lifted }
    }

    /// Adds the gates that no instance stands for, and the `copies` of nets at ports.
    fn lift_gates(
        &self,
        mapper: &mut Mapper,
        copies: &[(WireId, NetId)],
        wire: impl Fn(NetId) -> WireId,
    ) {
        let first = self.annotations.mapping.as_ref().map_or(0, |mapping| mapping.nets);
        let is_gate =
            |&net: &NetId| !matches!(self[net].gate, Gate::Input | Gate::Flop | Gate::Unknown);
        let gates = self.ids().skip(first).filter(is_gate);
        let gates = gates.map(|net| (self[net].gate, wire(net), &self[net].fanin[..]));
        let copies = copies.iter().map(|(port, net)| (Gate::Buf, *port, std::slice::from_ref(net)));
        let mut neighbours = None;
        for (gate, output, fanin) in gates.chain(copies) {
            let fanin: Vec<WireId> = fanin.iter().map(|&net| wire(net)).collect();
            let structure = &mapper.editor.structure;
            if !structure.pin_faults {
                mapper.editor.gate("", gate, output, &fanin);
                continue;
            }
            let neighbours = neighbours.get_or_insert_with(|| drivers(structure));
            let near = fanin.iter().find_map(|wire| neighbours.get(wire));
            mapper.beside = near.copied().unwrap_or(mapper.beside);
            let name = format!("{}_gate", structure.wires[output.index()]);
            mapper.drive(&name, gate, output, &fanin);
        }
    }

    fn lift_flops(&self, mapper: &mut Mapper, lifted: &mut Lifted, wire: impl Fn(NetId) -> WireId) {
        let (test, is_mapped) = (&self.annotations.test, mapper.editor.structure.pin_faults);
        let (mut clock, mut reset) = (None, None);
        for flop in &self.flops[lifted.flops.len()..] {
            let clock = *clock.get_or_insert_with(|| match test.clocks.first() {
                Some(&net) => wire(net),
                None => *lifted.clock.insert(mapper.editor.port("clock", Direction::Input)),
            });
            let mut pins = vec![wire(flop.net), clock, wire(self[flop.net].fanin[0])];
            if flop.reset != Logic::X {
                pins.push(*reset.get_or_insert_with(|| match test.resets.first() {
                    Some(&(net, true)) => wire(net),
                    Some(&(net, false)) if is_mapped => {
                        mapper.gate("reset_active", Gate::Not, &[wire(net)])
                    }
                    Some(&(net, false)) => {
                        let active = mapper.editor.wire("reset_active");
                        mapper.editor.gate("", Gate::Not, active, &[wire(net)]);
                        active
                    }
                    None => *lifted.reset.insert(mapper.editor.port("reset", Direction::Input)),
                }));
            }
            let name = format!("{}_reg", self[flop.net].name);
            let placed = is_mapped.then(|| mapper.register(&name, &pins, flop.reset)).flatten();
            lifted.flops.push(placed.unwrap_or_else(|| {
                if is_mapped {
                    mapper.lacks("flip-flop");
                }
                let cell =
                    Cell::register(false, flop.reset == Logic::Zero, flop.reset == Logic::One);
                let cell = mapper.editor.own_cell(cell);
                mapper.editor.instance(&name, cell, pins.into_iter().map(Some).collect())
            }));
        }
    }

    /// The netlist, which must be valid, in another view. Plain gates look the same in all.
    pub fn view(&self, view: View) -> Result<Cow<'_, Netlist>, String> {
        self.view_when(view, &[])
    }

    /// The same, for a use in which the inputs `tied` keep their values. They remain inputs, but
    /// clocks are traced through the gates that they steer.
    pub fn view_when(
        &self,
        view: View,
        tied: &[(NetId, bool)],
    ) -> Result<Cow<'_, Netlist>, String> {
        if self.annotations.mapping.is_none() || view == View::Test {
            return Ok(Cow::Borrowed(self));
        }
        let Lifted { mut structure, inputs, .. } = self.lift();
        let wires: FxHashMap<NetId, WireId> = self.inputs.iter().copied().zip(inputs).collect();
        let held = tied.iter().filter_map(|(net, level)| Some((*wires.get(net)?, *level)));
        structure.constraints.held = held.collect();
        structure.lower(view).map(Cow::Owned)
    }
}

/// The instance that drives each wire.
fn drivers(structure: &Structure) -> FxHashMap<WireId, usize> {
    let each = structure.instances.iter().enumerate().flat_map(|(at, instance)| {
        let outputs = structure.cell(instance).outputs();
        outputs.filter_map(move |(pin, _)| Some((instance.pins[pin]?, at)))
    });
    each.collect()
}

/// Makes one bus of the ports from `first` on that are named `a[0]`, `a[1]` and so on.
fn gather_buses(editor: &mut Editor, first: usize) {
    let ports = editor.structure.ports.split_off(first);
    let bit = |port: &Port| {
        let (bus, text) = port.name.strip_suffix(']')?.rsplit_once('[')?;
        let index = text.parse::<i32>().ok().filter(|index| index.to_string() == text)?;
        (!bus.is_empty()).then(|| (bus.to_string(), index))
    };
    let mut buses: FxHashMap<String, Vec<(i32, &Port)>> = FxHashMap::default();
    for (port, (bus, index)) in ports.iter().filter_map(|port| Some((port, bit(port)?))) {
        buses.entry(bus).or_default().push((index, port));
    }
    let mut gathered = FxHashSet::default();
    for port in &ports {
        if let Some((name, mut bits)) = bit(port).and_then(|(bus, _)| buses.remove_entry(&bus)) {
            bits.sort_by_key(|&(index, _)| std::cmp::Reverse(index));
            let range = (bits[0].0, bits[bits.len() - 1].0);
            let whole = range.0.abs_diff(range.1) as usize == bits.len() - 1
                && bits.iter().all(|(_, bit)| bit.direction == port.direction);
            if whole && editor.names.fresh(&name) == name {
                let wires: Vec<WireId> = bits.iter().map(|(_, bit)| bit.wires[0]).collect();
                gathered.extend(wires.iter().copied());
                let (direction, range) = (port.direction, Some(range));
                editor.structure.ports.push(Port { name, direction, range, wires });
            }
        }
        if !gathered.contains(&port.wires[0]) {
            editor.structure.ports.push(port.clone());
        }
    }
}
