//! Applies a sequence through the pins alone: the `replay` pass, and a testbench that does the same.

use crate::setup::sequential::{self as setup, first_compared_detections};
use kensa_core::{Context, Design, Error, Result, Session};
use kensa_engine::sequential::{self, Machine, Start};
use kensa_engine::{Circuit, Collapse, FaultList, View, atpg};
use kensa_model::{Logic, Netlist, ParamKind, PassSpec, Report, Sequence, Vectors, percent, row};

pub fn spec() -> PassSpec {
    PassSpec::new("replay", "Apply a sequence through the pins, cycle by cycle, and grade it")
        .help(
            "No flip-flop is taken as scanned. The good circuit starts unknown; the pass fails if \
             it does not give a response that the sequence expects, and supplies the responses if \
             the sequence has none. Faulty circuits start from the reset values, or else 0, since \
             one whose register never loads would stay unknown; only the responses that are \
             expected can show a fault. `redundant` counts the undetected \
             faults that full scan could not detect either. `-o replay=FILE.v` writes a testbench.",
        )
        .needs("netlist")
        .needs("sequence")
        .may_make("sequence")
        .param("grade", ParamKind::Flag, "true", "Also simulate the faults.")
}

/// The netlist without its scan marks, and a sequence that is checked to fit its pins.
fn at_pins(design: &Design, session: &Session) -> Result<(Netlist, Sequence)> {
    let (mut netlist, sequence) =
        (setup::at_pins(design, session)?, Sequence::clone(&*design.get()?));
    netlist.flops.iter_mut().for_each(|flop| flop.scanned = false);
    let fits = sequence.inputs.iter().eq(netlist.inputs.iter().map(|&net| &netlist[net].name))
        && (sequence.responses.is_none() || sequence.outputs.iter().eq(netlist.observed_names()));
    if !fits || !sequence.resets.is_empty() {
        return Err(Error::Usage(
            "the sequence must have no resets, and the netlist's pins as its columns; run `serialise` if it sets flip-flops".into(),
        ));
    }
    Ok((netlist, sequence))
}

fn respond(netlist: &Netlist, sequence: &Sequence, session: &Session) -> Result<Vectors> {
    Ok(sequential::respond(&Machine::new(netlist, Start::Unknown)?, sequence, &session.control)?)
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let (netlist, mut sequence) = at_pins(context.design, context.session)?;
    let found = respond(&netlist, &sequence, context.session)?;
    let expected = sequence.responses.as_ref().unwrap_or(&found);
    let mut compared = 0u64;
    for cycle in 0..expected.len() {
        for (pin, wanted) in expected.row(cycle).enumerate().filter(|it| it.1 != Logic::X) {
            compared += 1;
            if found.get(cycle, pin) != wanted {
                let (name, got) = (&netlist.outputs[pin].name, found.get(cycle, pin).to_char());
                let wanted = wanted.to_char();
                return Err(Error::Failed(format!(
                    "in cycle {cycle}, `{name}` is {got} and the sequence expects {wanted}"
                )));
            }
        }
    }
    let mut report =
        Report::new().metric("test_length", sequence.stimuli.len()).metric("compared", compared);
    if context.params.get("grade")? {
        report = grade(report, &netlist, (&sequence, expected), context.session)?;
    }
    if sequence.responses.is_none() {
        sequence.outputs = netlist.observed_names().map(String::from).collect();
        (sequence.responses, sequence.unknown_start) = (Some(found), true);
        context.design.set(sequence);
    }
    Ok(report)
}

fn grade(
    report: Report,
    netlist: &Netlist,
    test: (&Sequence, &Vectors),
    session: &Session,
) -> Result<Report> {
    let list = FaultList::new(netlist, Collapse::Gates)?;
    let faults = list.faults();
    session.afford(
        faults.len() as u64 * netlist.flops.len() as u64,
        "the states of the faulty machines",
    )?;
    let first = first_compared_detections(netlist, Start::Zero, faults, test, session)?;
    let open: Vec<usize> = (0..faults.len()).filter(|&at| first[at].is_none()).collect();
    let (mut view, mut options) = (View::default(), atpg::Options::default());
    (view.all_access, options.sat) = (true, session.sat.clone());
    let circuit = Circuit::new(netlist, &view)?;
    let targets = Vec::from_iter(open.iter().map(|&at| circuit.target(netlist, faults[at])));
    let redundant = atpg::prove_untestable(&circuit, &targets, &options, &session.control)?;
    let missed = Vec::from_iter(open.iter().zip(redundant).filter(|it| !it.1).map(|it| *it.0));
    let share = |lost: usize| percent((faults.len() - lost) as u64, faults.len() as u64);
    Ok(report
        .metric("faults", faults.len())
        .metric("detected", faults.len() - open.len())
        .metric("redundant", open.len() - missed.len())
        .metric("missed", missed.len())
        .metric("coverage", share(open.len()))
        .metric("efficiency", share(missed.len()))
        .table(
            "missed",
            &["index", "fault"],
            missed.iter().map(|&at| row![at, faults[at].name(netlist)]),
        ))
}
