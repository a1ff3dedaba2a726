//! The `atpg` pass.

use super::sequential;
use crate::grade::coverage;
use crate::setup::scan::{self as setup, Setup};
use kensa_core::shard::{self, Finding, Findings, Share};
use kensa_core::{Context, Error, Result, Session, Shard};
use kensa_engine::atpg::{self, Effort, Fill, Options, TestSet};
use kensa_engine::{Circuit, Simulator, Status, Target, View};
use kensa_model::{Fault, Launch, ParamKind, Params, PassSpec, Report, percent, row};
use std::sync::Arc;

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("atpg", "Generate a small test set that detects every testable fault")
        .help(
            "Each fault ends detected, or proved to have no test: `redundant` if it has none however \
             the circuit is driven, `untestable` if only held pins, unknown values or the launch \
             scheme rule its tests out. A fault is `aborted` only when `conflicts` runs out.\n\n\
             Effort buys fewer patterns, never coverage. At high effort `lower_bound` counts faults \
             no two of which share a test, so no complete set can be smaller.",
        )
        .needs("netlist")
        .may_make("netlist")
        .may_make("patterns")
        .may_make("sequence");
    sequential::atpg_params(setup::shared_params(search_params(spec)))
}

/// Adds the parameters that [`options`] reads.
pub fn search_params(spec: PassSpec) -> PassSpec {
    spec.param(
        "effort",
        ParamKind::choice(&["fast", "default", "high"]),
        "default",
        "How long to work on making the set small.",
    )
    .param(
        "detections",
        ParamKind::integer(1..=1000),
        "1",
        "Detect each fault by this many distinct patterns, where it has so many.",
    )
    .param(
        "fill",
        ParamKind::choice(&["random", "0", "1", "adjacent", "x"]),
        "random",
        "What goes in the inputs that a pattern does not need; x leaves test cubes.",
    )
    .optional(
        "conflicts",
        ParamKind::integer(0..=i64::from(i32::MAX)),
        "Abort a fault after this many conflicts of the solver.",
    )
}

/// The generator's options under a pass's parameters.
pub fn options(params: &Params, session: &Session) -> Result<Options> {
    let mut options = Options::default();
    options.effort = match params.text("effort") {
        Some("fast") => Effort::Fast,
        Some("high") => Effort::High,
        _ => Effort::Default,
    };
    options.fill = match params.text("fill") {
        Some("0") => Fill::Zero,
        Some("1") => Fill::One,
        Some("adjacent") => Fill::Adjacent,
        Some("x") => Fill::None,
        _ => Fill::Random,
    };
    options.detections = params.optional("detections")?.unwrap_or(1);
    options.conflicts = params.optional("conflicts")?;
    options.seed = session.seed;
    options.sat = session.sat.clone();
    Ok(options)
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let mut options = options(context.params, context.session)?;
    if setup::is_sequential(context)? {
        if options.detections > 1 || options.fill != Fill::Random {
            return Err(Error::Usage("`detections` and `fill` need scan=auto or scan=full".into()));
        }
        setup::refuse_shards(context)?;
        return sequential::atpg(context);
    }
    setup::apply_scan(context)?;
    let setup = Setup::new(context, &Setup::view_for_new_patterns(context)?)?;
    options.held = setup.held(context)?;
    let set = match &context.session.share {
        Share::Whole => generate(context, &setup, &setup.targets, setup.list.faults(), &options)?,
        &Share::Part(shard) => return run_shard(context, &setup, options, shard),
        Share::Joined(parts) => join(context, &setup, &options, parts)?,
    };
    let report = describe(context, &setup, &options, &set)?;
    context.design.set(setup.patterns(set.stimuli, context.session)?);
    Ok(report)
}

fn generate(
    context: &Context<'_>,
    setup: &Setup,
    targets: &[Target],
    faults: &[Fault],
    options: &Options,
) -> Result<TestSet> {
    let mut set = atpg::generate(&setup.circuit, targets, options, &context.session.control)?;
    mark_redundant(context, setup, faults, options.clone(), &mut set.status)?;
    Ok(set)
}

fn run_shard(
    context: &mut Context<'_>,
    setup: &Setup,
    mut options: Options,
    shard: Shard,
) -> Result<Report> {
    // Merging rebuilds the patterns, and fills them.
    (options.fill, options.effort) = (Fill::Random, Effort::Fast);
    let own =
        shard.positions(setup.targets.len()).map(|at| (setup.targets[at], setup.list.faults()[at]));
    let (targets, faults): (Vec<_>, Vec<_>) = own.unzip();
    let set = generate(context, setup, &targets, &faults, &options)?;
    let findings = set.status.iter().map(|status| match status {
        Status::Detected => Finding::Detected,
        Status::Redundant => Finding::Redundant,
        Status::Untestable => Finding::Untestable,
        Status::Undetected | Status::Aborted => Finding::Aborted,
    });
    let report = shard::keep(context, "atpg", shard, findings.collect(), Some(set.stimuli.clone()));
    Ok(with_counts(report, &set))
}

fn join(
    context: &Context<'_>,
    setup: &Setup,
    options: &Options,
    parts: &[Arc<Findings>],
) -> Result<TestSet> {
    let status = shard::gather(parts, setup.targets.len(), |finding| match finding {
        Finding::Detected => Some(Status::Detected),
        Finding::Redundant => Some(Status::Redundant),
        Finding::Untestable => Some(Status::Untestable),
        Finding::Aborted => Some(Status::Aborted),
        Finding::Simulated(..) => None,
    })?;
    let sets = parts
        .iter()
        .map(|part| part.stimuli.as_ref().filter(|it| it.width() == setup.circuit.width()));
    let sets: Vec<_> = sets.collect::<Option<_>>().ok_or_else(shard::misfit)?;
    Ok(atpg::merge(
        &setup.circuit,
        &setup.targets,
        &status,
        &sets,
        options,
        &context.session.control,
    )?)
}

fn with_counts(report: Report, set: &TestSet) -> Report {
    let count = |status| set.status.iter().filter(|&&other| other == status).count();
    report
        .metric("faults", set.status.len())
        .metric("detected", count(Status::Detected))
        .metric("redundant", count(Status::Redundant))
        .metric("untestable", count(Status::Untestable))
        .metric("aborted", count(Status::Aborted))
        .metric("patterns", set.stimuli.len())
}

fn describe(
    context: &Context<'_>,
    setup: &Setup,
    options: &Options,
    set: &TestSet,
) -> Result<Report> {
    let control = &context.session.control;
    let (faults, patterns) = (setup.targets.len(), set.stimuli.len());
    let count = |status| set.status.iter().filter(|&&other| other == status).count();
    let mut report = with_counts(Report::new(), set);
    if let Some(independent) = &set.independent {
        report = report.metric("lower_bound", independent.len());
    }
    if options.detections > 1 {
        let full = set.detections.iter().filter(|&&count| count == options.detections).count();
        report = report.metric("fully_detected", full);
    }
    if options.fill == Fill::None {
        let free = set.stimuli.unknown().iter().map(|word| u64::from(word.count_ones())).sum();
        report = report
            .metric("unfilled_percent", percent(free, (patterns * set.stimuli.width()) as u64));
    }
    let first =
        Simulator::new(&setup.circuit, control).first_detections(&setup.targets, &set.stimuli)?;
    let missed = setup
        .list
        .faults()
        .iter()
        .zip(&set.status)
        .filter(|(_, status)| **status != Status::Detected);
    let rows = missed
        .map(|(&fault, status)| row![setup.name(fault), format!("{status:?}").to_lowercase()]);
    let report = report
        .metric("coverage", percent(count(Status::Detected) as u64, faults as u64))
        .metric("efficiency", percent((faults - count(Status::Aborted)) as u64, faults as u64))
        .table("undetected", &["fault", "status"], rows)
        .series(
            "coverage",
            ("patterns", "coverage (%)"),
            setup::curve(&setup::new_detections(&first, patterns), faults),
        );
    Ok(coverage::describe_launch(
        report,
        &setup.netlist,
        &setup.list,
        &set.status,
        setup.circuit.launch(),
    ))
}

/// Tells the faults that have no test at all from those that the constraints leave without one.
fn mark_redundant(
    context: &Context<'_>,
    setup: &Setup,
    faults: &[Fault],
    mut options: Options,
    status: &mut [Status],
) -> Result<()> {
    let netlist = &setup.netlist;
    let open: Vec<usize> =
        (0..status.len()).filter(|&at| status[at] == Status::Untestable).collect();
    let unconstrained = options.held.is_empty()
        && setup.circuit.launch() == Launch::None
        && !setup.circuit.has_unknowns()
        && netlist.flops.iter().all(|flop| flop.scanned);
    let redundant = if unconstrained || open.is_empty() {
        vec![true; open.len()]
    } else {
        let mut view = View::default();
        view.all_access = true;
        options.held.clear();
        let circuit = Circuit::new(netlist, &view)?;
        let targets: Vec<_> = open.iter().map(|&at| circuit.target(netlist, faults[at])).collect();
        atpg::prove_untestable(&circuit, &targets, &options, &context.session.control)?
    };
    open.into_iter()
        .zip(redundant)
        .filter(|&(_, redundant)| redundant)
        .for_each(|(at, _)| status[at] = Status::Redundant);
    Ok(())
}
