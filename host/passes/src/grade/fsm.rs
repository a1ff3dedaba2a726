//! The `fault-grade` pass.

use super::coverage::{Coverage, Shape};
use super::credit::Grades;
use super::{fault_sim, given::Given, sequential};
use crate::setup::scan::Setup;
use crate::setup::sequential::{at_pins, first_compared_detections, with_responses};
use kensa_core::{Context, Error, Result, did_you_mean};
use kensa_engine::fsm::grade::{Grade, Grader, PathGrade};
use kensa_engine::sequential::Start;
use kensa_engine::{Collapse, FaultList, View};
use kensa_formats::excerpt;
use kensa_model::{
    Fault, Launch, Logic, Netlist, ParamKind, PassSpec, Patterns, Report, Rng, Sequence, Value,
    percent,
};
use std::sync::Arc;

const MODELS: [&str; 5] = ["stuck-at", "bridging", "transition", "path-delay", "sensitisation"];
/// Words of memory for the exact count of paths.
const PATH_BUDGET: usize = 1 << 25;

pub fn spec() -> PassSpec {
    PassSpec::new("fault-grade", "Grade a test for bridging, transition and path-delay faults")
        .help(
            "Bridges are wired-AND and wired-OR between any two nets of which neither feeds the \
             other. Delay faults need two cycles: neighbours in a sequence, the two of a \
             transition pattern, or neighbouring stuck-at patterns. Stuck-at coverage is reported \
             as by `fault-sim`; the others are of all faults, testable or not. `fsc` is the fault sensitisation coverage.",
        )
        .param(
            "models",
            ParamKind::Text,
            "all",
            "A list of stuck-at, bridging, transition, path-delay and sensitisation, with commas.",
        )
        .optional(
            "test",
            ParamKind::choice(&["sequence", "patterns"]),
            "What to grade; the sequence if the design has both.",
        )
        .optional(
            "samples",
            ParamKind::integer(1..=100_000_000),
            "The most pairs of nets to bridge, and the paths drawn where they cannot be counted: \
             500000, but 2000 pairs where flip-flops are hidden.",
        )
        .param(
            "observe-state",
            ParamKind::Flag,
            "false",
            "Take every flip-flop as read after every cycle of a sequence.",
        )
        .needs("netlist")
        .needs_any(&["sequence", "patterns"], None)
        .may_make("graded-faults")
}

fn models(text: &str) -> Result<Vec<&'static str>> {
    let mut chosen = Vec::new();
    for word in text.to_lowercase().split(',').map(str::trim) {
        match MODELS.iter().find(|&&model| model == word) {
            Some(&model) => chosen.push(model),
            None if word == "all" => chosen.extend(MODELS),
            None => {
                let (word, hint, all) =
                    (excerpt(word), did_you_mean(word, MODELS), MODELS.join(", "));
                return Err(Error::Usage(format!("`{word}` is not one of {all}{hint}")));
            }
        }
    }
    Ok(chosen)
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let (params, session) = (context.params, context.session);
    let models = models(params.text("models").unwrap_or("all"))?;
    let netlist = context.design.get::<Netlist>()?;
    let (grader, mut report) = prepare(&netlist, context)?;
    let samples: Option<usize> = params.optional("samples")?;
    if models.contains(&"stuck-at") {
        report = stuck_at(&grader, &netlist, report, context)?;
    }
    if models.contains(&"bridging") {
        let pairs = samples.unwrap_or(if grader.has_hidden_state() { 2000 } else { 500_000 });
        session.afford(pairs.min(netlist.nets.len().pow(2)) as u64 * 128, "the bridges")?;
        let grade = grader.bridging(pairs, &mut Rng::new(session.seed))?;
        report = with_grade(report, "bridging", grade).metric("bridging_sampled", grade.sampled);
    }
    if models.contains(&"transition") {
        report = with_grade(report, "transition", grader.transition()?);
    }
    if models.contains(&"path-delay") {
        session.afford(PATH_BUDGET as u64 * 8, "counting paths")?;
        let mut rng = Rng::new(session.seed);
        let grade = grader.path_delay(PATH_BUDGET, samples.unwrap_or(500_000), &mut rng)?;
        report = with_paths(report, grade);
    }
    if models.contains(&"sensitisation") {
        report = report.metric("fsc", grader.sensitisation()?);
    }
    if netlist.annotations.mapping.is_some() && models.iter().any(|&model| model != "stuck-at") {
        session.warn(
            "the figures beside stuck-at coverage take clocks for data and every response for compared; \
             `fault-sim model=transition` gives the transition coverage on a tester",
        );
    }
    if grader.has_hidden_state() && models.iter().any(|model| MODELS[3..].contains(model)) {
        session.note("paths that end in a flip-flop which is not read count as undetected");
    }
    Ok(report)
}

fn takes_sequence(context: &Context<'_>) -> bool {
    context.params.text("test").map_or(context.design.has("sequence"), |kind| kind == "sequence")
}

/// Leads `report` with the stuck-at coverage.
fn stuck_at(
    grader: &Grader<'_>,
    netlist: &Arc<Netlist>,
    report: Report,
    context: &mut Context<'_>,
) -> Result<Report> {
    let (list, is_sequential) =
        (FaultList::new(netlist, Collapse::Gates)?, takes_sequence(context));
    let first = match as_applied(netlist, list.faults(), context)? {
        Some(first) => first,
        None => grader.first_detections(list.faults())?,
    };
    let mut grades = Grades::simulated(netlist, &list, Launch::None, first)?;
    let length = if is_sequential {
        let sequence = context.design.get::<Sequence>()?;
        sequential::confirm(&mut grades, &sequence, context)?;
        sequence.stimuli.len()
    } else {
        let patterns = context.design.get::<Patterns>()?;
        let given = Given::of_graded(netlist, &patterns, context)?;
        fault_sim::confirm(&mut grades, &patterns, &given, context)?;
        patterns.stimuli.len()
    };
    let report = fault_sim::with_counts(report, &grades);
    let shape =
        Shape { model: netlist, held: &netlist.annotations.test.held, is_sequential, length };
    Ok(Coverage::new(grades, &shape).report(report, false, context))
}

/// The first detection of each stuck-at fault as `fault-sim` finds it, with the test's masks and no
/// guess at the state; none where the test is not one that a tester applies as it stands.
fn as_applied(
    netlist: &Arc<Netlist>,
    faults: &[Fault],
    context: &Context<'_>,
) -> Result<Option<Vec<Option<u32>>>> {
    let session = context.session;
    if !takes_sequence(context) {
        let patterns = context.design.get::<Patterns>()?;
        let is_limited = patterns.responses.is_some() || patterns.encoded.is_some();
        if patterns.launch != Launch::None || !is_limited {
            return Ok(None);
        }
        let mut setup =
            Setup::of(Arc::clone(netlist), FaultList::of(faults.into()), None, &View::default())?;
        let stimuli = setup.mask_given(&patterns, session)?;
        return setup.first_detections(&stimuli, session).map(Some);
    }
    if netlist.annotations.mapping.is_none() || context.params.get("observe-state")? {
        return Ok(None);
    }
    let sequence = with_responses(netlist, &*context.design.get()?, session)?;
    let is_at_pins =
        sequence.inputs.iter().eq(netlist.inputs.iter().map(|&net| &netlist[net].name))
            && sequence.outputs.iter().eq(netlist.outputs.iter().map(|output| &output.name));
    let Some(expected) = sequence.responses.as_ref().filter(|_| is_at_pins) else {
        return Ok(None);
    };
    let mut model = at_pins(context.design, session)?;
    model.flops.iter_mut().for_each(|flop| flop.scanned = false);
    let start = if sequence.unknown_start { Start::Unknown } else { Start::Reset };
    first_compared_detections(&model, start, faults, (&sequence, expected), session).map(Some)
}

fn prepare<'a>(netlist: &'a Netlist, context: &Context<'a>) -> Result<(Grader<'a>, Report)> {
    let (design, session) = (&*context.design, context.session);
    if takes_sequence(context) {
        let sequence = design.get::<Sequence>()?;
        session.afford(Grader::memory(netlist, sequence.stimuli.len()), "grading")?;
        if !sequence.unknown_start && netlist.flops.iter().any(|flop| flop.reset == Logic::X) {
            session.note("flip-flops without a reset value are taken to reset to 0");
        }
        let read_state = context.params.get("observe-state")?;
        let grader = Grader::of_sequence(netlist, &sequence, read_state, &session.control)?;
        return Ok((grader, Report::new().metric("length", sequence.stimuli.len())));
    }
    let patterns = design.get::<Patterns>()?;
    crate::note_longer(&patterns, session);
    session.afford(Grader::memory(netlist, patterns.stimuli.len()), "grading")?;
    if patterns.launch == Launch::None && !netlist.flops.is_empty() {
        session.note("delay coverage pairs each pattern with the next, which needs enhanced scan");
    }
    let grader = Grader::of_patterns(netlist, &patterns, &session.control)?;
    Ok((grader, Report::new().metric("patterns", patterns.stimuli.len())))
}

fn with_grade(report: Report, model: &str, grade: Grade) -> Report {
    report
        .metric(&format!("{model}_faults"), grade.faults)
        .metric(&format!("{model}_detected"), grade.detected)
        .metric(&format!("{model}_coverage"), percent(grade.detected as u64, grade.faults as u64))
}

fn with_paths(mut report: Report, grade: PathGrade) -> Report {
    let number = |count: f64| -> Value {
        if count < (1u64 << 53) as f64 { (count as u64).into() } else { count.into() }
    };
    report = report.metric("path_faults", number(grade.faults));
    report = report.metric("path_sampled", grade.sample.is_some());
    if let Some(sample) = grade.sample {
        report = report.metric("path_sample", sample);
    }
    let whole = grade.sample.map_or(grade.faults, |sample| sample as f64);
    let scale = (whole / 1e18).max(1.0);
    for (name, count) in [("robust", grade.robust), ("non_robust", grade.non_robust)] {
        let coverage = percent((count / scale) as u64, (whole / scale) as u64);
        report = report.metric(&format!("{name}_detected"), number(count));
        report = report.metric(&format!("{name}_coverage"), coverage);
    }
    report
}
