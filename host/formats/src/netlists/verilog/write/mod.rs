//! Writes a netlist as Verilog, with its own cells and names.

mod cells;
mod declarations;
mod hierarchy;
mod names;
mod signs;
mod verbatim;

pub use cells::expression;
pub use names::{Spelling, identifier, is_simple, literal, respelt};

use crate::Namer;
use declarations::declare;
use hierarchy::{Hierarchy, TOP};
use kensa_model::Netlist;
use kensa_model::cells::{CellKind, Structure, WireId};
use rustc_hash::FxHashMap;
use signs::{Signs, signs, unsigned};
use std::collections::BTreeSet;
use std::fmt::Write;

/// Writes a valid netlist. Flip-flops without a clock gain the port `clock`, and those with a
/// reset value the asynchronous, active-high port `reset`. Ports `a[0]`, `a[1]` become a bus.
pub fn write(netlist: &Netlist) -> String {
    write_structure(&netlist.lift().structure)
}

/// Writes a valid structure: as one module, or as those it was read from if its details say so.
pub fn write_structure(structure: &Structure) -> String {
    let hierarchy = Hierarchy::new(structure);
    let signs = signs(&hierarchy);
    let mut namer = Namer::default();
    let mut modules = vec![names::fresh(&mut namer, &structure.name); hierarchy.levels.len()];
    structure.cells.iter().for_each(|cell| _ = namer.unique(&cell.name));
    // Instances of one module share it for as long as their text is the same.
    let mut known: FxHashMap<(&str, String), String> = FxHashMap::default();
    let mut order: Vec<usize> = (TOP + 1..hierarchy.levels.len()).collect();
    order.sort_by_key(|&level| std::cmp::Reverse(hierarchy.levels[level].depth));
    let mut inner = String::new();
    for level in order {
        let Some(block) = hierarchy.levels[level].block else { continue };
        let entry =
            known.entry((&block.module, body(&hierarchy, level, &modules, signs.get(level))));
        modules[level].clone_from(entry.or_insert_with_key(|(module, body)| {
            let name = names::fresh(&mut namer, module);
            _ = write!(
                inner,
                "\n{}module {name} {body}",
                verbatim::checked_attributes(&block.attributes)
            );
            name
        }));
    }
    let attributes = verbatim::attributes(&structure.details, "").unwrap_or_default();
    let mut text = body(&hierarchy, TOP, &modules, signs.get(TOP));
    text.insert_str(0, &format!("{attributes}module {} ", modules[TOP]));
    text += &inner;
    let mut used = vec![false; structure.cells.len()];
    structure.instances.iter().for_each(|instance| used[instance.cell.index()] = true);
    for (cell, _) in structure
        .cells
        .iter()
        .zip(used)
        .filter(|(cell, used)| *used && cell.kind == CellKind::Defined)
    {
        cells::define(&mut text, &structure.details, cell);
    }
    for name in outlined(structure) {
        cells::stub(&mut text, &structure.details, name);
    }
    text
}

/// The black boxes and cells without logic that are in use, and that the source defined.
fn outlined(structure: &Structure) -> BTreeSet<&str> {
    let used = structure.instances.iter().map(|instance| structure.cell(instance));
    let boxes = used.filter(|cell| matches!(cell.kind, CellKind::BlackBox | CellKind::Physical));
    let names = boxes.map(|cell| cell.name.as_str());
    names.filter(|name| structure.details.stubs.contains_key(*name)).collect()
}

/// The black boxes that the source defined, and that the written netlist does not.
pub fn left_undefined(structure: &Structure) -> Vec<&str> {
    let names = outlined(structure).into_iter();
    names.filter(|name| verbatim::stub(&structure.details, name).is_none()).collect()
}

/// The wires whose `assign` had attributes. These are not written, since Icarus Verilog 11 and
/// Yosys 0.23 would refuse the netlist.
pub fn lost_attributes(structure: &Structure) -> Vec<&str> {
    let assignments = structure.instances.iter().filter(|it| it.is_connection(structure.cell(it)));
    let names =
        assignments.filter_map(|instance| Some(&*structure.wires[instance.pins[0]?.index()]));
    names.filter(|name| structure.details.driver_attributes.contains_key(*name)).collect()
}

/// The pins of black boxes that were given a signed value, and are written with an unsigned one.
pub fn lost_signs(structure: &Structure) -> Vec<String> {
    if super::signed_pins(structure).next().is_none() {
        return Vec::new();
    }
    signs(&Hierarchy::new(structure)).into_iter().flat_map(|signs| signs.lost).collect()
}

/// The text of a module after its name, given the name of each level's module.
fn body(hierarchy: &Hierarchy<'_>, at: usize, modules: &[String], signs: Option<&Signs>) -> String {
    let (structure, level) = (hierarchy.structure, &hierarchy.levels[at]);
    let ports: Vec<&str> = level.ports.iter().map(|port| port.name.as_str()).collect();
    let mut text = format!("(\n  {}\n);\n", ports.join(",\n  "));
    let supplies = declare(&mut text, structure, level);
    text.extend(signs.map(|signs| &*signs.declarations));
    text.push('\n');
    let name =
        |wire: Option<WireId>| wire.and_then(|wire| hierarchy.name(at, wire)).unwrap_or("1'bz");
    for (instance, spelt) in &level.instances {
        let instance = &structure.instances[*instance];
        let cell = structure.cell(instance);
        if let (CellKind::Primitive(gate), &[Some(wire)]) = (cell.kind, &instance.pins[..])
            && gate.evaluate([]).known().is_some_and(|value| supplies.contains(&(wire, value)))
        {
            continue;
        }
        let wires: Vec<&str> = instance.pins.iter().map(|&wire| name(wire)).collect();
        cells::place(&mut text, structure, instance, spelt, &wires, signs);
    }
    for (port, wire) in &level.copies {
        _ = writeln!(text, "  assign {port} = {};", name(Some(*wire)));
    }
    for &child in &level.children {
        let inner = &hierarchy.levels[child];
        let connections = inner.ports.iter().map(|port| {
            let bits: Option<Vec<&str>> =
                port.wires.iter().map(|&wire| hierarchy.name(at, wire)).collect();
            format!(
                ".{}({})",
                port.name,
                bits.map(|bits| unsigned(signs, &bits)).unwrap_or_default()
            )
        });
        let attributes =
            inner.block.and_then(|block| verbatim::attributes(&structure.details, &block.path));
        let connections = connections.collect::<Vec<_>>().join(", ");
        _ = writeln!(
            text,
            "  {}{} {} ({connections});",
            attributes.unwrap_or_default(),
            modules[child],
            inner.name
        );
    }
    text + "endmodule\n"
}
