//! Coverage as the industry reports it: every fault counted, in one class, with the cause of each loss.

use super::causes::{Cause, Obstacles};
use super::credit::{Grades, Mark};
use super::listing::{Class, GradedFaults};
use crate::check::uses::cone;
use kensa_core::Context;
use kensa_engine::Status;
use kensa_model::scan::Mode;
use kensa_model::{Fault, Launch, Line, NetId, Netlist, Report, percent, row};
use kensa_program::TesterLimits;
use std::collections::BTreeMap;

/// `part` as a percentage of `whole`. No coverage is had of no faults.
pub fn share(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { percent(part, whole) }
}

/// Faults by class.
#[derive(Default)]
struct Counts([u64; Class::ALL.len()]);

impl Counts {
    fn all(&self) -> u64 {
        self.0.iter().sum()
    }

    fn detected(&self) -> u64 {
        self.0[Class::DS as usize] + self.0[Class::DI as usize]
    }

    fn detectable(&self) -> u64 {
        self.all() - self.0[Class::UD as usize]
    }
}

/// What the test is, as far as its report needs to know.
pub struct Shape<'a> {
    /// The netlist as the engines were given it: the design's, perhaps with more nets.
    pub model: &'a Netlist,
    /// The inputs and flip-flops that every pattern holds.
    pub held: &'a [(NetId, bool)],
    pub is_sequential: bool,
    /// The number of patterns or cycles.
    pub length: usize,
}

/// The class of each class of equivalent faults, and the cause unless that is DS.
pub struct Coverage<'a> {
    pub grades: Grades<'a>,
    classes: Vec<(Class, Option<Cause>)>,
    length: usize,
    is_sequential: bool,
}

impl<'a> Coverage<'a> {
    /// A fault that matters only to a black box or the like is untestable here, never redundant.
    pub fn new(grades: Grades<'a>, shape: &Shape<'_>) -> Self {
        Self::within(grades, shape, &TesterLimits::default())
    }

    /// The same for a tester that lacks some pins.
    pub fn within(mut grades: Grades<'a>, shape: &Shape<'_>, limits: &TesterLimits) -> Self {
        let (Grades { list, launch, .. }, netlist) = (&grades, shape.model);
        let (list, launch) = (*list, *launch);
        let own_order = (!std::ptr::eq(netlist, grades.netlist))
            .then(|| netlist.evaluation_order().unwrap_or_default());
        let order = own_order.as_ref().unwrap_or(&grades.order);
        let hidden = cone(
            netlist,
            netlist.annotations.mapping.iter().flat_map(|it| &it.hidden_uses).copied(),
        );
        let flops = netlist.flops.iter().flat_map(|flop| [flop.net, netlist[flop.net].fanin[0]]);
        let used = cone(netlist, netlist.outputs.iter().map(|output| output.net).chain(flops));
        let tied = Mode::new(grades.netlist, &grades.order, &[]);
        let obstacles = std::cell::LazyCell::new(|| {
            Obstacles::new(netlist, order, (shape.held, limits), shape.is_sequential)
        });
        let is_tied = |fault: &Fault| {
            let level = tied.value(fault.line.net(grades.netlist)).known();
            level.is_some_and(|level| level == fault.stuck || launch != Launch::None)
        };
        let mut classes = Vec::with_capacity(grades.status.len());
        for (at, (status, mark)) in grades.status.iter_mut().zip(&grades.marks).enumerate() {
            let members = list.members(at);
            let net = members[0].line.net(netlist).index();
            let given_up = if *status == Status::Untestable { Class::AU } else { Class::ND };
            let (class, cause) = match (*status, mark) {
                (Status::Detected, Mark::None) => (Class::DS, None),
                _ if members.iter().any(is_tied) => (Class::UD, Some(Cause::Tied)),
                (_, Mark::Untimed) => (Class::UD, Some(Cause::Untimed)),
                (_, Mark::BreaksChain) => (Class::DI, Some(Cause::BreaksChain)),
                (_, Mark::OnlyMovesEdge) => (given_up, Some(Cause::Clock)),
                (_, Mark::Masked) => (Class::ND, Some(Cause::Race)),
                _ if !used[net] && !hidden[net] => (Class::UD, Some(Cause::Unused)),
                (_, Mark::NotSimulated) => (Class::ND, Some(Cause::NotSimulated)),
                (Status::Redundant, _) if !hidden[net] => (Class::UD, Some(Cause::Redundant)),
                (Status::Redundant | Status::Untestable, _) => {
                    (Class::AU, Some(obstacles.cause(members[0], launch)))
                }
                (_, &Mark::Lost(cause)) => (Class::ND, Some(cause)),
                (Status::Aborted, _) => (Class::ND, Some(Cause::Aborted)),
                _ => (Class::ND, Some(Cause::Missed)),
            };
            if *status == Status::Redundant && class != Class::UD {
                *status = Status::Untestable;
            }
            classes.push((class, cause));
        }
        drop(obstacles);
        Coverage { grades, classes, length: shape.length, is_sequential: shape.is_sequential }
    }

    fn members(&self) -> impl Iterator<Item = (&[Fault], Class, Option<Cause>)> {
        self.classes
            .iter()
            .enumerate()
            .map(|(at, &(class, cause))| (self.grades.list.members(at), class, cause))
    }

    fn total(&self) -> Counts {
        let mut total = Counts::default();
        self.members()
            .for_each(|(members, class, _)| total.0[class as usize] += members.len() as u64);
        total
    }

    /// Test coverage against the patterns applied, with a point wherever it rises.
    fn curve(&self, total: &Counts) -> Vec<(f64, f64)> {
        let mut new = vec![0; self.length];
        for ((members, class, _), first) in self.members().zip(&self.grades.first) {
            let place = first.map_or(new.len().saturating_sub(1), |first| first as usize);
            if let (Class::DS, Some(count)) = (class, new.get_mut(place)) {
                *count += members.len() as u64;
            }
        }
        let mut detected = total.0[Class::DI as usize];
        let start = (0.0, share(detected, total.detectable()));
        let rises = (1..).zip(&new).filter(|&(applied, &count)| count > 0 || applied == new.len());
        let points = rises.map(|(applied, count)| {
            detected += count;
            (applied as f64, share(detected, total.detectable()))
        });
        std::iter::once(start).chain(points).collect()
    }

    fn modules(&self) -> BTreeMap<&str, Counts> {
        let netlist = self.grades.netlist;
        let (origins, names) = (&netlist.annotations.origins, &netlist.annotations.origin_names);
        // The last counts are for the nets that have no origin.
        let mut counts = Vec::from_iter((0..=names.len()).map(|_| Counts::default()));
        for (members, class, _) in self.members().filter(|_| names.len() > 1) {
            for fault in members {
                let owner = if let Line::Pin { reader, .. } = fault.line {
                    reader
                } else {
                    fault.line.net(netlist)
                };
                let origin = origins.get(owner.index()).copied().flatten();
                counts[origin.map_or(names.len(), |at| at as usize)].0[class as usize] += 1;
            }
        }
        let mut modules = BTreeMap::<&str, Counts>::new();
        let named = names.iter().chain([&netlist.name]).zip(counts);
        for (name, own) in named.filter(|(_, own)| own.all() > 0) {
            let sums = modules.entry(name).or_default().0.iter_mut();
            sums.zip(own.0).for_each(|(sum, count)| *sum += count);
        }
        modules
    }

    /// Leads `own` with the coverage, adds the tables, and leaves the list of faults in the design.
    /// With `has_status`, the table of undetected faults tells what the generator found of each.
    pub fn report(&self, own: Report, has_status: bool, context: &mut Context<'_>) -> Report {
        let (Grades { netlist, list, launch, status, .. }, total) = (&self.grades, self.total());
        if total.detectable() == 0 {
            context.session.warn("there is no fault to detect, so the coverage means nothing");
        }
        let mut lost = BTreeMap::<(Cause, Class), u64>::new();
        for (members, class, cause) in self.members() {
            cause
                .into_iter()
                .for_each(|cause| *lost.entry((cause, class)).or_default() += members.len() as u64);
        }
        let words: BTreeMap<Cause, _> =
            lost.keys().map(|&(cause, _)| (cause, cause.explain(netlist))).collect();
        let mut lost = Vec::from_iter(
            lost.into_iter().filter(|((_, class), _)| matches!(class, Class::AU | Class::ND)),
        );
        lost.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let causes = lost.into_iter().map(|((cause, class), count)| {
            row![
                &*words[&cause].0,
                class.code(),
                count,
                percent(count, total.detectable()),
                words[&cause].1
            ]
        });
        let classes =
            Class::ALL.map(|class| row![class.code(), total.0[class as usize], class.meaning()]);
        let modules = self.modules().into_iter().map(|(name, it)| {
            row![
                name,
                it.all(),
                it.detected(),
                share(it.detected(), it.all()),
                share(it.detected(), it.detectable())
            ]
        });
        let missed = self.members().zip(status).filter(|((_, class, _), _)| !class.is_detected());
        let missed = missed.map(|((members, class, cause), status)| {
            let mut row = row![super::listing::name(members[0], netlist, *launch != Launch::None)];
            row.extend(has_status.then(|| format!("{status:?}").to_lowercase().into()));
            row.extend(row![class.code(), cause.map(|cause| &*words[&cause].0)]);
            row
        });
        let columns = Vec::from_iter(
            ["fault", "status", "class", "reason"]
                .into_iter()
                .filter(|&it| has_status || it != "status"),
        );
        let mut report = Report::new()
            .metric("test_coverage", share(total.detected(), total.detectable()))
            .metric("fault_coverage", share(total.detected(), total.all()))
            .metric("all_faults", total.all())
            .metric("model", if *launch == Launch::None { "stuck-at" } else { "transition" })
            .table("causes", &["cause", "class", "faults", "points", "remedy"], causes)
            .table("classes", &["class", "faults", "meaning"], classes)
            .table(
                "modules",
                &["module", "faults", "detected", "fault_coverage", "test_coverage"],
                modules,
            )
            .table("undetected", &columns, missed)
            .series(
                "coverage",
                (if self.is_sequential { "cycles" } else { "patterns" }, "test coverage (%)"),
                self.curve(&total),
            );
        report.metrics.extend(own.metrics);
        report.tables.extend(own.tables);
        // Counts of collapsed faults are what papers compare, but they leave the chain test out.
        let collapsed = ["coverage", "efficiency", "faults", "detected", "redundant", "untestable"];
        let agrees = total.0[Class::DI as usize] == 0;
        report.details = collapsed[..if agrees { 2 } else { collapsed.len() }]
            .iter()
            .map(|&it| it.into())
            .collect();
        report.details.extend((!agrees).then(|| "new_faults".into()));
        let rest = self
            .members()
            .filter_map(|(members, class, cause)| Some((members, class, &*words[&cause?].0)));
        let is_partial = context.design.has("fault-list");
        context.design.set(GradedFaults::new(list, *launch != Launch::None, is_partial, rest));
        report
    }
}
