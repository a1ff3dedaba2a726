//! Checks a test that comes with its responses, before it is graded.

use crate::apply::findings::Findings;
use crate::apply::program::Applied;
use kensa_core::{Context, Result};
use kensa_model::scan::Mode;
use kensa_model::{Gate, Launch, Logic, Netlist, Patterns, Report, Vectors, row};
use kensa_program::Program;
use kensa_tester::Depth;
use std::collections::BTreeSet;
use std::sync::Arc;

/// What is known of a test that is to be graded.
pub struct Given {
    /// Its program, if it came with one.
    pub program: Option<Arc<Program>>,
    pub shift_inputs: Vec<Logic>,
    pub has_chain_test: bool,
    /// Whether the patterns are all that the program does.
    pub is_whole: bool,
    pub report: Report,
}

impl Given {
    /// Compares the responses with the `simulated` ones and, where there is a program, with the cells;
    /// those that the cells do not give are taken out of `patterns`.
    pub fn check(
        netlist: &Arc<Netlist>,
        patterns: &mut Arc<Patterns>,
        simulated: &Vectors,
        context: &Context<'_>,
    ) -> Result<Self> {
        let session = context.session;
        let mut given = Given {
            program: None,
            shift_inputs: Vec::new(),
            has_chain_test: true,
            is_whole: true,
            report: Report::new(),
        };
        let (mut failing, rows) = patterns
            .responses
            .as_ref()
            .map_or_else(Default::default, |it| compare(netlist, it, simulated));
        let is_its_own =
            context.design.find::<Patterns>().is_none_or(|own| Arc::ptr_eq(&own, patterns));
        given.program = context.design.find::<Program>().filter(|_| {
            is_its_own && context.design.newest(&["patterns", "sequence"]) != Some("sequence")
        });
        let mut cause = String::new();
        if let Some(program) = given.program.clone() {
            let found = program.to_patterns(netlist)?;
            let applied = Applied { netlist: Arc::clone(netlist), program };
            let outcome = applied.verify(Depth::All, session)?;
            let findings = Findings::new(&applied, &outcome);
            findings.warn_of_contention(session);
            let is_aligned = applied.program.patterns as usize == patterns.stimuli.len();
            // A placeholder that the reader has masked is no failure of the patterns.
            let counts = |failure: &&kensa_tester::Failure| {
                let place = findings.place(failure);
                let known = patterns
                    .responses
                    .as_ref()
                    .filter(|_| is_aligned && found.is_whole)
                    .zip(place.pattern.zip(place.column));
                known.is_none_or(|(responses, (row, column))| {
                    responses.get(row as usize, column) != Logic::X
                })
            };
            let failures = Vec::from_iter(outcome.failures.iter().filter(counts));
            failing.extend(
                failures.iter().filter(|it| !it.is_race).map(|it| findings.place(it).pattern),
            );
            let is_clean = failures.is_empty() && found.is_whole;
            let responses = patterns.responses.as_ref().filter(|_| is_clean);
            given.shift_inputs = found.shift_inputs;
            given.has_chain_test = responses
                .is_some_and(|it| super::chain_test::is_replaced_by(netlist, it))
                || found.has_chain_test
                    && failures.iter().all(|it| findings.place(it).pattern.is_some());
            given.is_whole = found.is_whole && (is_aligned || failures.is_empty());
            given.report = findings.describe(given.report, "failing_compares");
            if let Some(first) = failures.iter().min_by_key(|failure| failure.is_race) {
                cause = format!(". Likely cause: {}", findings.cause(first));
                if first.is_race {
                    session.warn(&format!(
                        "{} compares hang on a race, and show no fault{cause}",
                        outcome.racing()
                    ));
                }
                if let Some(responses) = &mut Arc::make_mut(patterns).responses {
                    let unknown = (0..responses.len())
                        .map(|_| std::iter::repeat_n(Logic::X, responses.width()));
                    *responses = if is_aligned {
                        findings.mask_failures(responses)
                    } else {
                        Vectors::from_rows(responses.width(), unknown)
                    };
                }
            }
        }
        if !failing.is_empty() {
            session.warn(&format!(
                "{} patterns expect responses that the netlist does not give{cause}",
                failing.len()
            ));
        }
        if patterns.responses.is_some() || given.program.is_some() {
            let columns = ["pattern", "column", "expected", "simulated"];
            given.report = given.report.metric("mismatches", failing.len()).table(
                "mismatches",
                &columns,
                rows,
            );
        }
        Ok(given)
    }
}

/// The patterns that expect a value which the netlist does not give, or leaves unknown, and a row for
/// each of the first such values.
fn compare(
    netlist: &Netlist,
    given: &Vectors,
    simulated: &Vectors,
) -> (BTreeSet<Option<u32>>, Vec<Vec<kensa_model::Value>>) {
    const LISTED: usize = 1000;
    let names: Vec<&str> = netlist.observed_names().collect();
    let unknown = |vectors: &Vectors, at: usize| vectors.unknown().get(at).copied().unwrap_or(0);
    let (mut wrong, mut rows) = (vec![0u64; given.len().div_ceil(64)], Vec::new());
    let patterns = |group: usize, word: u64| {
        (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| group * 64 + bit)
    };
    for at in 0..given.ones().len() {
        let word = ((given.ones()[at] ^ simulated.ones()[at]) | unknown(simulated, at))
            & !unknown(given, at);
        if word != 0 {
            let (group, column) = (at / names.len(), at % names.len());
            wrong[group] |= word;
            for pattern in patterns(group, word).take(LISTED - rows.len()) {
                let [expected, found] = [given, simulated]
                    .map(|vectors| vectors.get(pattern, column).to_char().to_string());
                rows.push(row![pattern, names[column], expected, found]);
            }
        }
    }
    let failing = wrong.into_iter().enumerate().flat_map(|(group, word)| patterns(group, word));
    (failing.map(|pattern| Some(pattern as u32)).collect(), rows)
}

/// Some generators expect one fixed value at a scan output in every capture, although it shows
/// the last cell that they have just loaded. Forgets those values, and returns warnings.
pub fn drop_placeholders(netlist: &Netlist, patterns: &mut Patterns) -> Vec<String> {
    let (stimuli, mut warnings) = (&patterns.stimuli, Vec::new());
    let Some(responses) =
        patterns.responses.as_mut().filter(|it| patterns.launch == Launch::None && !it.is_empty())
    else {
        return warnings;
    };
    let wiring = Mode::new(netlist, &netlist.evaluation_order().unwrap_or_default(), &[]);
    let mut dropped = Vec::new();
    for at in netlist.annotations.test.ports.iter().map(|ports| ports.output) {
        let (cell, inverted) = wiring.source(netlist.outputs[at].net);
        let column = netlist
            .controlled()
            .position(|net| net == cell)
            .filter(|_| netlist[cell].gate == Gate::Flop);
        let (Some(column), fixed, all) = (column, responses.get(0, at), responses.len()) else {
            continue;
        };
        let wrong = (0..all)
            .filter(|&row| fixed.contradicts(stimuli.get(row, column) ^ inverted.into()))
            .count();
        if 0 < wrong && wrong < all && (0..all).all(|row| responses.get(row, at) == fixed) {
            dropped.push(at);
            warnings.push(format!(
                "every capture expects {} at `{}`, against the bit just loaded in {wrong} \
                 patterns; ignoring that value, which a tester must mask too",
                fixed.to_char(),
                netlist.outputs[at].name
            ));
        }
    }
    if !dropped.is_empty() {
        let keep = |(at, value)| if dropped.contains(&at) { Logic::X } else { value };
        let rows = (0..responses.len()).map(|row| responses.row(row).enumerate().map(keep));
        *responses = Vectors::from_rows(responses.width(), rows);
    }
    warnings
}
