//! Spells the connections in which a sign matters.
//!
//! A black box's pin may be wider than the signed value that it is given. A list of bits is unsigned,
//! and Icarus Verilog 11 takes no notice of `$signed` on a pin. So such a pin is given a signed
//! signal by its name, or a signed constant.

use super::cells::joined;
use super::declarations::port_path;
use super::hierarchy::{Hierarchy, Level};
use super::names::bits;
use crate::Namer;
use crate::netlists::verilog::outlines::pin_key;
use crate::netlists::verilog::scope::range_width;
use kensa_model::cells::{CellKind, Direction, Instance, Structure, WireId};
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// How one module spells its signed connections.
#[derive(Default)]
pub struct Signs {
    /// The signed wires that it gains for them.
    pub declarations: String,
    /// What each pin is given, by its key.
    pub connections: FxHashMap<String, String>,
    /// The pins that lose their sign, since they may be outputs and so cannot be given a copy.
    pub lost: Vec<String>,
    /// A select of the whole of each signed bus, by the list of its bits.
    selects: FxHashMap<String, String>,
}

/// Those of each level; none if the design has nothing signed.
pub fn signs(hierarchy: &Hierarchy<'_>) -> Vec<Signs> {
    if hierarchy.structure.details.signed.is_empty() {
        return Vec::new();
    }
    let driven = always_driven(hierarchy.structure);
    (0..hierarchy.levels.len()).map(|level| Signs::new(hierarchy, level, &driven)).collect()
}

impl Signs {
    fn new(hierarchy: &Hierarchy<'_>, at: usize, driven: &[bool]) -> Self {
        let (structure, level) = (hierarchy.structure, &hierarchy.levels[at]);
        let (mut signs, mut namer) = (Signs::default(), Namer::default());
        let signals = signed_signals(structure, level);
        for instance in level.instances.iter().map(|&(index, _)| &structure.instances[index]) {
            for (pin, wires) in pins(structure, instance) {
                let spell = |wire: &Option<WireId>| hierarchy.name(at, (*wire)?);
                let names = Vec::from_iter(wires.iter().map(|wire| spell(wire).unwrap_or("1'bz")));
                let digits: Option<String> =
                    names.iter().map(|name| name.strip_prefix("1'b")).collect();
                let text = if let Some(digits) = digits {
                    format!("{}'sb{digits}", names.len())
                } else if let Some((signal, _)) = signals.get(&joined(&names)) {
                    signal.to_string()
                } else if wires.iter().flatten().all(|wire| driven[wire.index()]) {
                    let wishes = std::iter::repeat_with(|| namer.unique("signed_pin"));
                    let copy = { wishes }.find(|name| !level.has(name)).unwrap_or_default();
                    let (left, value) = (names.len() - 1, joined(&names));
                    _ = writeln!(signs.declarations, "  wire signed [{left}:0] {copy};");
                    _ = writeln!(signs.declarations, "  assign {copy} = {value};");
                    copy
                } else {
                    signs.lost.push(format!("{}/{pin}", instance.name));
                    continue;
                };
                signs.connections.insert(pin_key(&instance.name, pin), text);
            }
        }
        let selects = signals.into_iter().filter_map(|(list, (name, range))| {
            range.map(|(left, right)| (list, format!("{name}[{left}:{right}]")))
        });
        Signs { selects: selects.collect(), ..signs }
    }
}

/// The bits of a bus as one unsigned connection. Yosys 0.23 fails an assertion on a list that is
/// the whole of a signed bus.
pub fn unsigned(signs: Option<&Signs>, bits: &[&str]) -> String {
    let list = joined(bits);
    signs.and_then(|signs| signs.selects.get(&list)).cloned().unwrap_or(list)
}

/// The name and the wires of each pin of an instance that was given something signed.
fn pins<'s>(
    structure: &'s Structure,
    instance: &'s Instance,
) -> Vec<(&'s str, &'s [Option<WireId>])> {
    let (cell, mut wires) = (structure.cell(instance), &instance.pins[..]);
    if cell.kind != CellKind::BlackBox {
        return Vec::new();
    }
    let buses = cell.pins.chunk_by(|a, b| a.name == b.name);
    let all = buses.filter_map(|bus| Some((&*bus[0].name, wires.split_off(..bus.len())?)));
    all.filter(|(pin, _)| structure.details.signed.contains(&pin_key(&instance.name, pin)))
        .collect()
}

/// The name of a signal, and its range if it is a bus.
type Declared<'l> = (&'l str, Option<(i32, i32)>);

/// Each signed signal of a level, by the list of its bits.
fn signed_signals<'l>(
    structure: &Structure,
    level: &'l Level<'_>,
) -> FxHashMap<String, Declared<'l>> {
    let is_signed = |path: &str| structure.details.signed.contains(path);
    let ports = (level.ports.iter().enumerate())
        .filter(|&(at, _)| port_path(structure, level, at).is_some_and(|path| is_signed(&path)))
        .map(|(_, port)| (&*port.name, port.range));
    let buses = (level.signals.iter().filter(|signal| is_signed(signal.path)))
        .map(|signal| (&*signal.name, signal.range));
    let wires = (level.declared.iter().filter(|wire| is_signed(&structure.wires[wire.index()])))
        .map(|wire| (&*level.wires[wire], None));
    let listed = ports.chain(buses).chain(wires).map(|(name, range)| {
        let width = range_width(range);
        let names = Vec::from_iter(bits(name, range).take(width));
        (joined(&Vec::from_iter(names.iter().map(String::as_str))), (name, range))
    });
    listed.collect()
}

/// Whether each wire has a driver that is always on, so that a black box can only read it.
fn always_driven(structure: &Structure) -> Vec<bool> {
    let mut driven = vec![false; structure.wires.len()];
    let inputs = structure.ports.iter().filter(|port| port.direction == Direction::Input);
    inputs.flat_map(|port| &port.wires).for_each(|wire| driven[wire.index()] = true);
    for instance in &structure.instances {
        let cell = structure.cell(instance);
        for (pin, wire) in cell.pins.iter().zip(&instance.pins).filter(|_| !cell.weak) {
            if let Some(wire) = wire {
                driven[wire.index()] |= pin.direction == Direction::Output && pin.floats.is_none();
            }
        }
    }
    driven
}
