//! Tells the faults that have no test at all from those that the constraints leave without one.

use crate::grade::redundancy::AllAccess;
use crate::setup::scan::Setup;
use kensa_core::{Context, Result};
use kensa_engine::Status;
use kensa_engine::atpg::Options;
use kensa_model::{Gate, Launch, Line, Logic, NetId, Netlist};
use kensa_program::TesterLimits;

/// Marks the untestable faults that are redundant. `class` tells whose each `status` is.
pub fn mark(
    context: &Context<'_>,
    setup: &mut Setup,
    class: impl Fn(usize) -> usize,
    options: &Options,
    status: &mut [Status],
) -> Result<()> {
    let is_one_cycle = setup.circuit.launch() == Launch::None;
    let is_unconstrained = is_one_cycle
        && options.held.is_empty()
        && setup.limits.is_empty()
        && !setup.circuit.has_unknowns()
        && setup.netlist.flops.iter().all(|flop| flop.scanned);
    let fault = |setup: &Setup, at: usize| setup.list.faults()[class(at)];
    let mut open = Vec::from_iter((0..status.len()).filter(|&at| status[at] == Status::Untestable));
    let mapping = setup.netlist.annotations.mapping.as_ref();
    let mut redundant = Vec::new();
    if is_unconstrained {
        redundant.append(&mut open);
    } else if is_one_cycle && !open.is_empty() && mapping.is_none_or(|own| own.clashes.is_empty()) {
        let free = unhindered(&setup.netlist, &setup.held_nets(&options.held), &setup.limits)?;
        redundant.extend(open.extract_if(.., |at| match fault(setup, *at).line {
            Line::Stem(net) => free[net.index()],
            Line::Pin { reader, .. } => {
                setup.netlist[reader].gate.is_logic() && free[reader.index()]
            }
            Line::Output(_) => false,
        }));
    }
    if !open.is_empty() {
        let faults = Vec::from_iter(open.iter().map(|&at| fault(setup, at)));
        let all_access = AllAccess::new(&setup.netlist, &faults)?;
        let proved = setup
            .without_netlist(context.design, |_| all_access.prove(options, context.session))?;
        redundant.extend(proved.into_iter().map(|at| open[at]));
    }
    redundant.into_iter().for_each(|at| status[at] = Status::Redundant);
    Ok(())
}

/// For each net, whether the constraints of a one-cycle test can cost its faults no test.
///
/// A net is *clean* if no held pin and no unknown value reaches it. A fault on a clean net shows
/// only by changing a clean net that is observed, or read by something not clean. If each such net
/// that it reaches is copied to a response, through gates that the held pins alone keep open, then
/// any test for the fault is still one with those pins at their levels.
fn unhindered(
    netlist: &Netlist,
    held: &[(NetId, bool)],
    limits: &TesterLimits,
) -> Result<Vec<bool>> {
    let (order, nets) = (netlist.evaluation_order()?, netlist.nets.len());
    // A tie counts as unknown here, as a fault may undo it.
    let (mut levels, mut clean) = (vec![Logic::X; nets], vec![true; nets]);
    let unscanned = || netlist.flops.iter().filter(|flop| !flop.scanned).map(|flop| flop.net);
    unscanned().chain(limits.undriven.iter().copied()).for_each(|net| clean[net.index()] = false);
    for &(net, level) in held {
        (levels[net.index()], clean[net.index()]) = (level.into(), false);
    }
    for &net in &order {
        let (gate, fanin) = (netlist[net].gate, &netlist[net].fanin);
        if gate.is_logic() && !fanin.iter().all(|source| clean[source.index()]) {
            levels[net.index()] = gate.evaluate(fanin.iter().map(|source| levels[source.index()]));
            clean[net.index()] = false;
        }
        clean[net.index()] &= gate != Gate::Unknown;
    }
    let (mut copied, mut leaves) = (vec![false; nets], vec![false; nets]);
    for (column, net) in netlist.observed().enumerate() {
        match limits.masked.binary_search(&column) {
            Ok(_) => leaves[net.index()] = true,
            Err(_) => copied[net.index()] = true,
        }
    }
    unscanned().for_each(|flop| leaves[netlist[flop].fanin[0].index()] = true);
    let mut free = clean.clone();
    for &net in order.iter().rev() {
        let (at, fanin) = (net.index(), &netlist[net].fanin);
        free[at] &= copied[at] || !leaves[at];
        if !netlist[net].gate.is_logic() {
            continue;
        }
        let mut open = fanin.iter().filter(|source| levels[source.index()] == Logic::X);
        if copied[at]
            && levels[at] == Logic::X
            && let (Some(source), None) = (open.next(), open.next())
        {
            copied[source.index()] = true;
        }
        for source in fanin {
            match clean[at] {
                true => free[source.index()] &= free[at],
                false => leaves[source.index()] = true,
            }
        }
    }
    Ok(free)
}
