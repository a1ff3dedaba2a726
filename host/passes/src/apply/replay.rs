//! Applies a sequence through the pins alone: the `replay` pass, and a testbench that does the same.

use crate::grade::coverage::{Coverage, Shape};
use crate::grade::{credit::Grades, redundancy, sequential::confirm};
use crate::setup::sequential::{self as setup, first_compared_detections};
use kensa_core::{Context, Design, Error, Result, Session};
use kensa_engine::sequential::{self, Machine, Start};
use kensa_engine::{Collapse, FaultList, Status};
use kensa_model::{
    Launch, Logic, Netlist, ParamKind, PassSpec, Report, Sequence, Vectors, percent, row,
};

pub fn spec() -> PassSpec {
    PassSpec::new("replay", "Apply a sequence through the pins, cycle by cycle, and grade it")
        .help(
            "No flip-flop is taken as scanned. The good circuit starts unknown; the pass fails if \
             it does not give a response that the sequence expects, and supplies the responses if \
             the sequence has none. Faulty circuits of plain gates start from the reset values, or else 0, since \
             one whose register never loads would stay unknown; only the responses that are \
             expected can show a fault. `redundant` counts the undetected \
             faults that full scan could not detect either. `-o replay=FILE.v` writes a testbench.",
        )
        .needs("netlist")
        .needs("sequence")
        .may_make("sequence")
        .may_make("graded-faults")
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
    let report =
        Report::new().metric("test_length", sequence.stimuli.len()).metric("compared", compared);
    if sequence.responses.is_none() {
        sequence.outputs = netlist.observed_names().map(String::from).collect();
        (sequence.responses, sequence.unknown_start) = (Some(found), true);
        context.design.set(sequence.clone());
    }
    if context.params.get("grade")? {
        grade(report, &netlist, &sequence, context)
    } else {
        Ok(report)
    }
}

/// `model` is the netlist at its pins, and `sequence` has responses.
fn grade(
    report: Report,
    model: &Netlist,
    sequence: &Sequence,
    context: &mut Context<'_>,
) -> Result<Report> {
    let (netlist, session) = (context.design.get::<Netlist>()?, context.session);
    let list = FaultList::new(model, Collapse::Gates)?;
    let faults = list.faults();
    session.afford(
        faults.len() as u64 * model.flops.len() as u64,
        "the states of the faulty machines",
    )?;
    let test = (sequence, sequence.responses.as_ref().expect("they were supplied"));
    let start = if model.annotations.mapping.is_some() { Start::Unknown } else { Start::Zero };
    if start == Start::Zero && !model.flops.is_empty() {
        session.note("faulty circuits are taken to start from their reset values, or else 0; `fault-sim` assumes nothing");
    }
    let first = first_compared_detections(model, start, faults, test, session)?;
    let mut grades = Grades::simulated(&netlist, &list, Launch::None, first)?;
    confirm(&mut grades, sequence, context)?;
    redundancy::mark(&mut grades, model, session)?;
    let (all, missed) = (faults.len(), grades.count(Status::Undetected));
    let detected = grades.count(Status::Detected);
    let rows = (0..all).filter(|&class| grades.status[class] == Status::Undetected);
    let report = report
        .metric("faults", all)
        .metric("detected", detected)
        .metric("redundant", grades.count(Status::Redundant))
        .metric("missed", missed)
        .metric("coverage", percent(detected as u64, all as u64))
        .metric("efficiency", percent((all - missed) as u64, all as u64))
        .table("missed", &["index", "fault"], rows.map(|at| row![at, faults[at].name(model)]));
    let shape = Shape { model, held: &[], is_sequential: true, length: sequence.stimuli.len() };
    Ok(Coverage::new(grades, &shape).report(report, true, context))
}
