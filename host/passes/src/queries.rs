//! What a method may ask about faults of any model, under a design's test as a tester applies it.

use crate::apply::program::Applied;
use crate::grade::sites::Sites;
use crate::setup::conditional::Conditional;
use crate::setup::scan::{Setup, held_columns};
use kensa_core::{Design, Result, Session};
use kensa_engine::atpg::{self, Options, SparseCube};
use kensa_engine::{Failure, FaultList, Simulator, Status, View};
use kensa_model::conditional::{ConditionalFault, ConditionalFaults};
use kensa_model::{Fault, Launch, Netlist, Patterns};
use kensa_program::{Places, structure_of};
use kensa_tester::{Depth, Level};
use std::sync::Arc;

/// Faults to ask about. Each answer has an entry for each plain one, and then for each conditional one.
#[derive(Default)]
pub struct FaultSet {
    /// Stuck-at faults or, under two-cycle patterns, transition faults.
    pub plain: Vec<Fault>,
    /// Their names do not matter here.
    pub conditional: Vec<ConditionalFault>,
}

/// A compare that a chip fails on the virtual tester.
#[non_exhaustive]
pub struct Miscompare {
    /// The tester cycle, from 0.
    pub cycle: u64,
    /// The name of the pin.
    pub pin: String,
    /// The pattern that it checks.
    pub pattern: Option<u32>,
    /// What the pin shows; `None` if that is unknown, or it floats.
    pub got: Option<bool>,
}

fn check_lines(faults: &[Fault], netlist: &Netlist) -> Result<()> {
    match faults.iter().find(|fault| !fault.line.exists_in(netlist)) {
        Some(fault) => Err(format!("the netlist does not have the line {:?}", fault.line).into()),
        None => Ok(()),
    }
}

impl FaultSet {
    fn compile(self, design: &Design, launch: Launch) -> Result<Setup> {
        let (netlist, two_cycles) = (design.get::<Netlist>()?, launch != Launch::None);
        check_lines(&self.plain, &netlist)?;
        for (at, fault) in self.conditional.iter().enumerate() {
            fault
                .validate(&netlist, two_cycles)
                .map_err(|problem| format!("conditional fault {at}: {problem}"))?;
        }
        let indices = Vec::from_iter(0..self.conditional.len());
        let model = Arc::new(ConditionalFaults::new("", two_cycles, self.conditional));
        let conditional = (!indices.is_empty()).then(|| Conditional::new(model, &netlist, indices));
        Setup::of(netlist, FaultList::of(self.plain), conditional.transpose()?, &View::of(launch))
    }

    /// The first of the design's patterns that detects each fault.
    pub fn first_detections(self, design: &Design, session: &Session) -> Result<Vec<Option<u32>>> {
        let patterns = design.get::<Patterns>()?;
        let mut setup = self.compile(design, patterns.launch)?;
        let stimuli = setup.mask_given(&patterns, session)?;
        let first = setup.first_detections(&stimuli, session)?;
        Ok(by_fault(&setup, first, |sites, _| sites.into_iter().flatten().min()))
    }

    /// Every failure of each fault under those patterns, by group and column; `None` if there are more
    /// than `limit` in all. The compared bits of a test access follow the netlist's own columns.
    pub fn failures(
        self,
        design: &Design,
        limit: usize,
        session: &Session,
    ) -> Result<Option<Vec<Vec<Failure>>>> {
        let patterns = design.get::<Patterns>()?;
        let mut setup = self.compile(design, patterns.launch)?;
        let stimuli = setup.mask_given(&patterns, session)?;
        let lists = Simulator::new(&setup.circuit, &session.control).failures(
            &setup.targets,
            &stimuli,
            limit,
        )?;
        let merge = |sites: Vec<Vec<Failure>>, _| {
            let mut failures = sites.concat();
            failures.sort_unstable();
            failures.dedup_by(|later, kept| {
                let is_same = (later.group, later.column) == (kept.group, kept.column);
                kept.patterns |= if is_same { later.patterns } else { 0 };
                is_same
            });
            failures
        };
        Ok(lists.map(|lists| by_fault(&setup, lists, merge)))
    }

    /// For each fault, the few columns that detect it through the plain chains, besides the test pins
    /// and those that `options` holds; `None` if there are more than `limit` in all.
    pub fn cubes(
        self,
        design: &Design,
        (launch, mut options): (Launch, Options),
        limit: usize,
        session: &Session,
    ) -> Result<Option<Vec<SparseCube>>> {
        let setup = self.compile(design, launch)?;
        let mut pins = held_columns(&setup.netlist, launch, &[]);
        pins.retain(|(pin, _)| options.held.iter().all(|(column, _)| column != pin));
        options.held.extend(pins);
        let cubes =
            atpg::sparse_cubes(&setup.circuit, &setup.targets, &options, limit, &session.control)?;
        let merge = |sites: Vec<SparseCube>, is_clocked| {
            let is_open = is_clocked || sites.contains(&Err(Status::Aborted));
            let smallest = sites.into_iter().flatten().min_by_key(Vec::len);
            smallest.ok_or(if is_open { Status::Aborted } else { Status::Untestable })
        };
        Ok(cubes.map(|cubes| by_fault(&setup, cubes, merge)))
    }
}

/// From an answer for each target to one for each fault. `merge` learns whether cases were left out.
fn by_fault<T>(setup: &Setup, mut answers: Vec<T>, merge: impl Fn(Vec<T>, bool) -> T) -> Vec<T> {
    let mut sites = answers.split_off(setup.list.faults().len()).into_iter();
    let chosen = setup.conditional.iter().flat_map(|faults| &faults.chosen);
    answers.extend(
        chosen.map(|own| merge(sites.by_ref().take(own.sites.len()).collect(), own.is_clocked)),
    );
    answers
}

/// Applies the test of one design, cycle by cycle, to the cells of a chip on which `faults` are stuck.
/// Returns the first `limit` compares that fail, and how many do in all.
pub fn apply_test(
    (test, chip): (&Design, &Netlist),
    faults: &[Fault],
    limit: usize,
    session: &Session,
) -> Result<(Vec<Miscompare>, u64)> {
    const MOST_FAULTS: usize = 64;
    check_lines(faults, chip)?;
    if faults.len() > MOST_FAULTS {
        return Err(format!("a chip may have at most {MOST_FAULTS} stuck lines").into());
    }
    let (Applied { netlist, program }, good) = (Applied::of(test, session)?, structure_of(chip));
    let (sites, mut structure) = (Sites::new(chip, &good), good.clone().into_owned());
    for &fault in faults {
        let inside = || format!("`{}` lies inside a cell; take a pin or a wire", fault.name(chip));
        structure = sites.defect(&[fault]).ok_or_else(inside)?.built_into(structure);
    }
    let poll = || session.control.check().map_err(|cause| cause.to_string());
    let outcome = kensa_tester::verify(&structure, &program, Depth::Sample, &poll)?;
    let places = Places::new(&program, &netlist);
    let failing = outcome.failures.iter().take(limit).map(|failure| Miscompare {
        cycle: failure.cycle,
        pin: program.signals[failure.signal].name.clone(),
        pattern: places.of(failure.cycle, failure.signal).pattern,
        got: matches!(failure.got, Level::Zero | Level::One).then_some(failure.got == Level::One),
    });
    Ok((failing.collect(), outcome.failures.len() as u64 + outcome.unlisted))
}
