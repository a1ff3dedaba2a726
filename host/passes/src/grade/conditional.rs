//! The class of each conditional fault, and their coverage.

use super::coverage::share;
use super::listing::{Class, GradedFaults};
use crate::check::uses::cone;
use crate::setup::conditional::{Chosen, Conditional};
use kensa_core::{Context, Result, Session};
use kensa_engine::atpg::{self, Options};
use kensa_engine::{Circuit, Status, View};
use kensa_model::{Netlist, Report, row};

/// Marks as redundant the untestable targets whose last cycle has no test even with access to
/// everything, and that no black box can see.
pub fn mark_redundant(
    netlist: &Netlist,
    faults: &Conditional,
    status: &mut [Status],
    options: &Options,
    session: &Session,
) -> Result<()> {
    let hidden = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.hidden_uses);
    let hidden = cone(netlist, hidden.copied());
    let is_hidden =
        |site: usize| faults.cases(site).any(|case| hidden[case.fault.line.net(netlist).index()]);
    let open =
        (0..status.len()).filter(|&site| status[site] == Status::Untestable && !is_hidden(site));
    let open = Vec::from_iter(open);
    if open.is_empty() {
        return Ok(());
    }
    let (mut view, mut options) = (View::default(), options.clone());
    view.all_access = true;
    options.held.clear();
    let mut circuit = Circuit::new(netlist, &view)?;
    let targets = circuit.conditional_targets(netlist, open.iter().map(|&site| faults.cases(site)));
    let proved = atpg::prove_untestable(&circuit, &targets, &options, &session.control)?;
    open.into_iter()
        .zip(proved)
        .filter(|&(_, is_proved)| is_proved)
        .for_each(|(site, _)| status[site] = Status::Redundant);
    Ok(())
}

/// What a test does for each chosen fault.
pub struct Verdicts<'a> {
    faults: &'a Conditional,
    pub status: Vec<Status>,
    /// The first pattern that detects each.
    pub first: Vec<Option<u32>>,
    reasons: Vec<&'static str>,
}

fn class(status: Status) -> Class {
    match status {
        Status::Detected => Class::DS,
        Status::Redundant => Class::UD,
        Status::Untestable => Class::AU,
        Status::Undetected | Status::Aborted => Class::ND,
    }
}

/// The status of a fault that no pattern detects, and the reason.
fn missed(chosen: &Chosen, found: Option<&[Status]>) -> (Status, &'static str) {
    let (sites, open) = match found {
        Some(status) => (&status[chosen.sites.clone()], Status::Aborted),
        None => (&[][..], Status::Undetected),
    };
    match () {
        () if sites.contains(&Status::Detected) => (open, "it shows only where a race is masked"),
        () if sites.contains(&Status::Aborted) => (open, "the search gave up"),
        () if chosen.is_clocked => (open, "it involves a clock, and is not simulated"),
        () if found.is_none() => (open, "no pattern detects it"),
        () if sites.contains(&Status::Untestable) => {
            (Status::Untestable, "held pins, unknown values or the launch rule out its tests")
        }
        () => (Status::Redundant, "its conditions never hold, or it then never shows"),
    }
}

impl<'a> Verdicts<'a> {
    /// From each target's first detection and, after generation, what was `found` of it.
    pub fn new(faults: &'a Conditional, first: &[Option<u32>], found: Option<&[Status]>) -> Self {
        let earliest =
            |chosen: &Chosen| first[chosen.sites.clone()].iter().flatten().copied().min();
        let first = Vec::from_iter(faults.chosen.iter().map(earliest));
        let verdicts = faults.chosen.iter().zip(&first).map(|(chosen, first)| match first {
            Some(_) => (Status::Detected, ""),
            None => missed(chosen, found),
        });
        let (status, reasons) = verdicts.unzip();
        Verdicts { faults, status, first, reasons }
    }

    fn count(&self, wanted: Class) -> u64 {
        self.status.iter().filter(|&&status| class(status) == wanted).count() as u64
    }

    fn rows(&self) -> impl Iterator<Item = (&str, Status, &'static str)> {
        let each = self.faults.chosen.iter().zip(&self.status).zip(&self.reasons);
        each.map(|((chosen, &status), &reason)| (&*self.faults.fault(chosen).name, status, reason))
    }

    /// Leads `own` with the coverage of so many patterns, and leaves the list of faults in the design.
    pub fn report(&self, own: Report, length: usize, context: &mut Context<'_>) -> Report {
        let (all, detected) = (self.status.len() as u64, self.count(Class::DS));
        let detectable = all - self.count(Class::UD);
        if detectable == 0 {
            context.session.warn("there is no fault to detect, so the coverage means nothing");
        }
        let mut so_far = 0;
        let new = crate::setup::scan::new_detections(&self.first, length);
        let rises = (1..).zip(new).filter(|&(applied, count)| count > 0 || applied == length);
        let curve = rises.map(|(applied, count)| {
            so_far += count as u64;
            (applied as f64, share(so_far, detectable))
        });
        let classes = Class::ALL.map(|own| row![own.code(), self.count(own), own.meaning()]);
        let undetected = self.rows().filter(|&(_, status, _)| status != Status::Detected);
        let undetected =
            undetected.map(|(name, status, reason)| row![name, class(status).code(), reason]);
        let mut report = Report::new()
            .metric("test_coverage", share(detected, detectable))
            .metric("fault_coverage", share(detected, all))
            .metric("all_faults", all)
            .metric("model", &*self.faults.model.model)
            .table("classes", &["class", "faults", "meaning"], classes)
            .table("undetected", &["fault", "class", "reason"], undetected)
            .series(
                "coverage",
                ("patterns", "test coverage (%)"),
                Vec::from_iter([(0.0, 0.0)].into_iter().chain(curve)),
            );
        report.metrics.extend(own.metrics);
        report.tables.extend(own.tables);
        report.details = ["coverage", "efficiency", "faults"].map(String::from).into();
        let named =
            self.rows().map(|(name, status, reason)| (name.into(), class(status), reason.into()));
        context.design.set(GradedFaults::of_named(named.collect()));
        report
    }
}
