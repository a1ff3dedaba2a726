//! Further transition patterns with slow cycles, for the faults that unscanned flip-flops keep from
//! two cycles.
//!
//! Where every flip-flop is scanned, more cycles reach nothing more: the state before the launch
//! could as well be loaded, and what the capture stores is seen at once.

use super::pulses::{has_chains, movable, safe, wanting};
use crate::setup::long;
use crate::setup::scan::{Setup, held_columns};
use kensa_core::{Context, Result};
use kensa_engine::atpg::{self, Effort, Options};
use kensa_engine::{Circuit, Status};
use kensa_model::{Launch, LongPatterns, NetId, Netlist, Patterns, Vectors};
use rustc_hash::FxHashMap;

/// About the memory that a cycle of one net takes in the generator.
const BYTES_A_NET: u64 = 200;

/// The most unscanned flip-flops that a value passes in a row, up to `limit`.
fn unscanned_depth(netlist: &Netlist, order: &[NetId], limit: usize) -> usize {
    let unscanned =
        Vec::from_iter(netlist.flops.iter().filter(|flop| !flop.scanned).map(|flop| flop.net));
    let (mut deep, mut depth) = (unscanned.clone(), 0);
    while !deep.is_empty() && depth < limit {
        let mut is_reached = vec![false; netlist.nets.len()];
        deep.iter().for_each(|flop| is_reached[flop.index()] = true);
        for &net in order.iter().filter(|&&net| netlist[net].gate.is_logic()) {
            is_reached[net.index()] =
                netlist[net].fanin.iter().any(|source| is_reached[source.index()]);
        }
        deep.retain(|&flop| is_reached[netlist[flop].fanin[0].index()]);
        depth += 1;
    }
    depth
}

/// Takes from `open` the classes that would have no test of two cycles under full scan either.
fn keep_hindered(
    setup: &Setup,
    held: &[(NetId, bool)],
    open: &mut Vec<usize>,
    options: &Options,
    context: &Context<'_>,
) -> Result<()> {
    let (mut netlist, mut options) = (Netlist::clone(&setup.netlist), options.clone());
    netlist.flops.iter_mut().for_each(|flop| flop.scanned = true);
    netlist.annotations.test.held.clear();
    options.held = held_columns(&netlist, Launch::Capture, held);
    let circuit = Circuit::new(&netlist, &Setup::view_for_new_patterns(context)?)?;
    let target = |&class: &usize| circuit.target(&netlist, setup.list.faults()[class]);
    let targets = Vec::from_iter(open.iter().map(target));
    let proved = atpg::prove_untestable(&circuit, &targets, &options, &context.session.control)?;
    let mut proved = proved.into_iter();
    open.retain(|_| proved.next() == Some(false));
    Ok(())
}

/// Patterns of one shape for the `open` classes, without those whose results hang on a race.
fn generate(
    setup: &Setup,
    (slow_cycles, held): ([usize; 2], &[(NetId, bool)]),
    open: &[usize],
    options: &Options,
    context: &Context<'_>,
) -> Result<LongPatterns> {
    let (netlist, session) = (&setup.netlist, context.session);
    let (mut view, mut options) = (Setup::view_for_new_patterns(context)?, options.clone());
    view.slow_cycles = slow_cycles;
    let levels = FxHashMap::from_iter(held.iter().copied());
    let columns = long::column_nets(netlist, slow_cycles).into_iter().enumerate();
    options.held = columns.filter_map(|(column, net)| Some((column, *levels.get(&net)?))).collect();
    let circuit = Circuit::new(netlist, &view)?;
    let target = |&class: &usize| circuit.target(netlist, setup.list.faults()[class]);
    let targets = Vec::from_iter(open.iter().map(target));
    let stimuli = atpg::generate(&circuit, &targets, &options, &session.control)?.stimuli;
    let long = setup.long_patterns(slow_cycles, stimuli, session)?;
    if long.stimuli.is_empty() || netlist.annotations.mapping.is_none() {
        return Ok(long);
    }
    let mut alone = Patterns::new(Launch::Capture, Vectors::new(setup.circuit.width()));
    alone.longer.push(long.clone());
    let rows = safe(netlist, &alone, context)?;
    if rows.len() < long.stimuli.len() {
        let count = long.stimuli.len() - rows.len();
        session.note(&format!(
            "leaving out {count} patterns with slow cycles: their results hang on a race"
        ));
    }
    let [stimuli, responses] =
        [long.stimuli, long.responses].map(|all| all.select_rows(rows.iter().copied()));
    Ok(LongPatterns::new(slow_cycles, stimuli, responses))
}

/// The slow cycles before and after to try, the fewest first. Where a cycle can go without its pulse,
/// a shape has those with fewer cycles in it.
fn shapes(depth: usize, can_wait: bool) -> Vec<[usize; 2]> {
    let all = (0..=depth).flat_map(|after| (0..=depth).map(move |before| [before, after]));
    let is_needed =
        |&[before, after]: &[usize; 2]| !can_wait || before == after || before * after == 0;
    let mut shapes = Vec::from_iter(all.skip(1).filter(is_needed));
    shapes.sort_by_key(|[before, after]| before + after);
    shapes
}

/// Takes from `open` the classes that `long` detects, and marks them in `status`.
fn credit(
    setup: &Setup,
    long: &LongPatterns,
    open: &mut Vec<usize>,
    status: &mut [Status],
    context: &Context<'_>,
) -> Result<()> {
    let mut first = setup.first_long_detections(long, open, context.session)?.into_iter();
    let detected = open.extract_if(.., |_| first.next().flatten().is_some());
    detected.for_each(|class| status[class] = Status::Detected);
    Ok(())
}

/// Adds such patterns to the `longer` ones that are kept, and marks in `status` what they detect.
pub fn add(
    setup: &Setup,
    options: &Options,
    status: &mut [Status],
    longer: &mut Vec<LongPatterns>,
    context: &Context<'_>,
) -> Result<()> {
    let (netlist, session) = (&*setup.netlist, context.session);
    for long in &*longer {
        let open = (0..status.len()).filter(|&class| status[class] != Status::Detected);
        credit(setup, long, &mut open.collect(), status, context)?;
    }
    if setup.circuit.launch() != Launch::Capture || !has_chains(netlist) {
        return Ok(());
    }
    let order = netlist.evaluation_order()?;
    let depth = unscanned_depth(netlist, &order, context.params.get("slow-cycles")?);
    let mut open = if depth == 0 { Vec::new() } else { wanting(setup, &order, status, context)? };
    if open.is_empty() {
        return Ok(());
    }
    let bytes = BYTES_A_NET * (2 + 2 * depth as u64) * netlist.nets.len() as u64;
    if netlist.annotations.mapping.as_ref().is_some_and(|mapping| !mapping.clashes.is_empty()) {
        session.note("no pattern has slow cycles, in which drivers could fight");
        return Ok(());
    } else if session.afford(bytes, "slow cycles").is_err() {
        session.note("no pattern has slow cycles, which would take too much memory");
        return Ok(());
    }
    let pins = movable(setup, &order, context)?;
    let mut held = [netlist.annotations.test.held.clone(), setup.asked_to_hold(context)?].concat();
    held.retain(|(net, _)| !pins.contains(net));
    // Most of these faults have no test, and their proofs would be dear in each shape again.
    let mut options = options.clone();
    (options.effort, options.detections) = (Effort::Fast, 1);
    keep_hindered(setup, &held, &mut open, &options, context)?;
    let kept = longer.len();
    let clocks = &netlist.annotations.test.clocks;
    let can_wait =
        netlist.annotations.mapping.is_some() && !held.iter().any(|(net, _)| clocks.contains(net));
    for shape in shapes(depth, can_wait) {
        if !open.is_empty() {
            let long = generate(setup, (shape, &held), &open, &options, context)?;
            credit(setup, &long, &mut open, status, context)?;
            longer.extend((!long.stimuli.is_empty()).then_some(long));
        }
    }
    let count: usize = longer[kept..].iter().map(|long| long.stimuli.len()).sum();
    if count > 0 {
        session.note(&format!(
            "the last {count} patterns take slow cycles to set and read unscanned flip-flops; slow-cycles=0 prevents that"
        ));
    }
    Ok(())
}
