//! The `atpg` pass.

use super::top_up::Kept;
use super::{buses, longer, proof, pulses, redundancy, sequential};
use crate::apply::program::{depth_param, protocol};
use crate::grade::conditional::{self, Verdicts};
use crate::grade::coverage::{Coverage, Shape, share};
use crate::grade::credit::{Evidence, Grades};
use crate::setup::scan::{self as setup, Setup};
use kensa_core::shard::{self, Finding, Findings, Share};
use kensa_core::{Context, Error, Result, Session, Shard, release_memory};
use kensa_engine::Status;
use kensa_engine::atpg::{self, Effort, Fill, Options, TestSet, TimeLimit};
use kensa_model::{LongPatterns, ParamKind, Params, PassSpec, Patterns, Report, percent};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("atpg", "Generate a small test set that detects every testable fault")
        .help(
            "Each fault ends detected, or proved to have no test: `redundant` if it has none however \
             the circuit is driven, `untestable` if only held pins, unknown values or the launch \
             scheme rule its tests out. A fault is `aborted` when its search runs out of \
             conflicts, or the time limit comes first.\n\n\
             Effort buys fewer patterns, and more time for faults that resist every solver. At high \
             effort `lower_bound` counts faults no two of which share a test, so no complete set \
             can be smaller.",
        )
        .optional(
            "time-limit",
            ParamKind::integer(1..=10_000_000),
            "Stop searching after so many seconds, and finish the test with what there is.",
        )
        .param("top-up", ParamKind::Flag, "false", "Keep the design's patterns, and add tests for the faults that they miss.")
        .param(
            "slow-cycles",
            ParamKind::integer(0..=LongPatterns::MOST_SLOW_CYCLES as i64),
            "3",
            "The most cycles that a transition pattern may take before its launch, and after its capture, to set and read unscanned flip-flops.",
        )
        .needs("netlist")
        .may_make("netlist")
        .may_make("patterns")
        .may_make("sequence");
    sequential::atpg_params(depth_param(setup::shared_params(search_params(spec)), "sample"))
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
        "Abort a fault after this many conflicts of the solver. Unless it is set, 500,000 or fewer, by effort.",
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
        if options.detections > 1 || options.fill != Fill::Random || context.params.get("top-up")? {
            return Err(Error::Usage(
                "`detections`, `fill` and `top-up` need scan=auto or scan=full".into(),
            ));
        }
        setup::refuse_shards(context)?;
        return sequential::atpg(context);
    }
    let seconds = context.params.optional("time-limit")?;
    options.time_limit = seconds.map(|it| TimeLimit::at(Instant::now() + Duration::from_secs(it)));
    setup::apply_scan(context)?;
    let view = Setup::view_for_new_patterns(context)?;
    let mut setup = Setup::new(context, &view)?;
    options.held = setup.held(context)?;
    buses::forbid_contention(&mut setup, view, &options, context.session)?;
    let kept = Kept::new(&setup, &options, context)?;
    let mut set = match (&context.session.share, &kept) {
        (_, Some(kept)) => {
            kept.join(generate(context, &mut setup, Some(&kept.missed()), &options)?)
        }
        (Share::Whole, _) => generate(context, &mut setup, None, &options)?,
        (&Share::Part(shard), _) => return run_shard(context, &mut setup, options, shard),
        (Share::Joined(parts), _) => join(context, &setup, &options, parts)?,
    };
    let mut long = kept.as_ref().map_or(Vec::new(), Kept::longer);
    if setup.conditional.is_none() {
        pulses::add(&mut setup, &mut options, &mut set, context)?;
        longer::add(&setup, &options, &mut set.status, &mut long, context)?;
    }
    finish(context, setup, &options, (set, long), kept.as_ref())
}

/// A set for some classes of faults, or else for all.
fn generate(
    context: &Context<'_>,
    setup: &mut Setup,
    classes: Option<&[usize]>,
    options: &Options,
) -> Result<TestSet> {
    let mut set = setup.without_netlist(context.design, |Setup { circuit, targets, .. }| {
        let own = classes.map(|classes| Vec::from_iter(classes.iter().map(|&at| targets[at])));
        let targets = own.as_ref().unwrap_or(targets);
        Ok(atpg::generate(circuit, targets, options, &context.session.control)?)
    })?;
    let class = |at: usize| classes.map_or(at, |classes| classes[at]);
    if setup.conditional.is_none() {
        redundancy::mark(context, setup, class, options, &mut set.status)?;
    }
    Ok(set)
}

/// Adds whether the time limit cut the run short, if there is one.
fn with_time_limit(
    report: Report,
    options: &Options,
    status: &[Status],
    session: &Session,
) -> Report {
    let Some(limit) = &options.time_limit else { return report };
    match status.iter().filter(|&&status| status == Status::Aborted).count() {
        _ if !limit.is_reached() => {}
        0 => session.warn("the time limit ended the search; no fault is aborted, but a longer run may need fewer patterns or prove more faults redundant"),
        aborted => session.warn(&format!(
            "the time limit ended the search with {aborted} faults aborted; give these patterns to `atpg top-up` to go on"
        )),
    }
    report.metric("timed_out", limit.is_reached())
}

fn run_shard(
    context: &mut Context<'_>,
    setup: &mut Setup,
    mut options: Options,
    shard: Shard,
) -> Result<Report> {
    // Merging rebuilds the patterns and fills them, but tries no fault again.
    options.persistence = Some(options.effort);
    (options.fill, options.effort) = (Fill::Random, Effort::Fast);
    let classes = Vec::from_iter(shard.positions(setup.targets.len()));
    let set = generate(context, setup, Some(&classes), &options)?;
    let findings = set.status.iter().map(|status| match status {
        Status::Detected => Finding::Detected,
        Status::Redundant => Finding::Redundant,
        Status::Untestable => Finding::Untestable,
        Status::Undetected | Status::Aborted => Finding::Aborted,
    });
    let report = shard::keep(context, "atpg", shard, findings.collect(), Some(set.stimuli.clone()));
    let report = with_counts(report, &set.status).metric("patterns", set.stimuli.len());
    Ok(with_time_limit(report, &options, &set.status, context.session))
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
    let sets = parts.iter().map(|part| part.stimuli.as_ref());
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

/// Adds the counts of collapsed faults.
pub fn with_counts(report: Report, status: &[Status]) -> Report {
    let count = |wanted| status.iter().filter(|&&other| other == wanted).count();
    report
        .metric("faults", status.len())
        .metric("detected", count(Status::Detected))
        .metric("redundant", count(Status::Redundant))
        .metric("untestable", count(Status::Untestable))
        .metric("aborted", count(Status::Aborted))
}

/// Adds those counts, and the shares that follow from them.
pub fn with_shares(report: Report, status: &[Status]) -> Report {
    let count = |wanted| status.iter().filter(|&&other| other == wanted).count() as u64;
    let faults = status.len() as u64;
    with_counts(report, status)
        .metric("coverage", share(count(Status::Detected), faults))
        .metric("efficiency", share(faults - count(Status::Aborted), faults))
}

/// Puts the set to the virtual tester, grades what stands, and leaves it in the design.
fn finish(
    context: &mut Context<'_>,
    mut setup: Setup,
    options: &Options,
    (mut set, longer): (TestSet, Vec<LongPatterns>),
    kept: Option<&Kept>,
) -> Result<Report> {
    let (session, netlist) = (context.session, Arc::clone(&setup.netlist));
    let mut patterns: Patterns = setup.patterns(set.stimuli.clone(), session)?;
    patterns.longer = longer;
    let simulated = patterns.responses.clone().unwrap_or_default();
    kept.iter().for_each(|kept| _ = kept.keep_masks(&mut patterns));
    let proof = proof::of_patterns(&netlist, &mut patterns, context)?;
    let has_masks = proof.has_masks || kept.is_some();
    let stimuli = if has_masks { setup.mask(&patterns, &simulated)? } else { set.stimuli.clone() };
    let mut first = setup.first_detections(&stimuli, session)?;
    setup.grade_longer(&patterns, &mut first, session)?;
    let held = setup.held_nets(&options.held);
    // What follows compiles a circuit of its own.
    drop((setup.circuit, setup.targets));
    release_memory();
    if let Some(faults) = &setup.conditional {
        conditional::mark_redundant(&netlist, faults, &mut set.status, options, session)?;
        let (verdicts, length) =
            (Verdicts::new(faults, &first, Some(&set.status)), patterns.count());
        let report = proof.describe(Report::new().metric("patterns", length), &netlist, &patterns);
        let report = with_time_limit(
            with_shares(report, &verdicts.status),
            options,
            &verdicts.status,
            session,
        );
        context.design.set(patterns);
        let report = verdicts.report(
            kept.iter().fold(report, |own, kept| kept.describe(own)),
            length,
            context,
        );
        return proof.remember(context.design).map(|()| report);
    }
    let mut grades =
        Grades::new(&netlist, &setup.list, patterns.launch, set.status.clone(), first)?;
    grades.withdraw_masked();
    let sample =
        proof.program.as_ref().and_then(|_| grades.sample(&patterns, &protocol(context.design)));
    let shift_inputs = &setup::shift_inputs(context)?;
    let evidence = Evidence { shift_inputs, ..Evidence::own(sample.as_ref(), proof.shifts) };
    grades.confirm(evidence, Status::Untestable, session)?;

    let length = patterns.count();
    let coverage = Coverage::within(
        grades,
        &Shape { model: &netlist, held: &held, is_sequential: false, length },
        &setup.limits,
    );
    let report = proof.describe(Report::new().metric("patterns", length), &netlist, &patterns);
    let report = describe_set(with_shares(report, &coverage.grades.status), options, &set);
    let mut report = with_time_limit(report, options, &coverage.grades.status, session);
    if let Some(kept) = kept {
        report = kept.describe(report);
    }
    context.design.set(patterns);
    let report = coverage.report(report, true, context);
    proof.remember(context.design)?;
    Ok(report)
}

fn describe_set(mut report: Report, options: &Options, set: &TestSet) -> Report {
    if let Some(independent) = &set.independent {
        report = report.metric("lower_bound", independent.len());
    }
    if options.detections > 1 {
        let full = set.detections.iter().filter(|&&count| count == options.detections).count();
        report = report.metric("fully_detected", full);
    }
    if options.fill == Fill::None {
        let free = set.stimuli.unknown().iter().map(|word| u64::from(word.count_ones())).sum();
        let all = (set.stimuli.len() * set.stimuli.width()) as u64;
        report = report.metric("unfilled_percent", percent(free, all));
    }
    report
}
