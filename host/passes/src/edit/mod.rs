//! Checked edits of a design's hardware, built from its library.
//!
//! The edits are made on the cells and wires. The result is then lowered and traced afresh, so
//! its chains, test pins and fault sites are found, never told.

mod block;
mod chains;
mod checks;
mod draft;
mod logic;
mod original;
mod ports;
mod rewire;
mod script;
mod taps;
mod tidy;

use draft::Draft;
use kensa_core::{Design, Error, Result, Session};
use kensa_model::cells::{ReferenceNetlist, View};
use kensa_model::{NetId, Netlist};
use original::{Bit, Original};
use rustc_hash::{FxHashMap, FxHashSet};
use script::Edit;
use std::collections::BTreeMap;
use taps::Taps;

/// A result whose error says what is wrong with the edits.
type Checked<T> = std::result::Result<T, String>;

/// About what a net takes while its design is edited and lowered.
const BYTES_A_NET: u64 = 400;

/// What a list of edits did.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Edited {
    /// The net of each wire that an edit named.
    pub nets: BTreeMap<String, NetId>,
    /// The area of the cells before, in the library's unit.
    pub area_before: f64,
    /// Their area now.
    pub area_after: f64,
    /// How many cells of the design were left without work, and taken out.
    pub removed: usize,
}

fn at_edit(at: usize, edit: &Edit, problem: &str) -> String {
    let name = edit.name().map(|name| format!(" (`{name}`)")).unwrap_or_default();
    format!("edit {}{name}: {problem}", at + 1)
}

/// Applies a JSON list of edits to the design's netlist, all or none. Unless the design has a
/// reference, the netlist as it was becomes that.
pub fn apply_edits(design: &mut Design, json: &str, session: &Session) -> Result<Edited> {
    let edits: Vec<Edit> = serde_json::from_str(json)
        .map_err(|cause| Error::Failed(format!("the edits are unreadable: {cause}")))?;
    let before = design.get::<Netlist>()?;
    session.afford(before.nets.len() as u64 * BYTES_A_NET, "editing the design")?;
    let (after, edited) = edited(&before, &edits, session)?;
    after.validate()?;
    if !design.has("reference") {
        design.defer(move || ReferenceNetlist(Netlist::clone(&before)));
    }
    design.set(after);
    Ok(edited)
}

/// Makes what one edit adds. What it does to the design's own connections comes later.
fn add(draft: &mut Draft<'_>, edit: &Edit, session: &Session) -> Checked<()> {
    match edit {
        Edit::Input(input) => draft.add_input(input),
        Edit::Output { name, from } => {
            draft.wire(from).and_then(|from| draft.add_output(name, from))
        }
        Edit::TestMode { name, pin } => {
            draft.test_mode(pin.as_deref()).and_then(|wire| draft.define_as(name, wire))
        }
        Edit::ScanEnable { name } => {
            draft.scan_enable().and_then(|enable| draft.define_as(name, enable.active))
        }
        Edit::Gate { name, gate, inputs } => draft.add_gate(name, *gate, inputs),
        Edit::Mux { name, select, high, low } => draft.add_mux(name, [select, high, low]),
        Edit::Flop(flop) => draft.add_flop(flop),
        Edit::Latch { name, data, enable } => draft.add_latch(name, data, enable),
        Edit::Cell { name, cell, pins } => draft.add_cell(name, cell, pins),
        Edit::Block(block) => draft.add_block(block, session),
        Edit::Divert { wire, to } => draft.divert(wire, to),
        Edit::DriveOutput { output, from } => draft.drive_named_output(output, from),
        Edit::Connect { .. }
        | Edit::Restitch { .. }
        | Edit::Stitch { .. }
        | Edit::Release { .. } => Ok(()),
    }
}

fn edited(before: &Netlist, edits: &[Edit], session: &Session) -> Result<(Netlist, Edited)> {
    let original = Original::new(before)?;
    let (taps, mut draft) = (Taps::new(&original)?, Draft::new(&original, edits)?);
    for (at, edit) in edits.iter().enumerate() {
        session.control.check()?;
        add(&mut draft, edit, session).map_err(|problem| at_edit(at, edit, &problem))?;
    }
    draft.apply_diversions(&taps)?;
    draft.apply_connections(edits)?;
    let mut promises = chains::stitch(&mut draft, &taps, edits)?;
    draft.check_defined()?;
    draft.apply_outputs()?;
    for (_, wire) in &mut promises.links {
        *wire = draft.resolved(*wire)?;
    }
    let resolve = |(name, &wire): (&String, _)| Ok((name.clone(), draft.resolved(wire)?));
    let named: BTreeMap<_, _> = draft.named.iter().map(resolve).collect::<Checked<_>>()?;
    let ports = draft.parts.structure().ports.iter().flat_map(|port| &port.wires);
    let sources = promises.links.iter().map(|(_, wire)| wire);
    let kept = named.values().chain(ports).chain(sources).copied().collect();

    let (old, mapper) = (original.structure(), draft.parts.mapper);
    let mut structure = mapper.editor.structure;
    let positions = tidy::tidy(&mut structure, old, &kept);
    let edited = Edited {
        nets: named.into_iter().map(|(name, wire)| (name, NetId(wire.0))).collect(),
        area_before: old.area(),
        area_after: structure.area(),
        removed: old.instances.len() - positions[old.instances.len()],
    };
    session.control.check()?;
    let mut after = structure.lower(View::Test)?;
    check(&original, &promises, &after, &positions)?;
    if after.annotations.test.chains.is_empty() {
        mark_scanned(before, &draft.scanned, &positions, &mut after);
    }
    if old.pin_faults {
        crate::insert::warn_of_lacking(&mapper.lacking, session);
    }
    warn_of_crossings(&original, &after, session);
    Ok((after, edited))
}

/// `positions` says where each instance went when the design was tidied.
fn check(
    original: &Original<'_>,
    promises: &chains::Promises,
    after: &Netlist,
    positions: &[usize],
) -> Checked<()> {
    let mapping = after.annotations.mapping.as_ref().expect("lowering makes a mapping");
    checks::findings(original, mapping)?;
    // Of the instances that share a position, the last is the one that stayed.
    let earlier = |instance: usize| positions.partition_point(|&position| position <= instance) - 1;
    let known = mapping.flops.iter();
    let known = known.map(|flop| (Bit { instance: earlier(flop.instance), bit: flop.bit }, flop));
    checks::chains(promises, after, &FxHashMap::from_iter(known))
}

/// Without chains, scan is a plan: the old flip-flops keep their marks, and the new get theirs.
fn mark_scanned(before: &Netlist, scanned: &[Bit], positions: &[usize], after: &mut Netlist) {
    let marked = FxHashSet::from_iter(scanned.iter().map(|cell| positions[cell.instance]));
    let mapped = after.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    for (at, (flop, mapped)) in after.flops.iter_mut().zip(mapped).enumerate() {
        flop.scanned =
            before.flops.get(at).map_or(marked.contains(&mapped.instance), |old| old.scanned);
    }
}

fn warn_of_crossings(original: &Original<'_>, after: &Netlist, session: &Session) {
    let [old, new] =
        [&original.lowered, after].map(|netlist| &netlist.annotations.test.crossing_cells);
    if new.len() > old.len() {
        let names = Vec::from_iter(new.iter().map(|&net| after[net].name.as_str()));
        session.warn(&format!(
            "a chain now passes from one clock to another without a lockup latch, at {}",
            crate::lists::some_of(&names)
        ));
    }
}
