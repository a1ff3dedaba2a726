//! Turns any netlist into instances and wires, as it would be built.

use super::{Cell, Direction, Editor, Port, Structure, View, WireId};
use crate::{Gate, Logic, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;

/// A netlist as a structure, and where its parts went.
#[non_exhaustive]
pub struct Lifted {
    /// The instances of the mapping, then primitives and flip-flops for all other nets.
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
        for net in self.ids().skip(first) {
            if !matches!(self[net].gate, Gate::Input | Gate::Flop | Gate::Unknown) {
                let fanin: Vec<WireId> = self[net].fanin.iter().map(|&net| wire(net)).collect();
                editor.gate("", self[net].gate, wire(net), &fanin);
            }
        }
        copies.into_iter().for_each(|(port, net)| editor.gate("", Gate::Buf, port, &[wire(net)]));
        gather_buses(&mut editor, old_ports);
        let inputs = self.inputs.iter().map(|&net| wire(net)).collect();
        let flops = mapping.iter().flat_map(|it| &it.flops).map(|flop| flop.instance).collect();
        let structure = Structure::default();
        let mut lifted = Lifted { structure, inputs, outputs, flops, clock: None, reset: None };
        self.lift_flops(&mut editor, &mut lifted, wire);
        Lifted { structure: editor.structure, ..lifted }
    }

    fn lift_flops(&self, editor: &mut Editor, lifted: &mut Lifted, wire: impl Fn(NetId) -> WireId) {
        let test = &self.annotations.test;
        let (mut clock, mut reset) = (None, None);
        for flop in &self.flops[lifted.flops.len()..] {
            let clock = *clock.get_or_insert_with(|| match test.clocks.first() {
                Some(&net) => wire(net),
                None => *lifted.clock.insert(editor.port("clock", Direction::Input)),
            });
            let mut pins = vec![wire(flop.net), clock, wire(self[flop.net].fanin[0])];
            if flop.reset != Logic::X {
                pins.push(*reset.get_or_insert_with(|| match test.resets.first() {
                    Some(&(net, true)) => wire(net),
                    Some(&(net, false)) => {
                        let active = editor.wire("reset_active");
                        editor.gate("", Gate::Not, active, &[wire(net)]);
                        active
                    }
                    None => *lifted.reset.insert(editor.port("reset", Direction::Input)),
                }));
            }
            let cell = Cell::register(false, flop.reset == Logic::Zero, flop.reset == Logic::One);
            let cell = editor.own_cell(cell);
            let name = format!("{}_reg", self[flop.net].name);
            lifted.flops.push(editor.instance(&name, cell, pins.into_iter().map(Some).collect()));
        }
    }

    /// The netlist, which must be valid, in another view. Plain gates look the same in all.
    pub fn view(&self, view: View) -> Result<Cow<'_, Netlist>, String> {
        Ok(match self.annotations.mapping {
            Some(_) if view != View::Test => Cow::Owned(self.lift().structure.lower(view)?),
            _ => Cow::Borrowed(self),
        })
    }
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
