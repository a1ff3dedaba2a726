//! `x-fill goal=diagnosis`.

pub mod gates;
pub mod optimise;
pub mod reach;
pub mod tally;

use crate::climb::{Moves, best_of};
use crate::cones::Cones;
use crate::words::{self, Words};
use gates::{Grade, Grader};
use kensa_plugin::model::symbolic::{Datapath, Pairs};
use kensa_plugin::optimisation;
use kensa_plugin::prelude::*;
use reach::Reach;
use tally::Tally;

/// The terms that the solver may look at in one round.
const SOLVER_WORK: u64 = 300_000_000;

pub fn fill(
    design: &mut Design,
    params: &Params,
    datapath: &Datapath<'_>,
    given: &Words,
) -> Result<Report> {
    let (zero, random) = (words::zero_fill(given), words::random_fill(given, kensa_plugin::rng()));
    let cones = Cones::new(datapath, given);
    let mut grader = Grader::new(design, datapath.rtl, params)?;
    let reach = Reach::new(datapath, &cones);
    let paper = || {
        let solve =
            |problem: &_, start: &[bool]| optimisation::minimise(problem, start, SOLVER_WORK);
        optimise::optimise(
            datapath,
            given,
            &cones,
            &reach,
            params.text("sense") == Some("min"),
            solve,
        )
    };
    let (filled, own, problem) = match params.text("method") {
        Some("zero") => (zero.clone(), Report::new(), None),
        Some("random") => (random, Report::new(), None),
        Some("measured") => {
            let baselines = [zero.clone(), random, paper().words];
            let (filled, own) = measured(&mut grader, &cones, baselines, params.get("trials")?)?;
            (filled, own, None)
        }
        _ => {
            let found = paper();
            let own = Report::new()
                .metric("optimal", found.optimal)
                .metric("listed_words", found.listed)
                .metric("objective", found.objective);
            (found.words, own, Some(found.problem))
        }
    };
    let (before, after) = (Tally::new(datapath, &zero), Tally::new(datapath, &filled));
    let mut report =
        Report::new().metric("before", before.told_apart()).metric("after", after.told_apart());
    report.metrics.extend(own.metrics);
    let report = reach.describe(report, datapath, &after);
    let report = grader.describe(describe_pairs(report, [&before, &after]), [&zero, &filled])?;
    words::store(design, datapath.rtl, &filled)?;
    problem.iter().try_for_each(|problem| design.set(problem))?;
    Ok(report)
}

/// Adds the pairs of each type and the estimate, before and after a pass.
pub fn describe_pairs(mut report: Report, tallies: [&Tally<'_>; 2]) -> Report {
    let [before, after] = tallies.map(|tally| Pairs::new(tally.datapath, &tally.labels));
    for (when, pairs) in [("before", before), ("after", after)] {
        report = report.metric(&format!("type3_{when}"), pairs.types[2]).metric(
            &format!("estimated_undistinguished_{when}"),
            pairs.undistinguished_fault_pairs,
        );
    }
    report
        .metric("estimated_fault_pairs", after.fault_pairs)
        .metric("estimated_distinguishable", after.distinguishable_fault_pairs())
        .table(
            "pair_types",
            &["type", "before", "after"],
            (0..4).map(|at| row![at + 1, before.types[at], after.types[at]]),
        )
}

/// Climbs from the best of zero fill, random fill and the paper's, and never ends with more
/// undistinguished pairs than any of them. An undetected fault counts as a pair with the good
/// circuit, or hiding faults would pay.
fn measured(
    grader: &mut Grader,
    cones: &Cones,
    baselines: [Words; 3],
    trials: usize,
) -> Result<(Words, Report)> {
    let grades =
        baselines.iter().map(|words| grader.grade(words)).collect::<Result<Vec<Grade>>>()?;
    let ceiling = grades.iter().map(|grade| grade.pairs).min().unwrap_or(0);
    let score =
        |grade: &Grade| (grade.pairs <= ceiling, std::cmp::Reverse(grade.pairs + grade.undetected));
    let start = best_of(grades.iter().map(score).zip(baselines.clone()));
    let trials = grader.affordable(trials);
    let climbed =
        Moves::new(cones).climb(start, &baselines, trials, &mut kensa_plugin::rng(), |words| {
            Ok(score(&grader.grade(words)?))
        })?;
    let named = ["gate_zero", "gate_random", "gate_paper"].into_iter().zip(&grades);
    Ok((
        climbed.1,
        named.fold(Report::new().metric("trials", trials), |report, (name, grade)| {
            report.metric(name, grade.pairs)
        }),
    ))
}
