//! The side of `atpg` that works over several clock cycles.

use crate::grade::coverage;
use crate::setup::sequential::{Setup, start_param};
use kensa_core::{Context, Result};
use kensa_engine::Status;
use kensa_engine::atpg::Effort;
use kensa_engine::sequential::{self, Options};
use kensa_model::{ParamKind, PassSpec, Report, percent};

/// Adds the parameters that only sequential test generation has.
pub fn atpg_params(spec: PassSpec) -> PassSpec {
    start_param(spec).optional(
        "frames",
        ParamKind::integer(1..=10_000),
        "With scan=none or partial, abort a fault that has no test of this many cycles; by \
         default 16, or two rounds of a synthesised controller.",
    )
}

/// `atpg scan=none` and `atpg scan=partial`.
pub fn atpg(context: &mut Context<'_>) -> Result<Report> {
    let setup = Setup::new(context, None)?;
    let mut options = Options::default();
    options.effort = match context.params.text("effort") {
        Some("fast") => Effort::Fast,
        Some("high") => Effort::High,
        _ => Effort::Default,
    };
    options.conflicts = context.params.optional("conflicts")?;
    options.frames = context.params.optional("frames")?;
    (options.seed, options.sat) = (context.session.seed, context.session.sat.clone());
    let (faults, control) = (setup.list.faults(), &context.session.control);
    let made = sequential::generate(&setup.machine, &setup.netlist, faults, &options, control)?;
    let count = |status| made.status.iter().filter(|&&other| other == status).count() as u64;
    if count(Status::Detected) * 2 < count(Status::Aborted) && !setup.machine.starts_known() {
        context
            .session
            .note("the state at the start is unknown; if the circuit has a reset, try start=zero");
    }
    let report = setup
        .report(&made.status, &made.sequence)
        .metric("redundant", count(Status::Redundant))
        .metric("untestable", count(Status::Untestable))
        .metric("aborted", count(Status::Aborted))
        .metric(
            "efficiency",
            percent(faults.len() as u64 - count(Status::Aborted), faults.len() as u64),
        );
    let sequence = setup.complete(made.sequence, context)?;
    context.design.set(sequence);
    Ok(coverage::describe(report, &setup.netlist, &setup.list, &made.status))
}
