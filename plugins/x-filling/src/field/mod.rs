//! `x-fill goal=field-test`, and the pass `field-test`.

pub mod estimate;
mod gates;
pub mod sequence;
pub mod symbols;

use crate::climb::{Moves, best_of};
use crate::cones::Cones;
use crate::words::{self, Words};
use estimate::Estimator;
use gates::{Grader, coverage};
use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::model::symbolic::Outlook::{Optimistic, Pessimistic};
use kensa_plugin::model::symbolic::{Datapath, StatusSequence};
use kensa_plugin::prelude::*;
use sequence::Walk;

/// Elements simulated symbolically in the search for a high estimate.
const ESTIMATE_WORK: usize = 120_000_000;
/// The squared faults times the cycles up to which a design gets all of its trials.
const FULL_TRIALS: f64 = 1.5e9;

pub fn sequence_params(spec: PassSpec) -> PassSpec {
    spec.param(
        "k",
        ParamKind::integer(1..=16),
        "1",
        "The self-test takes every run of this many consecutive transitions...",
    )
    .param("n", ParamKind::integer(1..=10_000), "4", "...at least this many times.")
}

fn plan(rtl: &Rtl, params: &Params) -> Result<(Walk, StatusSequence)> {
    let fsm = rtl.controller.as_ref().ok_or("the RTL has no controller")?;
    let walk = sequence::cover(fsm, params.get("k")?, params.get("n")?)?;
    if walk.missed > 0 {
        kensa_plugin::warn(&format!(
            "{} of {} runs of transitions are taken too seldom: the controller cannot return to them",
            walk.missed, walk.runs
        ));
    }
    let status = walk.status(fsm, kensa_plugin::rng());
    Ok((walk, status))
}

fn rounded(value: f64) -> f64 {
    (value * 1000.0).round() / 1000.0
}

pub fn fill(
    design: &mut Design,
    params: &Params,
    datapath: &Datapath<'_>,
    given: &Words,
) -> Result<Report> {
    let rtl = datapath.rtl;
    let (walk, status) = plan(rtl, params)?;
    let mut grader = Grader::new(design, rtl, status);
    let mut estimator = Estimator::new(
        datapath,
        &walk.rows,
        estimate::curves(design, rtl, walk.rows.len())?,
        given,
    );
    let (zero, random) = (words::zero_fill(given), words::random_fill(given, kensa_plugin::rng()));
    let unfilled = grader.grade(&zero)?;
    let (filled, own) = match params.text("method") {
        Some("zero") => (zero.clone(), Report::new()),
        Some("random") => (random, Report::new()),
        Some("measured") => {
            let size = unfilled.number("faults").unwrap_or(0.0).powi(2) * walk.rows.len() as f64;
            let trials =
                (params.get::<f64>("trials")? * FULL_TRIALS / size.max(FULL_TRIALS)) as usize;
            let baselines =
                [zero.clone(), random, words::zero_fill(&symbols::fill(&mut estimator, given)?)];
            measured(&mut estimator, &mut grader, given, &baselines, trials)?
        }
        _ => (symbols::fill(&mut estimator, given)?, Report::new()),
    };
    let (before, after, optimistic) = (
        estimator.estimate(given, Pessimistic),
        estimator.estimate(&filled, Pessimistic),
        estimator.estimate(given, Optimistic),
    );
    let gap = Some(optimistic - before).filter(|&gap| gap > 0.0);
    let gap_closed = gap.map(|gap| rounded(100.0 * (after - before) / gap));
    let truth = grader.grade(&filled)?;
    let mut report = Report::new()
        .metric("before", rounded(before))
        .metric("after", rounded(after))
        .metric("optimistic", rounded(optimistic))
        .metric("gap_closed", gap_closed)
        .metric("zero_fill", rounded(estimator.estimate(&zero, Pessimistic)))
        .metric("dont_cares_left", words::dont_cares(&filled))
        .metric("cycles", walk.rows.len())
        .metric("gate_before", coverage(&unfilled))
        .metric("gate_after", coverage(&truth));
    report.metrics.extend(own.metrics);
    words::store(design, rtl, &filled)?;
    Ok(beside_truth(report, &mut estimator, &filled, &truth))
}

/// Climbs by the estimate, which is quick, and then by fault simulation. The second climb starts
/// from the best filling in the upper half of the gap, and may give up a tenth of the first's gain.
fn measured(
    estimator: &mut Estimator<'_>,
    grader: &mut Grader<'_>,
    given: &Words,
    baselines: &[Words; 3],
    trials: usize,
) -> Result<(Words, Report)> {
    let (datapath, mut rng) = (estimator.datapath, kensa_plugin::rng());
    let cones = Cones::new(datapath, given);
    let moves = Moves::new(&cones);
    let steps = (ESTIMATE_WORK / (estimator.walk.len() * datapath.rtl.elements.len()).max(1))
        .min(40 * moves.count());
    let start = best_of(
        baselines.iter().map(|words| (estimator.estimate(words, Pessimistic), words.clone())),
    );
    let (highest, climbed) = moves
        .climb(start, &[], steps, &mut rng, |words| Ok(estimator.estimate(words, Pessimistic)))?;
    let [low, high] = [Pessimistic, Optimistic].map(|outlook| estimator.estimate(given, outlook));
    let middle = highest.min((low + high) / 2.0);
    let mut score = |words: &Words, floor: f64| -> Result<(f64, f64)> {
        let estimate = estimator.estimate(words, Pessimistic);
        Ok((if estimate < floor { -1.0 } else { coverage(&grader.grade(words)?) }, estimate))
    };
    let starts = baselines.iter().chain([&climbed]).map(|it| Ok((score(it, middle)?, it.clone())));
    let start = best_of(starts.collect::<Result<Vec<_>>>()?);
    let floor = (low + 0.9 * (highest - low)).max(middle).min(start.0.1);
    let (_, words) = moves.climb(start, &[], trials, &mut rng, |words| score(words, floor))?;
    Ok((words, Report::new().metric("trials", trials)))
}

/// Pearson's coefficient, where both coordinates vary.
fn correlation(points: &[(f64, f64)]) -> Option<f64> {
    let mean =
        |of: &dyn Fn(&(f64, f64)) -> f64| points.iter().map(of).sum::<f64>() / points.len() as f64;
    let (x, y) = (mean(&|it| it.0), mean(&|it| it.1));
    let spread = (mean(&|it| (it.0 - x).powi(2)) * mean(&|it| (it.1 - y).powi(2))).sqrt();
    (spread > 1e-9).then(|| rounded(mean(&|it| (it.0 - x) * (it.1 - y)) / spread))
}

/// Adds each element's estimate beside the coverage that `build-self-test` found for it.
fn beside_truth(
    report: Report,
    estimator: &mut Estimator<'_>,
    words: &Words,
    truth: &Report,
) -> Report {
    let symbols = estimator.simulate(words, Pessimistic);
    let measured = |name: &str| {
        let row = truth.tables.get("elements")?.rows.iter().find(|row| row[0] == name)?;
        Some((row[1].as_u64()?, row[2].as_u64()?))
    };
    let (mut rows, mut points) = (Vec::new(), Vec::new());
    for (id, cycles, estimate) in estimator.elements(&symbols) {
        let name = estimator.datapath.rtl[id].name.as_str();
        let Some((faults, detected)) = measured(name) else { continue };
        rows.push(row![name, cycles, rounded(estimate), faults, percent(detected, faults)]);
        points.push((estimate, percent(detected, faults)));
    }
    let report = correlation(&points)
        .into_iter()
        .fold(report, |report, value| report.metric("correlation", value));
    report.table(
        "elements",
        &["element", "testable_cycles", "estimate", "faults", "coverage"],
        rows,
    )
}

pub fn test_spec() -> PassSpec {
    let spec = PassSpec::new(
        "field-test",
        "Build a non-scan self-test, and find its signature and coverage",
    )
    .help(
        "An LFSR feeds the inputs through a phase shifter, a memory steers the controller, and \
             a MISR takes the outputs and status lines. `-o self-test=FILE.v` writes the whole. A \
             fault of the design counts as detected only if the final signature is wrong; \
             `aliased` counts those that reach the MISR and vanish in it.",
    )
    .needs("rtl")
    .makes("status-sequence")
    .makes("self-test")
    .may_make("graded-faults")
    .param(
        "misr",
        ParamKind::choice(&["4", "8", "16", "24", "32", "64"]),
        "32",
        "The bits of the signature.",
    );
    sequence_params(spec)
}

pub fn test(design: &mut Design, params: &Params) -> Result<Report> {
    let rtl = design.get::<Rtl>()?;
    let (datapath, given) = words::open(&rtl)?;
    let ((walk, status), built) = (plan(&rtl, params)?, words::zero_fill(&given));
    let mut estimator = Estimator::new(
        &datapath,
        &walk.rows,
        estimate::curves(design, &rtl, walk.rows.len())?,
        &built,
    );
    design.set(&status)?;
    let truth = design.run(&format!("build-self-test misr={}", params.get::<u32>("misr")?))?;
    let report = truth.clone().metric("runs", walk.runs).metric("runs_missed", walk.missed);
    let report = report.metric("estimate", rounded(estimator.estimate(&built, Pessimistic)));
    Ok(beside_truth(report, &mut estimator, &built, &truth))
}
