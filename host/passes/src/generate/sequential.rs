//! The side of `atpg` that works over several clock cycles.

use super::atpg::with_shares;
use super::proof::{self, Proof};
use crate::grade::coverage::{Coverage, Shape};
use crate::grade::credit::{Evidence, Grades};
use crate::setup::sequential::{Setup, first_compared_detections, start_param};
use kensa_core::{Context, Result};
use kensa_engine::Status;
use kensa_engine::atpg::Effort;
use kensa_engine::sequential::{self, Options, Start, TestSequence};
use kensa_model::{Launch, Netlist, ParamKind, PassSpec, Report};
use std::time::Duration;

/// Adds the parameters that only sequential test generation has.
pub fn atpg_params(spec: PassSpec) -> PassSpec {
    start_param(spec).optional(
        "frames",
        ParamKind::integer(1..=10_000),
        "With scan=none or partial, seek no test of more cycles for a fault. By default the solver \
         takes 16, or two rounds of a synthesised controller, and simulation 10,000.",
    )
}

/// Runs the generator, and says what held it back.
fn generate(setup: &Setup, limit: Option<u64>, context: &Context<'_>) -> Result<TestSequence> {
    let mut options = Options::default();
    options.effort = match context.params.text("effort") {
        Some("fast") => Effort::Fast,
        Some("high") => Effort::High,
        _ => Effort::Default,
    };
    options.conflicts = context.params.optional("conflicts")?;
    options.frames = context.params.optional("frames")?;
    options.time_limit = limit.map(Duration::from_secs);
    (options.seed, options.sat) = (context.session.seed, context.session.sat.clone());
    let (faults, control) = (setup.list.faults(), &context.session.control);
    let mut made = sequential::generate(&setup.machine, &setup.netlist, faults, &options, control)?;
    let count = |status| made.status.iter().filter(|&&other| other == status).count();
    let missed = count(Status::Aborted) + count(Status::Untestable);
    if let Some(seconds) = limit.filter(|_| made.timed_out) {
        context.session.warn(&format!(
            "the time limit of {seconds} s ended the search, with {} faults aborted; another run \
             may give another sequence",
            count(Status::Aborted)
        ));
    } else if count(Status::Detected) * 2 < missed && !setup.machine.starts_known() {
        context
            .session
            .note("the state at the start is unknown; if the circuit has a reset, try start=zero");
    }
    // With pins tied, a proof says nothing of the chip in its other modes.
    if !setup.held.is_empty() {
        let proved = made.status.iter_mut().filter(|status| **status == Status::Redundant);
        proved.for_each(|status| *status = Status::Untestable);
    }
    Ok(made)
}

/// `atpg scan=none` and `atpg scan=partial`.
pub fn atpg(context: &mut Context<'_>) -> Result<Report> {
    let (setup, limit) = (Setup::new(context, None)?, context.params.optional("time-limit")?);
    let (made, faults) = (generate(&setup, limit, context)?, setup.list.faults());
    let mut sequence = setup.complete(made.sequence, context)?;
    let netlist = context.design.get::<Netlist>()?;
    // A start that no pin brings about is the user's own assumption, which no tester shares.
    let is_assumed = setup.start == Start::Zero;
    let proof = if is_assumed {
        Proof::default()
    } else {
        proof::of_sequence(&netlist, &mut sequence, context)?
    };
    let expected = sequence.responses.clone().unwrap_or_default();
    let first = first_compared_detections(
        &setup.netlist,
        setup.start,
        faults,
        (&sequence, &expected),
        context.session,
    )?;
    let mut grades = Grades::new(&netlist, &setup.list, Launch::None, made.status, first)?;
    grades.withdraw_masked();
    let evidence = Evidence::own(proof.program.as_deref(), proof.shifts);
    grades.confirm(evidence, Status::Untestable, context.session)?;

    let length = sequence.stimuli.len();
    let coverage = Coverage::new(
        grades,
        &Shape { model: &setup.untied, held: &setup.held, is_sequential: true, length },
    );
    let mut report =
        Report::new().metric("patterns", length).metric("resets", sequence.resets.len());
    let (cycles, bits) = proof.program.as_ref().map_or(
        (
            (length + sequence.resets.len()) as u64,
            (length * (sequence.inputs.len() + sequence.outputs.len())) as u64,
        ),
        |program| (program.cycles(), program.bits()),
    );
    report = with_shares(
        report.metric("tester_cycles", cycles).metric("tester_bits", bits),
        &coverage.grades.status,
    );
    if limit.is_some() {
        report = report.metric("timed_out", made.timed_out);
    }
    context.design.set(sequence);
    let report = coverage.report(report, true, context);
    proof.remember(context.design)?;
    Ok(report)
}
