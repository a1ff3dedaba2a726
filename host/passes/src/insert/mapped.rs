//! Scan for a netlist of cell instances.

use super::Request;
use super::parts::Parts;
use super::repair::{Need, Snapshot, repair};
use super::stitch::{Enable, Segment, Stitcher};
use crate::lists::some_of;
use kensa_core::{Error, Result, Session};
use kensa_model::cells::{Lifted, MappedFlop, Mapping, Structure, View, WireId};
use kensa_model::scan::scan_enable_level;
use kensa_model::{Logic, Netlist, Report};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// The wire of the input with this name, and the value at which it is known to act, or else 1.
fn named_input(before: &Netlist, lifted: &Lifted, name: &str) -> Option<(WireId, bool)> {
    let at = before.inputs.iter().position(|&net| before[net].name == name)?;
    let test = &before.annotations.test;
    let known = test.scan_enables.iter().chain(&test.modes).find(|pin| pin.0 == before.inputs[at]);
    Some((lifted.inputs[at], known.is_none_or(|&(_, level)| level)))
}

/// Starts editing, with the scan enable that was named or declared, or else a new one.
fn start(before: &Netlist, lifted: Lifted, request: &Request<'_>) -> (Parts, Enable) {
    let mode = request.test_mode.and_then(|name| named_input(before, &lifted, name));
    let known = match request.enable {
        Some(name) => named_input(before, &lifted, name),
        None => lifted.structure.constraints.scan_enables.first().copied(),
    };
    let mut parts = Parts::new(lifted.structure);
    parts.mapper.lacking = lifted.lacking;
    parts.visit(lifted.flops[0]);
    let (input, level) =
        known.unwrap_or_else(|| (parts.input(request.enable.unwrap_or("scan_en")), true));
    let constraints = &mut parts.structure_mut().constraints;
    constraints.scan_enables.insert(0, (input, level));
    constraints.modes.splice(..0, mode);
    let active = parts.invert_if(!level, input);
    (parts, Enable { input, level, active })
}

/// A design needs no lowering anew if all it has gained is an enable that leads nowhere yet, and it
/// has no other with which that one could make chains believable.
fn first_snapshot(before: &Netlist, parts: &mut Parts, enable: Enable) -> Result<Snapshot> {
    let is_as_good = |mapping: &&Mapping| {
        let (old, new) = (&mapping.structure, parts.structure());
        mapping.edition == Mapping::EDITION
            && (mapping.nets, mapping.outputs.len()) == (before.nets.len(), before.outputs.len())
            && enable.input.index() == old.wires.len()
            && old.constraints.scan_enables.is_empty()
            && old.constraints.modes == new.constraints.modes
            && before.inputs.iter().all(|&net| scan_enable_level(&before[net].name).is_none())
            && old.instances.iter().all(|instance| old.cell(instance).scan.is_none())
    };
    match before.annotations.mapping.as_ref().filter(is_as_good) {
        Some(mapping) => Snapshot::of(before, mapping),
        None => Snapshot::new(parts),
    }
}

/// What each flip-flop is to do during shift. A spare one, which has no clock and feeds nothing,
/// is there to be wired up later and stays as it is.
fn needs(
    before: &Netlist,
    request: &Request<'_>,
    parts: &Parts,
    now: &Snapshot,
    session: &Session,
) -> Vec<Need> {
    let (chained, mut spare) = (before.annotations.test.chained(), Vec::new());
    let flops = now.flops.iter().zip(&before.flops).zip(&request.wanted);
    let needs = flops.map(|((flop, old), &wanted)| {
        let instance = &parts.structure().instances[flop.instance];
        let clock = parts.structure().cell(instance).stored().nth(flop.bit).map(|it| &it.clock);
        let is_open = |pin: usize| instance.pins.get(pin) == Some(&None);
        let unclocked = now.always.value(flop.clock) != Logic::X
            || clock.is_some_and(|clock| clock.pins().all(is_open));
        if unclocked && now.feeds_nothing(parts.structure(), instance) {
            spare.extend(wanted.then_some(&*before[old.net].name));
            return Need::Nothing;
        }
        match (wanted, request.hold && !chained.contains(&old.net)) {
            (true, _) => Need::Shift,
            (_, true) => Need::Hold,
            _ => Need::Nothing,
        }
    });
    let needs = needs.collect();
    if !spare.is_empty() {
        session
            .note(&format!("these flip-flops are spare, so stay as they are: {}", some_of(&spare)));
    }
    needs
}

/// The segments of each clock, those on its falling edge first.
fn groups(
    stitcher: &mut Stitcher,
    flops: &[MappedFlop],
    session: &Session,
) -> Result<Vec<Vec<Segment>>> {
    let mut groups = BTreeMap::<_, Vec<Segment>>::new();
    for own in flops.chunk_by(|a, b| a.instance == b.instance) {
        session.control.check()?;
        for segment in stitcher.segments(own) {
            let clock = segment.flops[0].domain.map(|domain| domain.clock);
            groups.entry(clock).or_default().push(segment);
        }
    }
    for group in groups.values_mut() {
        group.sort_by_key(|segment| segment.flops[0].domain.is_some_and(|domain| !domain.falling));
    }
    Ok(groups.into_values().collect())
}

/// A design with its chains, yet to be lowered.
pub struct Stitched {
    structure: Structure,
    /// For each flip-flop, whether it should be on a chain.
    chained: Vec<bool>,
}

pub fn insert(
    before: &Netlist,
    request: &Request<'_>,
    session: &Session,
) -> Result<(Stitched, Report)> {
    let lifted = before.lift();
    let area = lifted.structure.area();
    let (mut parts, enable) = start(before, lifted, request);
    let (mut now, mut report) = (first_snapshot(before, &mut parts, enable)?, Report::new());
    let needs = needs(before, request, &parts, &now, session);
    if request.repair {
        (now, report) = repair(&mut parts, now, &needs, enable.active, request.test_mode)?;
    }
    let flops = now.flops.clone();
    let can_shift = |flop: &&MappedFlop| {
        flop.shifts && flop.loose == [false; 2] && now.shows(parts.structure(), flop)
    };
    let wanted = flops.iter().zip(&needs).filter(|(_, need)| **need == Need::Shift);
    let shifting: Vec<MappedFlop> =
        wanted.map(|(flop, _)| flop).filter(can_shift).cloned().collect();
    let mut stitcher = Stitcher::new(parts, now, enable);
    let chains = request.deal(&groups(&mut stitcher, &shifting, session)?, |it| it.flops.len());
    for (number, chain) in (before.annotations.test.ports.len()..).zip(&chains) {
        stitcher.chain(number, chain).ok_or_else(|| {
            Error::Failed("a flip-flop has no pins to shift through; exclude it".into())
        })?;
    }
    let linked: FxHashSet<_> =
        chains.iter().flatten().flat_map(|segment| &segment.flops).map(|flop| flop.net).collect();
    let mut blocked = Vec::new();
    for ((flop, old), &need) in flops.iter().zip(&before.flops).zip(&needs) {
        if need != Need::Nothing && !linked.contains(&flop.net) {
            blocked.extend((need == Need::Shift).then_some(&*before[old.net].name));
            // One that cannot hold is named once the result has been traced.
            request.hold.then(|| stitcher.hold(flop));
        }
    }
    if !blocked.is_empty() {
        let blocked = some_of(&blocked);
        session.warn(&format!("these cannot shift, so are left out; `check` says why: {blocked}"));
    }
    report = report
        .metric("library_scan_cells", stitcher.swapped)
        .metric("multiplexers", stitcher.multiplexed);
    let (structure, lacking) = stitcher.finish();
    if structure.pin_faults {
        super::warn_of_lacking(&lacking, session);
    }
    if area > 0.0 {
        report = report.metric("area_before", area).metric("area_after", structure.area());
    }
    let old_chains = before.annotations.test.chained();
    let pairs = flops.iter().zip(&before.flops);
    let chained =
        pairs.map(|(flop, old)| linked.contains(&flop.net) || old_chains.contains(&old.net));
    Ok((Stitched { structure, chained: chained.collect() }, report))
}

impl Stitched {
    /// Fails unless tracing finds each flip-flop on a chain that should be.
    pub fn lower(self) -> Result<Netlist> {
        let after = self.structure.lower(View::Test)?;
        let traced = after.annotations.test.chained();
        let mut flops = after.flops.iter().zip(self.chained);
        match flops.find(|(flop, expected)| *expected && !traced.contains(&flop.net)) {
            Some((lost, _)) => Err(Error::Failed(format!(
                "the chain through `{}` would not shift; run `check`",
                after[lost.net].name
            ))),
            None => Ok(after),
        }
    }
}
