//! Writes the declarations of a module's ports, buses and wires.

use super::cells::keyword;
use super::hierarchy::Level;
use super::verbatim;
use crate::netlists::verilog::scope::range_width;
use kensa_model::cells::{CellKind, Details, Structure, WireId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::fmt::Write;

/// Declares the ports and wires of a level. Returns those that it made supplies, with their values.
pub fn declare(
    text: &mut String,
    structure: &Structure,
    level: &Level<'_>,
) -> FxHashSet<(WireId, bool)> {
    let details = &structure.details;
    for (at, port) in level.ports.iter().enumerate() {
        let path = port_path(structure, level, at);
        line(text, details, path.as_deref(), keyword(port.direction), (&port.name, port.range));
    }
    let (supplies, mut declared) = (supplies(structure, level), FxHashSet::default());
    let mut net = |path: &str, name: &str, range, wires: &[WireId]| {
        let is_whole = wires.len() == range_width(range);
        let supply = [false, true]
            .into_iter()
            .find(|value| is_whole && wires.iter().all(|wire| supplies.get(wire) == Some(value)));
        declared.extend(wires.iter().filter_map(|&wire| Some((wire, supply?))));
        let word = supply.map_or("wire", |high| if high { "supply1" } else { "supply0" });
        line(text, details, Some(path), word, (name, range));
    };
    for signal in &level.signals {
        net(signal.path, &signal.name, signal.range, &signal.wires);
    }
    for &wire in &level.declared {
        net(&structure.wires[wire.index()], &level.wires[&wire], None, &[wire]);
    }
    declared
}

/// The path of the port of a level at this position, unless it is a new one.
pub fn port_path(structure: &Structure, level: &Level<'_>, at: usize) -> Option<String> {
    match level.block {
        Some(block) => block.ports.get(at).map(|port| format!("{}/{}", block.path, port.name)),
        None => Some(structure.ports[at].name.clone()),
    }
}

/// One declaration. What the source did not have has no `path`.
fn line(
    text: &mut String,
    details: &Details,
    path: Option<&str>,
    word: &str,
    (name, range): (&str, Option<(i32, i32)>),
) {
    let attributes = path.and_then(|path| verbatim::attributes(details, path)).unwrap_or_default();
    let sign = if path.is_some_and(|path| details.signed.contains(path)) { "signed " } else { "" };
    let range = range.map_or(String::new(), |(left, right)| format!("[{left}:{right}] "));
    _ = writeln!(text, "  {attributes}{word} {sign}{range}{name};");
}

/// The wires that were declared supplies and still have their constant, here, with its value.
fn supplies(structure: &Structure, level: &Level<'_>) -> FxHashMap<WireId, bool> {
    let declared = &structure.details.supplies;
    let instances = level.instances.iter().filter(|_| !declared.is_empty());
    let found = instances.filter_map(|&(at, _)| {
        let instance = &structure.instances[at];
        let (CellKind::Primitive(gate), &[Some(wire)]) =
            (structure.cell(instance).kind, &instance.pins[..])
        else {
            return None;
        };
        let value = *declared.get(&structure.wires[wire.index()])?;
        (gate.evaluate([]).known() == Some(value)).then_some((wire, value))
    });
    found.collect()
}
