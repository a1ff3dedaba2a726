//! A search from the bindings of all the other methods, steered by fault simulation.

use crate::exchange::{exchange, untied};
use crate::problem::Problem;
use kensa_plugin::model::datapath::{Behaviour, Binding, Rtl, Schedule, build_rtl};
use kensa_plugin::prelude::*;

/// The bits of the copy that is simulated.
const NARROW: u32 = 5;
/// The work of all trials together, in faults times gates times cycles.
const SEARCH_WORK: f64 = 4e11;
/// Test generation judges the finalists of a design with at most this estimate of gates.
const JUDGED_AREA: u64 = 12_000;

#[derive(Clone)]
pub struct Candidate {
    pub origin: &'static str,
    pub schedule: Schedule,
    pub binding: Binding,
}

pub struct Search<'a> {
    pub design: &'a Design,
    pub behaviour: &'a Behaviour,
    /// Whether the datapath will be tested through its controller.
    pub controller: bool,
    pub trials: usize,
    /// Whether test generation at full width has the last word.
    pub confirm: bool,
}

impl Search<'_> {
    fn rtl(&self, candidate: &Candidate) -> Result<Rtl> {
        Ok(build_rtl(self.behaviour, &candidate.schedule, &candidate.binding)?.rtl)
    }

    /// The faults of a narrow copy that random inputs leave undetected, averaged over ever longer
    /// tests, so that a fault counts by how hard it is; and the work of finding out.
    fn hardness(&self, candidate: &Candidate) -> Result<(f64, f64)> {
        let (rtl, mut scratch) = (self.rtl(candidate)?, self.design.fork());
        let period = rtl.controller.as_ref().map_or(1, |fsm| fsm.states.len());
        let (width, cycles) = (rtl.word_width().clamp(2, NARROW), (16 * period).clamp(128, 1024));
        scratch.set(&rtl)?;
        let gates = scratch
            .run(&format!("elaborate scan=marked width={width} controller={}", self.controller))?;
        let report = scratch.run(&format!("fault-sim scan=none random={cycles}"))?;
        let faults = report.number("faults").unwrap_or(0.0);
        let curve = &report.series.get("coverage").ok_or("fault-sim gave no curve")?.points;
        let missed = |share: f64| {
            let reached = curve.iter().rfind(|point| point.0 <= share * cycles as f64);
            faults * (1.0 - reached.map_or(0.0, |point| point.1) / 100.0)
        };
        let work = faults * gates.number("gates").unwrap_or(0.0) * cycles as f64;
        Ok(([0.25, 0.5, 1.0].map(missed).iter().sum::<f64>() / 3.0, work))
    }

    /// The fault efficiency at full width.
    fn efficiency(&self, rtl: &Rtl) -> Result<f64> {
        let mut scratch = self.design.fork();
        scratch.set(rtl)?;
        let report = scratch.run(&format!(
            "elaborate scan=marked controller={}; atpg scan=none",
            self.controller
        ))?;
        Ok(report.number("efficiency").unwrap_or(0.0))
    }

    /// The winner among `starts`, of which there is at least one, and what was found from them.
    pub fn run(&self, mut starts: Vec<Candidate>) -> Result<(Candidate, Report)> {
        let mut ranked: Vec<(f64, Candidate)> = Vec::new();
        let mut work = 1.0f64;
        for candidate in starts.drain(..) {
            if ranked
                .iter()
                .all(|it| it.1.binding != candidate.binding || it.1.schedule != candidate.schedule)
            {
                let (hardness, cost) = self.hardness(&candidate)?;
                work = work.max(cost);
                ranked.push((hardness, candidate));
            }
        }
        let rows: Vec<_> = ranked.iter().map(|it| row![it.1.origin, it.0.round()]).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut least, mut found) = ranked[0].clone();
        let (trials, mut rng) =
            (self.trials.min((SEARCH_WORK / work) as usize), kensa_plugin::rng());
        for trial in 0..trials {
            kensa_plugin::progress("searching bindings", trial, trials);
            let problem = Problem::new(self.behaviour, &found.schedule);
            let Some(binding) = (0..20).find_map(|_| neighbour(&problem, &found.binding, &mut rng))
            else {
                break;
            };
            let next = Candidate { binding, ..found.clone() };
            let hardness = self.hardness(&next)?.0;
            if hardness <= least {
                (least, found) = (hardness, next);
            }
        }
        let report = Report::new().metric("trials", trials).table(
            "starts",
            &["method", "hard_faults"],
            rows,
        );
        let searched = found.binding != ranked[0].1.binding;
        ranked.splice(..0, searched.then_some((least, found)));
        let winner = self.judge(&ranked)?;
        let (hardness, candidate) = ranked.swap_remove(winner);
        let report =
            report.metric("start", candidate.origin).metric("searched", searched && winner == 0);
        Ok((candidate, report.metric("hard_faults", hardness.round())))
    }

    /// The first finalist that no other beats at full width. One without aborts ends the contest.
    fn judge(&self, finalists: &[(f64, Candidate)]) -> Result<usize> {
        let mut best = (0, f64::NEG_INFINITY);
        for (at, (_, candidate)) in finalists.iter().enumerate().filter(|_| self.confirm) {
            let rtl = self.rtl(candidate)?;
            if best.1 >= 100.0
                || at == 0 && rtl.ids().map(|id| rtl.area(id)).sum::<u64>() > JUDGED_AREA
            {
                break;
            }
            let efficiency = self.efficiency(&rtl)?;
            best = if efficiency > best.1 { (at, efficiency) } else { best };
        }
        Ok(best.0)
    }
}

/// One operation's operands swapped, or one exchange of operations or of variables.
pub fn neighbour(problem: &Problem<'_>, binding: &Binding, rng: &mut Rng) -> Option<Binding> {
    let (mut partitions, mut swapped) =
        ([binding.unit_groups(), binding.register_groups()], binding.swapped.clone());
    let kind = rng.below(5).min(2);
    if kind == 0 {
        let at = rng.below(swapped.len());
        problem.behaviour.operations.get(at).filter(|it| it.operator.commutes())?;
        swapped[at] ^= true;
    } else {
        let (sharing, groups) =
            ([&problem.units, &problem.registers][kind - 1], &mut partitions[kind - 1]);
        let items = groups.concat();
        let wish = (*items.get(rng.below(items.len()))?, rng.below(groups.len()));
        *groups = exchange(sharing, groups, wish, untied)?;
    }
    let mut next = problem.binding(&partitions[0], &partitions[1]);
    next.swapped = swapped;
    Some(next)
}
