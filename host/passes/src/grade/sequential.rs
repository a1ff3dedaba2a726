//! The side of `fault-sim` that works over several clock cycles.

use super::coverage;
use crate::setup::sequential::Setup;
use kensa_core::{Context, Error, Result};
use kensa_engine::{Status, sequential};
use kensa_model::{Logic, Report, Rng, Sequence, Vectors, percent};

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
        (_, Some(given)) => in_netlist_order(given, &setup)?,
        _ => {
            return Err(Error::Usage("without full scan, give a .seq file or set `random`".into()));
        }
    };
    let (faults, control) = (setup.list.faults(), &context.session.control);
    let first =
        sequential::first_detections(&setup.machine, &setup.netlist, faults, &sequence, control)?;
    let status: Vec<Status> =
        first.iter().map(|it| it.map_or(Status::Undetected, |_| Status::Detected)).collect();
    let mut cycles: Vec<u32> = first.into_iter().flatten().collect();
    cycles.sort_unstable();
    let curve = cycles.chunk_by(|a, b| a == b).scan(0, |detected, same| {
        *detected += same.len() as u64;
        Some((f64::from(same[0] + 1), percent(*detected, faults.len() as u64)))
    });
    let mut report =
        setup.report(&status, &sequence).series("coverage", ("cycles", "coverage (%)"), curve);
    let simulated = setup.complete(sequence, context)?;
    match given {
        None => context.design.set(simulated),
        Some(given) => {
            if let Some(count) = mismatches(&given, &simulated) {
                report = report.metric("mismatches", count);
                if count > 0 {
                    context.session.warn(&format!(
                        "{count} cycles expect responses that the netlist does not give"
                    ));
                }
            }
        }
    }
    Ok(coverage::describe(report, &setup.netlist, &setup.list, &status))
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

/// For each of `wanted`, its column among `given`: by name if all are there, and else by position.
fn columns(wanted: &[String], given: &[String]) -> Option<Vec<usize>> {
    let places: rustc_hash::FxHashMap<&String, usize> = given.iter().zip(0..).collect();
    let named: Option<Vec<usize>> = wanted.iter().map(|name| places.get(name).copied()).collect();
    let by_position = (wanted.len() == given.len()).then(|| (0..given.len()).collect());
    named.filter(|_| places.len() == given.len()).or(by_position)
}

fn in_netlist_order(given: &Sequence, setup: &Setup) -> Result<Sequence> {
    let (names, mut sequence) = (setup.input_names(), given.clone());
    let order = columns(&names, &given.inputs).filter(|it| it.len() == given.inputs.len());
    let order = order.ok_or_else(|| {
        let (has, needs) = (given.inputs.len(), names.len());
        Error::Usage(format!(
            "the sequence has {has} columns and the netlist needs {needs}; check `scan`"
        ))
    })?;
    sequence.stimuli = given.stimuli.select_columns(&order);
    Ok(sequence)
}

/// The cycles that expect a value which the netlist does not give, or leaves unknown.
fn mismatches(given: &Sequence, simulated: &Sequence) -> Option<usize> {
    let expected = given.responses.as_ref()?;
    let found =
        simulated.responses.as_ref()?.select_columns(&columns(&given.outputs, &simulated.outputs)?);
    let wrong =
        |&row: &usize| expected.row(row).zip(found.row(row)).any(|(a, b)| a != Logic::X && a != b);
    Some((0..expected.len()).filter(wrong).count())
}
