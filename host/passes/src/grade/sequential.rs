//! The side of `fault-sim` that works over several clock cycles.

use super::coverage::{Coverage, Shape};
use super::credit::{Evidence, Grades};
use super::fault_sim::with_counts;
use crate::apply::program::protocol;
use crate::setup::sequential::{
    Setup, columns, first_compared_detections, in_order, with_responses,
};
use kensa_core::{Context, Error, Result};
use kensa_engine::Status;
use kensa_engine::sequential::Start;
use kensa_model::{Launch, Logic, Netlist, Report, Rng, Sequence, Vectors};
use kensa_program::Program;

/// `fault-sim scan=none` and `scan=partial`, and `fault-sim` of a design that has only a sequence.
pub fn fault_sim(context: &mut Context<'_>) -> Result<Report> {
    let random: Option<usize> = context.params.optional("random")?;
    let given = context.design.find::<Sequence>().filter(|_| random.is_none());
    if context.params.text("drop") == Some("false")
        || context.params.text("model") == Some("transition")
    {
        return Err(Error::Usage("drop=false and transition faults need scan patterns".into()));
    }
    let setup = Setup::new(context, given.as_deref())?;
    let sequence = match (random, &given) {
        (Some(cycles), _) => random_sequence(&setup, cycles, context)?,
        (_, Some(given)) => in_order(given, &setup.input_names())?,
        _ => {
            return Err(Error::Usage("without full scan, give a .seq file or set `random`".into()));
        }
    };
    let (netlist, session) = (context.design.get::<Netlist>()?, context.session);
    let simulated = setup.complete(sequence, context)?;
    let compared = given.as_deref().and_then(|given| compared(given, &simulated));
    let expected = compared.as_ref().map(|(expected, _)| expected).or(simulated.responses.as_ref());
    let test = (&simulated, expected.expect("it was simulated"));
    let first =
        first_compared_detections(&setup.netlist, setup.start, setup.list.faults(), test, session)?;
    let mut grades = Grades::simulated(&netlist, &setup.list, Launch::None, first)?;
    let program = Program::from_sequence(&netlist, &protocol(context.design), &simulated).ok();
    let program = program.as_ref().filter(|_| setup.start != Start::Zero);
    grades.confirm(Evidence::own(program, true), Status::Undetected, session)?;

    let length = simulated.stimuli.len();
    let mut report =
        Report::new().metric("patterns", length).metric("resets", simulated.resets.len());
    report = with_counts(report, &grades);
    if let Some((_, count)) = compared {
        report = report.metric("mismatches", count);
        if count > 0 {
            session
                .warn(&format!("{count} cycles expect responses that the netlist does not give"));
        }
    }
    if given.is_none() {
        context.design.set(simulated);
    }
    let shape = Shape { model: &setup.untied, held: &setup.held, is_sequential: true, length };
    Ok(Coverage::new(grades, &shape).report(report, true, context))
}

/// Lets the virtual tester decide on the faults of the clocks and resets, where there are cells.
pub fn confirm(grades: &mut Grades<'_>, sequence: &Sequence, context: &Context<'_>) -> Result<()> {
    let (netlist, session) = (grades.netlist, context.session);
    let program = netlist.annotations.mapping.as_ref().and_then(|_| {
        let sequence = with_responses(netlist, sequence, session).ok()?;
        Program::from_sequence(netlist, &protocol(context.design), &sequence).ok()
    });
    grades.confirm(Evidence::own(program.as_ref(), true), Status::Undetected, session)
}

fn random_sequence(setup: &Setup, cycles: usize, context: &Context<'_>) -> Result<Sequence> {
    let columns = setup.machine.columns() + setup.netlist.observed().count();
    context
        .session
        .afford(cycles as u64 * (columns as u64 / 4 + 1), &format!("{cycles} random cycles"))?;
    let stimuli =
        Vectors::random(setup.machine.columns(), cycles, &mut Rng::new(context.session.seed));
    Ok(Sequence::new(Vec::new(), Vec::new(), stimuli))
}

/// The simulated responses that `given` compares too, and the number of cycles in which it expects
/// a value that the netlist does not give, or leaves unknown.
fn compared(given: &Sequence, simulated: &Sequence) -> Option<(Vectors, usize)> {
    let (expected, found) = (given.responses.as_ref()?, simulated.responses.as_ref()?);
    let places = columns(&given.outputs, &simulated.outputs)?;
    let mut wrong = 0;
    let rows = (0..expected.len()).map(|row| {
        let (mut kept, mut is_wrong) = (vec![Logic::X; found.width()], false);
        for (value, &column) in
            expected.row(row).zip(&places).filter(|(value, _)| *value != Logic::X)
        {
            if value == found.get(row, column) { kept[column] = value } else { is_wrong = true }
        }
        wrong += usize::from(is_wrong);
        kept
    });
    Some((Vectors::from_rows(found.width(), rows), wrong))
}
