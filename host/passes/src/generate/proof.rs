//! Puts a new test to the virtual tester, and masks the values that hang on a race.

use crate::apply::findings::Findings;
use crate::apply::program::{Applied, Proved, assumes_scan, depth, protocol};
use kensa_core::{Context, Design, Result};
use kensa_model::{Launch, Netlist, Patterns, Report, Sequence, Vectors};
use kensa_program::Program;
use std::sync::Arc;

/// What became of a new test.
#[derive(Default)]
pub struct Proof {
    /// Its program, if a tester can apply it.
    pub program: Option<Arc<Program>>,
    /// The same, if the virtual tester has passed it.
    pub passed: Option<Applied>,
    /// Whether the chains pass their test.
    pub shifts: bool,
    /// Whether responses had to be masked.
    pub has_masks: bool,
}

/// `build` makes the program that expects some responses, or none if no tester can apply the test.
/// Plain gates are just what the generator takes them for, so only writing verifies those.
fn prove(
    netlist: &Arc<Netlist>,
    responses: &mut Vectors,
    build: impl Fn(&Vectors) -> Option<Program>,
    context: &Context<'_>,
) -> Result<Proof> {
    let apply = |responses: &Vectors| {
        Some(Applied { netlist: Arc::clone(netlist), program: build(responses)?.into() })
    };
    let Some(applied) = apply(responses) else { return Ok(Proof::default()) };
    let mut proof =
        Proof { program: Some(Arc::clone(&applied.program)), shifts: true, ..Proof::default() };
    if netlist.annotations.mapping.is_none() {
        return Ok(proof);
    }
    let (session, outcome) =
        (context.session, applied.verify(depth(context.params), context.session)?);
    let findings = Findings::new(&applied, &outcome);
    findings.warn_of_contention(session);
    let Some(first) = outcome.failures.first() else {
        return Ok(Proof { passed: Some(applied.clone()), ..proof });
    };
    match findings.mask_unknowns(responses) {
        Some(masked) => {
            let count = outcome.failures.len();
            session.warn(&format!(
                "masking {count} values that the cells leave unknown. Likely cause: {}",
                findings.cause(first)
            ));
            (*responses, proof.has_masks) = (masked, true);
            proof.passed = apply(responses);
            proof.program = proof.passed.as_ref().map(|it| Arc::clone(&it.program));
        }
        None => {
            session.warn(&format!("{}. This test cannot be written for a tester, and its coverage is not to be trusted", findings.first_failure().unwrap_or_default()));
            proof.shifts =
                outcome.failures.iter().all(|failure| findings.place(failure).pattern.is_some());
        }
    }
    Ok(proof)
}

pub fn of_patterns(
    netlist: &Arc<Netlist>,
    patterns: &mut Patterns,
    context: &Context<'_>,
) -> Result<Proof> {
    let is_plain =
        netlist.annotations.mapping.is_none() && netlist.annotations.test.ports.is_empty();
    if is_plain || assumes_scan(netlist) {
        return Ok(Proof::default());
    }
    let (mut responses, protocol) =
        (patterns.responses.take().unwrap_or_default(), protocol(context.design));
    let build = |responses: &Vectors| {
        let mut patterns = patterns.clone();
        patterns.responses = Some(responses.clone());
        Program::from_patterns(netlist, &protocol, &patterns).ok()
    };
    let proof = prove(netlist, &mut responses, build, context);
    patterns.responses = Some(responses);
    proof
}

pub fn of_sequence(
    netlist: &Arc<Netlist>,
    sequence: &mut Sequence,
    context: &Context<'_>,
) -> Result<Proof> {
    let (mut responses, protocol) =
        (sequence.responses.take().unwrap_or_default(), protocol(context.design));
    let build = |responses: &Vectors| {
        let mut sequence = sequence.clone();
        sequence.responses = Some(responses.clone());
        Program::from_sequence(netlist, &protocol, &sequence).ok()
    };
    let proof = prove(netlist, &mut responses, build, context);
    sequence.responses = Some(responses);
    proof
}

impl Proof {
    /// Spares the writers a second run. Call it when the design is as the pass leaves it.
    pub fn remember(self, design: &Design) -> Result<()> {
        self.passed
            .into_iter()
            .try_for_each(|applied| design.memo(|| Ok(Proved(applied))).map(drop))
    }

    /// Adds what the test costs on a tester; where scan is only assumed, with one chain for each order.
    pub fn describe(&self, report: Report, netlist: &Netlist, patterns: &Patterns) -> Report {
        let (cycles, bits) = match &self.program {
            Some(program) => (program.cycles(), program.bits()),
            None => {
                let longest = netlist.shift_orders().iter().map(Vec::len).max().unwrap_or(0);
                let (count, frames) =
                    (patterns.count(), if patterns.launch == Launch::None { 1 } else { 2 });
                let values = patterns.stimuli.width() + netlist.observed().count();
                (((count + 1) * longest + count * frames) as u64, (count * values) as u64)
            }
        };
        report.metric("tester_cycles", cycles).metric("tester_bits", bits)
    }
}
