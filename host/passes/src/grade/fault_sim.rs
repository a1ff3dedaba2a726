//! The `fault-sim` pass.

use super::conditional::Verdicts;
use super::coverage::{Coverage, Shape, share};
use super::credit::{Evidence, Grades};
use super::given::Given;
use super::sequential;
use crate::apply::{access, program::protocol};
use crate::setup::access::Through;
use crate::setup::limits;
use crate::setup::scan::{self as setup, Setup};
use crate::setup::sequential::start_param;
use kensa_core::shard::{self, Finding, Share};
use kensa_core::{Context, Error, Result};
use kensa_engine::{Simulator, Status, View, atpg};
use kensa_model::{Launch, Netlist, ParamKind, PassSpec, Patterns, Report, Rng, Vectors, row};
use std::sync::Arc;

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("fault-sim", "Grade patterns: coverage, its curve, and the faults they miss")
        .help(
            "Applies the patterns as they are. X is an unknown value, and a fault counts as detected \
             only where the good and the faulty response are both known. Patterns that came with \
             responses are checked against the netlist: `mismatches` counts those that differ, and only \
             a value that is compared can show a fault. A program read from STIL is also run on the \
             virtual tester, which grades whatever in it is more than a load and two cycles.\n\n\
             Transition patterns are graded for transition faults without further ado. Given stuck-at \
             patterns, model=transition applies each for two cycles with steady inputs.",
        )
        .needs("netlist")
        .needs_any(&["patterns", "sequence", "program"], Some("random"))
        .may_make("netlist").may_make("patterns").may_make("sequence")
        .optional("random", ParamKind::integer(1..=1_000_000_000), "Make this many random patterns, and grade those.")
        .param("drop", ParamKind::Flag, "true", "Stop simulating a fault once it is detected. Without, count every detection.");
    start_param(setup::shared_params(spec))
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let random: Option<usize> = context.params.optional("random")?;
    let has = |kind| context.design.has(kind);
    let is_program = random.is_none() && has("program") && !has("patterns") && !has("sequence");
    if !is_program && (setup::is_sequential(context)? || (random.is_none() && !has("patterns"))) {
        setup::refuse_shards(context)?;
        return sequential::fault_sim(context);
    }
    setup::apply_scan(context)?;
    if random.is_none()
        && let Some(patterns) = limits::fitted(context.design, context.session)?
    {
        context.design.set(patterns);
    }
    let (mut setup, mut patterns) = match random {
        Some(count) => random_patterns(context, count)?,
        None => given_patterns(context)?,
    };
    if patterns.encoded.is_some() {
        let mut confirmed = Patterns::clone(&patterns);
        if access::confirm(&setup.netlist, &mut confirmed, context)? {
            if context.design.find().is_some_and(|own| Arc::ptr_eq(&own, &patterns)) {
                context.design.set(confirmed.clone());
            }
            patterns = Arc::new(confirmed);
        }
    }
    let session = context.session;
    let is_compared = patterns.responses.is_some();
    let respond = |setup: &Setup, stimuli: &Vectors| {
        Simulator::new(&setup.circuit, &session.control).respond(stimuli)
    };
    let simulated =
        if is_compared { respond(&setup, &patterns.stimuli)? } else { Vectors::default() };
    let given = Given::check(&setup.netlist, &mut patterns, &simulated, context)?;
    let stimuli = setup.mask(&patterns, &simulated)?;
    let simulator = Simulator::new(&setup.circuit, &session.control);
    let dropping = context.params.get("drop")?;
    let results = match &session.share {
        Share::Whole => simulator.grade(&setup.targets, &stimuli, dropping)?,
        &Share::Part(shard) => {
            let own =
                Vec::from_iter(shard.positions(setup.targets.len()).map(|at| setup.targets[at]));
            let results = simulator.grade(&own, &stimuli, dropping)?;
            let detected = results.iter().filter(|(first, _)| first.is_some()).count();
            let findings =
                results.into_iter().map(|(first, count)| Finding::Simulated(first, count));
            let report = shard::keep(context, "fault-sim", shard, findings.collect(), None);
            return Ok(report.metric("detected", detected).metric("patterns", stimuli.len()));
        }
        Share::Joined(parts) => {
            shard::gather(parts, setup.targets.len(), |finding| match finding {
                Finding::Simulated(first, count) => {
                    let fits = first.is_none_or(|first| (first as usize) < stimuli.len());
                    (fits && count <= stimuli.len() as u64).then_some((first, count))
                }
                _ => None,
            })?
        }
    };
    describe(context, &setup, &patterns, given, &results)
}

/// Adds the counts of collapsed faults.
pub fn with_counts(report: Report, grades: &Grades<'_>) -> Report {
    with_status(report, &grades.status)
}

fn with_status(report: Report, status: &[Status]) -> Report {
    let (faults, detected) =
        (status.len(), status.iter().filter(|&&own| own == Status::Detected).count());
    report
        .metric("faults", faults)
        .metric("detected", detected)
        .metric("coverage", share(detected as u64, faults as u64))
}

/// Puts right the credit for faults on shift paths, enables, clocks and resets.
pub(super) fn confirm(
    grades: &mut Grades<'_>,
    patterns: &Patterns,
    given: &Given,
    context: &Context<'_>,
) -> Result<()> {
    let netlist = grades.netlist;
    let is_own = given.program.is_none() && !netlist.annotations.test.ports.is_empty();
    let sample = is_own.then(|| grades.sample(patterns, &protocol(context.design))).flatten();
    let program = given.program.as_deref().or(sample.as_ref());
    let own_inputs = setup::shift_inputs(context)?;
    let evidence = Evidence {
        program,
        shift_inputs: if is_own { &own_inputs } else { &given.shift_inputs },
        chains: given.chains,
        is_whole: given.is_whole,
    };
    grades.confirm(evidence, Status::Undetected, context.session)
}

fn describe(
    context: &mut Context<'_>,
    setup: &Setup,
    patterns: &Patterns,
    given: Given,
    results: &[(Option<u32>, u64)],
) -> Result<Report> {
    let (netlist, mut first) =
        (&*setup.netlist, Vec::from_iter(results.iter().map(|&(first, _)| first)));
    setup.grade_longer(patterns, &mut first, context.session)?;
    let length = given.program.as_ref().map_or(0, |it| it.patterns as usize).max(patterns.count());
    let detections = (!context.params.get::<bool>("drop")?)
        .then(|| results.iter().map(|&(_, count)| count).sum());
    if let Some(faults) = &setup.conditional {
        if !given.is_whole {
            context.session.warn("conditional faults get credit only from the part of the program that is plain loads and captures");
        }
        let verdicts = Verdicts::new(faults, &first, None);
        let report = summary((&verdicts.status, &verdicts.first), length, detections, given.report);
        return Ok(verdicts.report(report, length, context));
    }
    let mut grades = Grades::simulated(netlist, &setup.list, patterns.launch, first)?;
    confirm(&mut grades, patterns, &given, context)?;
    let report = summary((&grades.status, &grades.first), length, detections, given.report);
    let shape = Shape {
        model: netlist,
        held: &netlist.annotations.test.held,
        is_sequential: false,
        length,
    };
    Ok(Coverage::new(grades, &shape).report(report, false, context))
}

/// What so many patterns do, from the status and the first detection of each fault.
fn summary(
    (status, first): (&[Status], &[Option<u32>]),
    length: usize,
    detections: Option<u64>,
    given: Report,
) -> Report {
    let new = setup::new_detections(first, length.max(1));
    let mut report = with_status(Report::new().metric("patterns", length), status)
        .metric("effective_patterns", new.iter().filter(|&&count| count > 0).count());
    if let Some(detections) = detections {
        report = report.metric("detections", detections);
    }
    report.metrics.extend(given.metrics);
    report.tables.extend(given.tables);
    let mut total = 0;
    let rows = new.iter().enumerate().filter(|&(_, &count)| count > 0).map(|(pattern, &count)| {
        total += count;
        row![pattern, count, total, share(total as u64, status.len() as u64)]
    });
    report.table("new_faults", &["pattern", "new", "detected", "coverage"], rows)
}

fn random_patterns(context: &mut Context<'_>, count: usize) -> Result<(Setup, Arc<Patterns>)> {
    let mut setup = Setup::new(context, &Setup::view_for_new_patterns(context)?)?;
    let (launch, bytes) =
        (setup.circuit.launch(), count as u64 * (setup.circuit.width() as u64 / 8 + 9));
    context.session.afford(bytes, &format!("{count} random patterns"))?;
    let patterns = match Through::new(&setup, context)? {
        Some(through) => through.random(count, context)?,
        None => {
            let mut rng = Rng::new(context.session.seed);
            let stimuli =
                atpg::random_stimuli(&setup.circuit, &setup.held(context)?, count, &mut rng);
            match setup.limits.is_empty() {
                true => Patterns::new(launch, setup.as_applied(stimuli)),
                false => setup.patterns(stimuli, context.session)?,
            }
        }
    };
    context.design.set(patterns);
    if !setup.limits.is_empty() {
        // The limits are in the patterns now, and those are graded as any that are given.
        setup.recompile(&View::of(launch))?;
    }
    Ok((setup, context.design.get()?))
}

fn given_patterns(context: &Context<'_>) -> Result<(Setup, Arc<Patterns>)> {
    let width = context.design.get::<Netlist>()?.controlled().count();
    let none = || Arc::new(Patterns::new(Launch::None, Vectors::new(width)));
    let mut patterns = context.design.find::<Patterns>().unwrap_or_else(none);
    let asked = setup::launch(context);
    let launch = if patterns.launch == Launch::None { asked } else { patterns.launch };
    if context.params.text("launch").is_some() && launch != asked {
        return Err(Error::Usage(
            "the patterns are for the other launch scheme; leave `launch` out".into(),
        ));
    }
    let setup = Setup::new(context, &View::of(launch))?;
    if patterns.launch != launch {
        // The inputs stay as they are, and the first cell of each chain takes its own value again.
        let netlist = &setup.netlist;
        let mut columns: Vec<usize> =
            (0..patterns.stimuli.width()).chain(0..netlist.inputs.len()).collect();
        if launch == Launch::Shift {
            let column = |flop| netlist.controlled().position(|net| net == flop);
            columns.extend(netlist.shift_orders().iter().filter_map(|cells| column(cells[0].flop)));
        }
        let mut twice = Patterns::new(launch, patterns.stimuli.select_columns(&columns));
        twice.encoded.clone_from(&patterns.encoded);
        twice.validate(netlist)?;
        patterns = Arc::new(twice);
    }
    Ok((setup, patterns))
}
