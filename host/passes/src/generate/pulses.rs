//! Further patterns that move the test pins, for the faults that have no test while those are held.
//!
//! Most patterns are better off with every clock pulsed and every reset off, so this comes second.
//! The flat model was made for those levels; the virtual tester says which of the others are safe.

use crate::apply::findings::Findings;
use crate::apply::program::{Applied, depth, protocol};
use crate::grade::chain_test::{self, Breaks};
use crate::grade::clocks;
use crate::setup::scan::{self as setup, Setup};
use kensa_core::{Context, Result};
use kensa_engine::atpg::{self, Options, TestSet};
use kensa_engine::{Simulator, Status};
use kensa_model::scan::Mode;
use kensa_model::{Launch, NetId, Netlist, Patterns};
use kensa_program::Program;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// The test pins that patterns may move: all that could show more, unless the user holds them.
pub fn movable(setup: &Setup, order: &[NetId], context: &Context<'_>) -> Result<FxHashSet<NetId>> {
    let (netlist, test) = (&*setup.netlist, &setup.netlist.annotations.test);
    let Some(mapping) = &netlist.annotations.mapping else { return Ok(FxHashSet::default()) };
    let forces = Vec::from_iter(mapping.flops.iter().flat_map(|flop| flop.forces).flatten());
    // A reset that lets the state through to an asynchronous pin could glitch in a faulty chip alone.
    let rest = Mode::new(netlist, order, &test.held);
    let is_plain = |&&(reset, level): &&(NetId, bool)| {
        let others = test.held.iter().copied().filter(|&(net, _)| net != reset);
        let on = Mode::new(netlist, order, &Vec::from_iter(others.chain([(reset, level)])));
        forces.iter().all(|&it| on.value(it).known().is_some() || rest.value(it).known().is_none())
    };
    let mut pins = FxHashSet::from_iter(test.resets.iter().filter(is_plain).map(|&(net, _)| net));
    let mut domains = mapping.flops.iter().map(|flop| flop.domain);
    let first = domains.next().flatten();
    if setup.circuit.launch() != Launch::None {
        pins.extend(&test.clocks);
    } else if first.is_some() && domains.all(|domain| domain == first) {
        // The model has no edges along the chains, and no enable settles within a cycle at speed.
        pins.extend(test.scan_enables.iter().map(|&(net, _)| net));
    }
    let declared = mapping.structure.constraints.held.iter().map(|(wire, _)| NetId(wire.0));
    let asked = setup.asked_to_hold(context)?.into_iter().map(|(net, _)| net);
    declared.chain(asked).for_each(|net| _ = pins.remove(&net));
    pins.retain(|pin| test.held.iter().any(|(net, _)| net == pin));
    Ok(pins)
}

/// The classes without a test that get no credit from the chain test, and could from a pattern.
pub fn wanting(
    setup: &Setup,
    order: &[NetId],
    status: &[Status],
    context: &Context<'_>,
) -> Result<Vec<usize>> {
    let (netlist, list) = (&*setup.netlist, &setup.list);
    let carries = clocks::carriers(netlist, order);
    let net = |class: usize| list.faults()[class].line.net(netlist).index();
    let mut open = Vec::from_iter(0..status.len());
    open.retain(|&class| status[class] == Status::Untestable && !carries[net(class)]);
    if setup.circuit.launch() != Launch::None {
        let (untimed, paths) =
            (clocks::untimed(netlist, order, Launch::Capture), clocks::data_paths(netlist, order));
        let is_shifted = |class| list.members(class).iter().any(|it| paths.contains(&it.line));
        open.retain(|&class| !untimed[net(class)] && !is_shifted(class));
        return Ok(open);
    }
    let faults = Vec::from_iter(open.iter().map(|&class| list.faults()[class]));
    let inputs = setup::shift_inputs(context)?;
    let mut breaks = chain_test::breakers(netlist, &faults, &inputs, context.session)?.into_iter();
    open.retain(|_| breaks.next() == Some(Breaks::Nothing));
    Ok(open)
}

/// The numbers of those of `patterns` in which the good chip gives every expected value.
pub fn safe(
    netlist: &Arc<Netlist>,
    patterns: &Patterns,
    context: &Context<'_>,
) -> Result<Vec<usize>> {
    let Ok(program) = Program::from_patterns(netlist, &protocol(context.design), patterns) else {
        return Ok(Vec::new());
    };
    let applied = Applied { netlist: Arc::clone(netlist), program: program.into() };
    let outcome = applied.verify(depth(context.params), context.session)?;
    let findings = Findings::new(&applied, &outcome);
    let failing = outcome.failures.iter().map(|failure| findings.place(failure).pattern);
    let failing = failing.collect::<Option<FxHashSet<u32>>>().filter(|_| outcome.unlisted == 0);
    let is_safe = |row: &usize| failing.as_ref().is_some_and(|it| !it.contains(&(*row as u32)));
    Ok((0..patterns.count()).filter(is_safe).collect())
}

pub fn has_chains(netlist: &Netlist) -> bool {
    !netlist.annotations.test.ports.is_empty()
}

/// Adds such patterns to `set`. Unless some had to be left out, the pins are no longer in `options.held`.
pub fn add(
    setup: &mut Setup,
    options: &mut Options,
    set: &mut TestSet,
    context: &Context<'_>,
) -> Result<()> {
    let (netlist, session) = (&*setup.netlist, context.session);
    if !has_chains(netlist) || setup.circuit.launch() == Launch::Shift {
        return Ok(());
    }
    let order = netlist.evaluation_order()?;
    let pins = movable(setup, &order, context)?;
    let open =
        if pins.is_empty() { Vec::new() } else { wanting(setup, &order, &set.status, context)? };
    if open.is_empty() {
        return Ok(());
    }
    let (nets, mut freer) =
        (Vec::from_iter(setup::column_nets(netlist, setup.circuit.launch())), options.clone());
    freer.held.retain(|&(column, _)| !pins.contains(&nets[column]));
    let targets = Vec::from_iter(open.iter().map(|&class| setup.targets[class]));
    let more = setup.without_netlist(context.design, |Setup { circuit, .. }| {
        Ok(atpg::generate(circuit, &targets, &freer, &session.control)?)
    })?;
    let made = more.stimuli.len();
    let rows = match made {
        0 => Vec::new(),
        _ => safe(&setup.netlist, &setup.patterns(more.stimuli.clone(), session)?, context)?,
    };
    let stimuli = more.stimuli.select_rows(rows);
    let counts = Simulator::new(&setup.circuit, &session.control.quiet()).detection_counts(
        &targets,
        &stimuli,
        options.detections,
    )?;
    for ((class, count), status) in open.into_iter().zip(counts).zip(more.status) {
        match status {
            _ if count > 0 => {
                (set.status[class], set.detections[class]) = (Status::Detected, count)
            }
            Status::Aborted => set.status[class] = status,
            _ => {}
        }
    }
    (0..stimuli.len()).for_each(|row| set.stimuli.push(stimuli.row(row)));
    let mut names = Vec::from_iter(pins.iter().map(|&pin| setup.netlist[pin].name.as_str()));
    names.sort_unstable();
    let names = crate::lists::some_of(&names);
    if !stimuli.is_empty() {
        session.note(&format!(
            "{} further patterns also set {names} as they need; `hold` prevents that",
            stimuli.len()
        ));
    }
    match made - stimuli.len() {
        0 => options.held = freer.held,
        unsafe_count => session.note(&format!(
            "leaving out {unsafe_count} patterns that move {names}: their results hang on a race"
        )),
    }
    Ok(())
}
