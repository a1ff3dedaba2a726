//! Checks a test that comes with its responses, before it is graded.

use super::credit::Chains;
use crate::apply::findings::Findings;
use crate::apply::program::Applied;
use crate::setup::long;
use kensa_core::{Context, Result, Session};
use kensa_model::scan::Mode;
use kensa_model::{Gate, Launch, Logic, LongPatterns, Netlist, Patterns, Report, Vectors, row};
use kensa_program::Program;
use kensa_tester::{Depth, Failure};
use std::collections::BTreeSet;
use std::sync::Arc;

/// What is known of a test that is to be graded.
pub struct Given {
    /// Its program, if it came with one.
    pub program: Option<Arc<Program>>,
    pub shift_inputs: Vec<Logic>,
    pub chains: Chains,
    /// Whether the patterns are all that the program does.
    pub is_whole: bool,
    pub report: Report,
}

impl Given {
    fn new(patterns: &Arc<Patterns>, context: &Context<'_>) -> Self {
        let design = &*context.design;
        let is_its_own = design.find::<Patterns>().is_none_or(|own| Arc::ptr_eq(&own, patterns))
            && patterns.encoded.is_none()
            && design.newest(&["patterns", "sequence"]) != Some("sequence");
        let program = design.find::<Program>().filter(|_| is_its_own);
        Given {
            program,
            shift_inputs: Vec::new(),
            chains: Chains::Tested,
            is_whole: true,
            report: Report::new(),
        }
    }

    /// What the design's program, if it has one, proves of the chains under these patterns.
    pub fn of_graded(
        netlist: &Arc<Netlist>,
        patterns: &Arc<Patterns>,
        context: &Context<'_>,
    ) -> Result<Self> {
        let mut given = Given::new(patterns, context);
        if let Some(program) = given.program.clone() {
            let applied = Applied { netlist: Arc::clone(netlist), program };
            given.run(applied, &mut Arc::clone(patterns), context.session)?;
        }
        Ok(given)
    }

    /// Compares the responses with the cells where there is a program, and else with the `simulated`
    /// ones. Those that the cells do not give are taken out of `patterns`.
    pub fn check(
        netlist: &Arc<Netlist>,
        patterns: &mut Arc<Patterns>,
        simulated: &Vectors,
        context: &Context<'_>,
    ) -> Result<Self> {
        let (mut failing, mut rows) = patterns
            .responses
            .as_ref()
            .map_or_else(Default::default, |it| compare(netlist, it, simulated, 0));
        let mut start = patterns.stimuli.len();
        for LongPatterns { slow_cycles, stimuli, responses, .. } in &patterns.longer {
            let simulated = long::respond(netlist, *slow_cycles, stimuli, context.session)?;
            let (wrong, listed) = compare(netlist, responses, &simulated, start);
            failing.extend(wrong);
            rows.extend(listed);
            start += stimuli.len();
        }
        let mut given = Given::new(patterns, context);
        let mut cause = String::new();
        if let Some(program) = given.program.clone() {
            let differing = std::mem::take(&mut failing);
            (failing, cause) = given.run(
                Applied { netlist: Arc::clone(netlist), program },
                patterns,
                context.session,
            )?;
            // The cells know more than the flat model does, such as what unscanned flip-flops hold.
            given.is_whole &= differing.is_subset(&failing);
            rows.retain(|row| failing.contains(&row[0].as_u64().map(|pattern| pattern as u32)));
        }
        if !failing.is_empty() {
            context.session.warn(&format!(
                "{} patterns expect responses that the netlist does not give{cause}",
                failing.len()
            ));
        }
        if patterns.responses.is_some() || given.program.is_some() || !patterns.longer.is_empty() {
            let columns = ["pattern", "column", "expected", "simulated"];
            given.report = given.report.metric("mismatches", failing.len()).table(
                "mismatches",
                &columns,
                rows,
            );
        }
        Ok(given)
    }

    /// Runs the virtual tester, and returns the patterns that fail, with the likely cause.
    fn run(
        &mut self,
        applied: Applied,
        patterns: &mut Arc<Patterns>,
        session: &Session,
    ) -> Result<(BTreeSet<Option<u32>>, String)> {
        let found = applied.program.to_patterns(&applied.netlist)?;
        let outcome = applied.verify(Depth::All, session)?;
        let findings = Findings::new(&applied, &outcome);
        findings.warn_of_contention(session);
        let is_aligned = applied.program.patterns as usize == patterns.count();
        // A placeholder that the reader has masked is no failure of the patterns.
        let is_placeholder = |failure: &&Failure| {
            let place = findings.place(failure);
            let expects = |patterns: &Patterns| {
                let (responses, row) = (patterns.responses.as_ref()?, place.pattern? as usize);
                let column = place.column.filter(|_| row < responses.len())?;
                Some(responses.get(row, column) != Logic::X)
            };
            is_aligned
                && found.patterns.stimuli.len() == patterns.stimuli.len()
                && [expects(&found.patterns), expects(patterns)] == [Some(true), Some(false)]
        };
        let failures = Vec::from_iter(outcome.failures.iter().filter(|it| !is_placeholder(it)));
        let failing =
            failures.iter().filter(|it| !it.is_race).map(|it| findings.place(it).pattern).collect();
        self.chains = if found.has_chain_test
            && failures.iter().all(|it| findings.place(it).pattern.is_some())
        {
            Chains::Tested
        } else if failures.is_empty()
            && found.is_whole
            && super::chain_test::is_replaced_by(&applied.netlist, patterns)
        {
            Chains::Exercised
        } else {
            Chains::Unproved
        };
        self.shift_inputs = found.shift_inputs;
        self.is_whole = found.is_whole && (is_aligned || failures.is_empty());
        self.report = findings.describe(Report::new(), "failing_compares");
        let Some(first) = failures.iter().min_by_key(|failure| failure.is_race) else {
            return Ok((failing, String::new()));
        };
        let cause = format!(". Likely cause: {}", findings.cause(first));
        if first.is_race {
            session.warn(&format!(
                "{} compares hang on a race, and show no fault{cause}",
                outcome.racing()
            ));
        }
        let Patterns { stimuli, responses, longer, .. } = Arc::make_mut(patterns);
        let blank = |responses: &Vectors| {
            let unknown =
                (0..responses.len()).map(|_| std::iter::repeat_n(Logic::X, responses.width()));
            Vectors::from_rows(responses.width(), unknown)
        };
        if let Some(responses) = responses {
            *responses =
                if is_aligned { findings.mask_failures(responses) } else { blank(responses) };
        }
        let is_long = |it: &&Failure| findings.place(it).pattern >= Some(stimuli.len() as u32);
        if !is_aligned || outcome.unlisted > 0 || failures.iter().any(is_long) {
            longer.iter_mut().for_each(|long| long.responses = blank(&long.responses));
        }
        Ok((failing, cause))
    }
}

/// The patterns that expect a value which the netlist does not give, or leaves unknown, and a row for
/// each of the first such values. They are numbered from `start`.
fn compare(
    netlist: &Netlist,
    given: &Vectors,
    simulated: &Vectors,
    start: usize,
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
                rows.push(row![start + pattern, names[column], expected, found]);
            }
        }
    }
    let failing = wrong.into_iter().enumerate().flat_map(|(group, word)| patterns(group, word));
    (failing.map(|pattern| Some((start + pattern) as u32)).collect(), rows)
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
