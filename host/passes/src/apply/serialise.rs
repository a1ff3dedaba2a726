//! The `serialise` pass: from a row for each capture to a row for each clock cycle at the pins.

use kensa_core::{Context, Error, Result};
use kensa_model::scan::Mode;
use kensa_model::{Logic, NetId, Netlist, PassSpec, Report, Sequence, Vectors};
use rustc_hash::FxHashMap;

pub fn spec() -> PassSpec {
    PassSpec::new("serialise", "Add the scan shifts to a partial-scan sequence")
        .help(
            "The sequence then uses only the pins: before each of its cycles, the chains shift the \
             next state in and the last response out. The netlist needs its chains, with the other \
             flip-flops holding, as `scan-insert hold-unscanned` leaves it.",
        )
        .needs("netlist")
        .needs("sequence")
        .makes("sequence")
}

/// The pins while the chains shift.
fn shift_levels(netlist: &Netlist) -> Vec<(NetId, bool)> {
    let test = &netlist.annotations.test;
    let others = test.held.iter().filter(|held| test.shift.iter().all(|it| it.0 != held.0));
    others
        .chain(&test.shift)
        .copied()
        .chain(test.clocks.iter().map(|&clock| (clock, true)))
        .collect()
}

fn check(netlist: &Netlist, sequence: &Sequence) -> Result<()> {
    let test = &netlist.annotations.test;
    let (chained, shift) =
        (test.chained(), Mode::new(netlist, &netlist.evaluation_order()?, &shift_levels(netlist)));
    for flop in &netlist.flops {
        let on_chain = !test.ports.is_empty() && chained.contains(&flop.net);
        let holds = shift.source(netlist[flop.net].fanin[0]) == (flop.net, false);
        if flop.scanned != on_chain || !flop.scanned && !holds && !test.ports.is_empty() {
            return Err(Error::Usage(format!(
                "`{}` neither shifts nor holds; run `scan-insert hold-unscanned` before making the test",
                netlist[flop.net].name
            )));
        }
    }
    let fits = sequence.inputs.iter().eq(netlist.controlled().map(|net| &netlist[net].name))
        && sequence.outputs.iter().eq(netlist.observed_names());
    if !fits || sequence.responses.is_none() || !sequence.resets.is_empty() {
        return Err(Error::Usage(
            "the sequence needs a column for each scanned flip-flop, its responses, and no resets; make it with `acyclic-atpg`".into(),
        ));
    }
    Ok(())
}

/// One bit of a shift: its step, its pin, the column of its cell, and whether it is complemented.
struct Tap {
    step: usize,
    pin: usize,
    column: usize,
    inverted: bool,
}

/// The bits that go in, and those that come out, in a shift of `steps` cycles.
fn taps(netlist: &Netlist, places: &FxHashMap<NetId, usize>, steps: usize) -> [Vec<Tap>; 2] {
    let (test, [mut loads, mut unloads]) = (&netlist.annotations.test, [Vec::new(), Vec::new()]);
    for (chain, ports) in test.chains.iter().zip(&test.ports) {
        let whole = chain.cells.iter().fold(ports.inverted, |so_far, cell| so_far ^ cell.inverted);
        let mut inverted = false;
        for (at, cell) in chain.cells.iter().enumerate() {
            inverted ^= cell.inverted;
            let column = places[&cell.flop];
            loads.push(Tap { step: steps - 1 - at, pin: places[&ports.input], column, inverted });
            let (step, column) =
                (chain.cells.len() - 1 - at, column - netlist.inputs.len() + netlist.outputs.len());
            unloads.push(Tap { step, pin: ports.output, column, inverted: inverted ^ whole });
        }
    }
    [loads, unloads]
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let (netlist, given) = (context.design.get::<Netlist>()?, context.design.get::<Sequence>()?);
    check(&netlist, &given)?;
    let (test, captures) = (&netlist.annotations.test, given.stimuli.len());
    let steps = test.chains[..test.ports.len()].iter().map(|it| it.cells.len()).max().unwrap_or(0);
    let (inputs, outputs) = (netlist.inputs.len(), netlist.outputs.len());
    let cycles = (captures as u64 + 1) * (steps as u64 + 1);
    context.session.afford(cycles * (inputs + outputs) as u64, "the shifted sequence")?;
    let places: FxHashMap<NetId, usize> = netlist.controlled().zip(0..).collect();
    let mut shifting = vec![Logic::Zero; inputs];
    shift_levels(&netlist)
        .into_iter()
        .for_each(|(net, level)| shifting[places[&net]] = level.into());
    let ([loads, unloads], expected) =
        (taps(&netlist, &places, steps), given.responses.as_ref().expect("checked"));
    let (mut stimuli, mut responses) = (Vectors::new(inputs), Vectors::new(outputs));
    for row in 0..=captures {
        context.session.control.check()?;
        let (mut driven, mut seen) =
            (vec![shifting.clone(); steps], vec![vec![Logic::X; outputs]; steps]);
        for tap in loads.iter().filter(|_| row < captures) {
            driven[tap.step][tap.pin] = given.stimuli.get(row, tap.column) ^ tap.inverted.into();
        }
        for tap in unloads.iter().filter(|_| row > 0) {
            seen[tap.step][tap.pin] = expected.get(row - 1, tap.column) ^ tap.inverted.into();
        }
        driven.into_iter().for_each(|cycle| stimuli.push(cycle));
        seen.into_iter().for_each(|cycle| responses.push(cycle));
        if row < captures {
            stimuli.push(given.stimuli.row(row).take(inputs));
            responses.push(expected.row(row).take(outputs));
        }
    }
    let mut sequence =
        Sequence::new(given.inputs[..inputs].to_vec(), given.outputs[..outputs].to_vec(), stimuli);
    (sequence.responses, sequence.unknown_start) = (Some(responses), given.unknown_start);
    let report = Report::new()
        .metric("patterns", captures)
        .metric("longest_chain", steps)
        .metric("test_length", sequence.stimuli.len());
    context.design.set(sequence);
    Ok(report)
}
