//! The design's combinational cells, whether from a library or plain gates.

use kensa_plugin::model::cells::{self, CellKind, Direction, Function, Instance, Structure};
use kensa_plugin::prelude::*;

enum Rule<'a> {
    Gate(Gate),
    /// With the cell's pin for each input.
    Function(&'a Function, Vec<usize>),
}

pub struct Output<'a> {
    pub pin: &'a str,
    pub net: NetId,
    rule: Rule<'a>,
}

impl Output<'_> {
    /// What it drives, given a value for each input.
    pub fn value(&self, inputs: &[Logic]) -> Logic {
        match &self.rule {
            Rule::Gate(gate) => gate.evaluate(inputs.iter().copied()),
            Rule::Function(function, pins) => {
                let input =
                    |pin| pins.iter().position(|&own| own == pin).map_or(Logic::X, |at| inputs[at]);
                function.evaluate(input, Logic::X)
            }
        }
    }
}

/// A cell in its place. A plain gate goes by the name of its net; its type is as in `NAND2`, its
/// inputs are `A`, `B` and so on, and its output is `Y`.
pub struct Cell<'a> {
    pub name: &'a str,
    pub kind: String,
    pub inputs: Vec<(String, NetId)>,
    pub outputs: Vec<Output<'a>>,
}

impl<'a> Cell<'a> {
    fn of_gate(netlist: &'a Netlist, gate: Gate, net: NetId, fanin: &[NetId]) -> Self {
        let pin =
            |at: usize| if at < 24 { char::from(b'A' + at as u8).into() } else { format!("A{at}") };
        Cell {
            name: &netlist[net].name,
            kind: format!("{gate:?}{}", fanin.len()).to_uppercase(),
            inputs: fanin.iter().enumerate().map(|(at, &net)| (pin(at), net)).collect(),
            outputs: vec![Output { pin: "Y", net, rule: Rule::Gate(gate) }],
        }
    }

    /// None if it stores a bit, is a black box, has an open input, or may not decide its wires.
    fn of_instance(
        netlist: &'a Netlist,
        instance: &'a Instance,
        cell: &'a cells::Cell,
        drivers: &[u32],
    ) -> Option<Self> {
        let net = |pin: usize| instance.pins[pin].map(|wire| NetId(wire.0));
        let pins = Vec::from_iter(
            (0..cell.pins.len()).filter(|&pin| cell.pins[pin].direction == Direction::Input),
        );
        let nets = pins.iter().map(|&pin| net(pin)).collect::<Option<Vec<_>>>()?;
        if let CellKind::Primitive(gate) = cell.kind {
            let output = net(0).filter(|output| drivers[output.index()] == 1)?;
            return Some(Cell::of_gate(netlist, gate, output, &nets));
        }
        let mut outputs = Vec::new();
        for (pin, function) in cell.outputs() {
            let Some(net) = net(pin) else { continue };
            if cell.pins[pin].floats.is_some() || drivers[net.index()] != 1 {
                return None;
            }
            outputs.push(Output {
                pin: &cell.pins[pin].name,
                net,
                rule: Rule::Function(function, pins.clone()),
            });
        }
        let inputs = pins.iter().map(|&pin| cell.pins[pin].name.clone()).zip(nets).collect();
        (cell.storage.is_none() && cell.kind != CellKind::BlackBox).then(|| Cell {
            name: &instance.name,
            kind: cell.name.clone(),
            inputs,
            outputs,
        })
    }
}

/// How many outputs and ports drive each wire.
fn count_drivers(structure: &Structure) -> Vec<u32> {
    let mut drivers = vec![0; structure.wires.len()];
    let outputs = structure.instances.iter().flat_map(|instance| {
        let pins = structure.cell(instance).pins.iter().zip(&instance.pins);
        let driving =
            pins.filter(|(pin, _)| pin.direction == Direction::Output || pin.function.is_some());
        driving.filter_map(|(_, wire)| *wire)
    });
    let inputs = structure.ports.iter().filter(|port| port.direction == Direction::Input);
    outputs
        .chain(inputs.flat_map(|port| port.wires.iter().copied()))
        .for_each(|wire| drivers[wire.index()] += 1);
    drivers
}

/// The cells that have inputs and decide their outputs at once; and the type of each other one.
pub fn combinational(netlist: &Netlist) -> (Vec<Cell<'_>>, Vec<&str>) {
    let (mut cells, mut others, mapping) =
        (Vec::new(), Vec::new(), netlist.annotations.mapping.as_ref());
    if let Some(structure) = mapping.map(|mapping| &mapping.structure) {
        let drivers = count_drivers(structure);
        for instance in &structure.instances {
            let cell = structure.cell(instance);
            if cell.kind == CellKind::Physical || instance.is_connection(cell) {
                continue;
            }
            match Cell::of_instance(netlist, instance, cell, &drivers) {
                Some(own) => cells.extend((!own.inputs.is_empty()).then_some(own)),
                None => others.push(cell.name.as_str()),
            }
        }
    }
    for net in netlist.ids().skip(mapping.map_or(0, |mapping| mapping.nets)) {
        match netlist[net].gate {
            Gate::Flop => others.push("DFF"),
            gate if gate.is_logic() => {
                cells.push(Cell::of_gate(netlist, gate, net, &netlist[net].fanin))
            }
            _ => {}
        }
    }
    (cells, others)
}
