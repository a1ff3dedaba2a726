//! The `verify` pass.

use super::findings::Findings;
use super::program::{Applied, Proved, depth, depth_param};
use kensa_core::{Context, Error, Result};
use kensa_model::{ParamKind, PassSpec, Report};

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("verify", "Apply a test program to the cells on the virtual tester")
        .help(
            "The chip starts unknown, and gets the program's own waveforms, edge by edge. \
             `mismatches` counts the compares that it fails, `races` those that hold only if a race \
             goes as it would without delays, and `contentions` the cycles in which the drivers of \
             a wire fight. Patterns and sequences are turned into a program first.",
        )
        .needs_any(&["netlist", "self-test"], None)
        .needs_any(&["patterns", "program", "sequence", "self-test", "test-script"], None)
        .param("strict", ParamKind::Flag, "false", "Also fail on a race or a contention.");
    depth_param(spec, "all")
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let session = context.session;
    let applied = Applied::of(context.design, session)?;
    let outcome = applied.verify(depth(context.params), session)?;
    let findings = Findings::new(&applied, &outcome);
    let mut report = Report::new()
        .metric("cycles", applied.program.cycles())
        .metric("patterns", applied.program.patterns)
        .metric("mismatches", outcome.mismatches());
    report = findings.describe(report, "mismatches");
    let is_strict: bool = context.params.get("strict")?;
    match findings.first_failure() {
        Some(failure) if is_strict || outcome.mismatches() > 0 => report.failure = Some(failure),
        Some(race) => session.warn(&race),
        None if is_strict => report.failure = findings.first_contention(),
        None => {}
    }
    if report.failure.is_none() {
        findings.warn_of_contention(session);
    }
    if outcome.failures.is_empty() {
        context.design.memo(|| Ok::<_, Error>(Proved(applied.clone())))?;
    }
    Ok(report)
}
