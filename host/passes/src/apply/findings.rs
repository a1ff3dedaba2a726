//! What the virtual tester found, in words: where, and the likely cause.

use super::program::Applied;
use kensa_core::Session;
use kensa_model::cells::{Rule, Structure};
use kensa_model::{Logic, Report, Vectors, row};
use kensa_program::{Place, Places, structure_of};
use kensa_tester::{Contention, Failure, Level, Outcome, Race, RaceKind};
use std::borrow::Cow;
use std::cell::OnceCell;

/// The most rows of a table.
const LISTED: usize = 1000;

pub struct Findings<'a> {
    applied: &'a Applied,
    outcome: &'a Outcome,
    places: OnceCell<Places<'a>>,
    structure: OnceCell<Cow<'a, Structure>>,
}

fn race_words(kind: RaceKind) -> (&'static str, &'static str) {
    match kind {
        RaceKind::Glitch => (
            "its clock, set or reset may glitch",
            "hold the pins behind it with `constrain`, or let `scan-insert` repair it",
        ),
        RaceKind::Order => (
            "it depends on which of two pins changes first",
            "put a lockup latch between the clocks, or move the pins at different times",
        ),
        _ => (
            "its data changes at the instant of its clock edge",
            "let `scan-insert` bring its clock to a pin, or move the data earlier",
        ),
    }
}

impl<'a> Findings<'a> {
    pub fn new(applied: &'a Applied, outcome: &'a Outcome) -> Self {
        Findings { applied, outcome, places: OnceCell::new(), structure: OnceCell::new() }
    }

    pub fn place(&self, failure: &Failure) -> Place {
        let Applied { netlist, program } = self.applied;
        self.places.get_or_init(|| Places::new(program, netlist)).of(failure.cycle, failure.signal)
    }

    fn structure(&self) -> &Structure {
        self.structure.get_or_init(|| structure_of(&self.applied.netlist))
    }

    fn instance(&self, race: &Race) -> &str {
        &self.structure().instances[race.instance].name
    }

    /// `responses` without the values that the chip leaves unknown; none if it fails in another way.
    pub fn mask_unknowns(&self, responses: &Vectors) -> Option<Vectors> {
        let is_unknown = |it: &Failure| matches!(it.got, Level::Unknown | Level::Floating);
        let is_placed = |it: &Failure| self.place(it).pattern.zip(self.place(it).column).is_some();
        let maskable = self.outcome.failures.iter().all(|it| is_unknown(it) && is_placed(it));
        (maskable && self.outcome.unlisted == 0).then(|| self.mask_failures(responses))
    }

    /// `responses` without the values that the chip does not give.
    pub fn mask_failures(&self, responses: &Vectors) -> Vectors {
        let mut rows =
            Vec::from_iter((0..responses.len()).map(|row| Vec::from_iter(responses.row(row))));
        for place in self.outcome.failures.iter().map(|failure| self.place(failure)) {
            let row = place.pattern.and_then(|pattern| rows.get_mut(pattern as usize));
            if let Some(value) = row.zip(place.column).and_then(|(row, column)| row.get_mut(column))
            {
                *value = Logic::X;
            }
        }
        Vectors::from_rows(responses.width(), rows)
    }

    /// The race behind a failure: one on its own cell, or else the last before it.
    fn race_behind(&self, failure: &Failure) -> Option<&Race> {
        let flops = self.applied.netlist.annotations.mapping.iter().flat_map(|it| &it.flops);
        let flop = self.place(failure).flop;
        let own = flops.clone().find(|it| Some(it.net) == flop).map(|it| it.instance);
        let earlier = self.outcome.races.iter().filter(|race| race.cycle <= failure.cycle);
        let chained = self.applied.netlist.annotations.test.chained();
        let on_chain: rustc_hash::FxHashSet<usize> =
            flops.filter(|it| chained.contains(&it.net)).map(|it| it.instance).collect();
        earlier.min_by_key(|race| (Some(race.instance) != own, !on_chain.contains(&race.instance)))
    }

    /// Why the good chip most likely fails.
    pub fn cause(&self, failure: &Failure) -> String {
        let (netlist, place) = (&self.applied.netlist, self.place(failure));
        if let Some(race) = self.race_behind(failure).filter(|_| failure.is_race) {
            let (what, remedy) = race_words(race.kind);
            return format!(
                "a race on `{}` in cycle {}: {what}; {remedy}",
                self.instance(race),
                race.cycle
            );
        }
        let findings = netlist.annotations.mapping.iter().flat_map(|it| &it.findings);
        let found = |rule| findings.clone().find(|it| it.rule == rule).map(|it| &it.at);
        let shifts = self.applied.program.shifts();
        let is_unknown = matches!(failure.got, Level::Unknown | Level::Floating);
        if failure.got == Level::Floating {
            "nothing drives the pin; mask it, or turn its driver on".into()
        } else if let Some(fight) =
            self.outcome.contentions.iter().find(|it| is_unknown && it.cycle <= failure.cycle)
        {
            self.fight(fight)
        } else if shifts && place.pattern.is_none() {
            "the chains do not shift; check the scan enable, clocks and resets of the load procedure, and run `check`".into()
        } else if is_unknown && !shifts && !netlist.flops.is_empty() {
            "it depends on a flip-flop that no reset or input has set; make the test with start=reset or start=unknown".into()
        } else if is_unknown && netlist.flops.iter().any(|flop| !flop.scanned) {
            "it depends on a flip-flop outside the chains, which is unknown after a shift; scan it, or run `scan-insert hold-unscanned`".into()
        } else if let Some(at) = [Rule::BlackBox, Rule::Latch, Rule::Undriven]
            .into_iter()
            .find_map(found)
            .filter(|_| is_unknown)
        {
            format!("an unknown value reaches it, perhaps from `{at}`; mask it, or give a model")
        } else if is_unknown {
            "it depends on an input or a cell that the program leaves unknown; set that, or mask it"
                .into()
        } else if let Some(at) =
            [Rule::MixedEdges, Rule::UncontrolledClock].into_iter().find_map(found)
        {
            format!(
                "`{at}` is clocked after the others, and the test does not allow for that; run `scan-insert`, or make the test again"
            )
        } else {
            "the test was made for another netlist, or for other waveforms".into()
        }
    }

    /// The first mismatch, or else the first compare that hangs on a race.
    pub fn first_failure(&self) -> Option<String> {
        let failure = self.outcome.failures.iter().min_by_key(|failure| failure.is_race)?;
        let (Applied { netlist, program }, place) = (self.applied, self.place(failure));
        let part = place.pattern.map_or("before the patterns".into(), |it| format!("pattern {it}"));
        let cell =
            place.flop.map(|flop| format!(", cell `{}`", netlist[flop].name)).unwrap_or_default();
        let count = self.outcome.failures.len() as u64 + self.outcome.unlisted;
        Some(format!(
            "the good chip {} {count} compares, first in cycle {} ({part}{cell}): `{}` is {} where {} is expected. Likely cause: {}",
            if failure.is_race { "may fail" } else { "fails" },
            failure.cycle,
            program.signals[failure.signal].name,
            failure.got.to_char(),
            failure.expected.to_char(),
            self.cause(failure)
        ))
    }

    fn fight(&self, fight: &Contention) -> String {
        let wire = &self.structure().wires[fight.wire.index()];
        let when = if fight.in_shift { "shift cycles" } else { "cycles" };
        format!(
            "the drivers of `{wire}` fight in {} {when}, first in cycle {}; decode their enables so that only one is on",
            fight.cycles, fight.cycle
        )
    }

    pub fn first_contention(&self) -> Option<String> {
        let first = self.outcome.contentions.iter().min_by_key(|fight| fight.in_shift)?;
        let wires = std::collections::BTreeSet::from_iter(
            self.outcome.contentions.iter().map(|it| it.wire),
        );
        let others = (wires.len() > 1)
            .then(|| format!(" (and on {} more wires; `verify` lists them)", wires.len() - 1));
        Some(self.fight(first) + &others.unwrap_or_default())
    }

    pub fn warn_of_contention(&self, session: &Session) {
        self.first_contention().inspect(|fight| session.warn(fight));
    }

    /// Adds the races and contentions to a report, and the failing compares under this name.
    pub fn describe(&self, report: Report, name: &str) -> Report {
        let Outcome { failures, races, contentions, .. } = self.outcome;
        let Applied { netlist, program } = self.applied;
        let failures = failures.iter().take(LISTED).map(|it| {
            let (place, pin) = (self.place(it), &*program.signals[it.signal].name);
            let [expected, got] = [it.expected, it.got].map(|level| level.to_char().to_string());
            row![
                it.cycle,
                place.pattern,
                pin,
                place.flop.map(|flop| &*netlist[flop].name),
                expected,
                got,
                it.is_race
            ]
        });
        let shown = if self.outcome.racing() > 0 { LISTED } else { 0 };
        let races = races
            .iter()
            .take(shown)
            .map(|it| row![it.cycle, self.instance(it), race_words(it.kind).0]);
        let fights = contentions.iter().take(LISTED).map(|it| {
            row![
                &*self.structure().wires[it.wire.index()],
                if it.in_shift { "shift" } else { "capture" },
                it.cycles,
                it.cycle
            ]
        });
        report
            .metric("races", self.outcome.racing())
            .metric("contentions", contentions.iter().map(|it| it.cycles).sum::<u64>())
            .table(name, &["cycle", "pattern", "pin", "cell", "expected", "got", "race"], failures)
            .table("races", &["cycle", "instance", "race"], races)
            .table("contentions", &["wire", "during", "cycles", "first"], fights)
    }
}
