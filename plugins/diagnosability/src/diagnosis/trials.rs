//! Measures diagnosis on many random defects.

use super::defect;
use super::evidence::Observed;
use super::ranking::{self, Sites, Suspect};
use crate::study::Study;
use crate::wires;
use kensa_plugin::diagnosis::Flaw;
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;

/// How far down the list a true site counts as found.
const TOP: usize = 5;
/// Defects whose failures are held at a time.
const BATCH: usize = 1000;

pub fn run(study: &Study, count: usize, params: &Params) -> Result<Report> {
    let (kind, limit) = (params.get::<String>("defect")?, params.optional("limit")?);
    let sites = Sites::new(&study.netlist, &study.list)?;
    let dictionary = study.simulator.failures(&study.list.faults);
    let mut causes: FxHashMap<(u32, u32), Vec<(u32, u64)>> = FxHashMap::default();
    for (fault, failures) in (0..).zip(&dictionary) {
        failures.iter().for_each(|it| {
            causes.entry((it.group, it.column)).or_default().push((fault, it.patterns))
        });
    }
    let mut rng = kensa_plugin::rng();
    let [mut in_top_class, mut in_top, mut all_in_top, mut suspects, mut lines] = [0; 5];
    let mut lost = Vec::new();
    for done in (0..count).step_by(BATCH) {
        for (at, (flaws, failures)) in
            defect::draw(study, &kind, BATCH.min(count - done), &mut rng)?.into_iter().enumerate()
        {
            kensa_plugin::progress("diagnosing", done + at, count);
            let observed = Observed::new(&defect::log(&failures, limit));
            let mut faults = Vec::new();
            for seen in &observed.failures {
                let causes = causes.get(&(seen.group, seen.column)).into_iter().flatten();
                faults.extend(
                    causes.filter(|cause| cause.1 & seen.patterns != 0).map(|cause| cause.0),
                );
            }
            faults.sort_unstable();
            faults.dedup();
            let predictions =
                faults.into_iter().map(|fault| (fault, &dictionary[fault as usize][..]));
            let ranked = ranking::rank(&observed, predictions, &sites, TOP);
            let (first, top) = (
                &ranked[..ranked.partition_point(|it| it.rank == 1)],
                &ranked[..TOP.min(ranked.len())],
            );
            let is_among = |list: &[Suspect], flaw: Flaw| {
                list.iter().any(|it| is_site(it, flaw, study, &sites))
            };
            in_top_class += u64::from(flaws.iter().any(|&flaw| is_among(first, flaw)));
            all_in_top += u64::from(flaws.iter().all(|&flaw| is_among(top, flaw)));
            if flaws.iter().any(|&flaw| is_among(top, flaw)) {
                in_top += 1;
            } else {
                lost.push(row![
                    flaws.iter().map(|&flaw| defect::name(flaw, study)).collect::<Vec<_>>()
                ]);
            }
            for suspect in first {
                suspects += suspect.size() as u64;
                let members =
                    suspect.faults.iter().map(|&fault| study.list.members(fault as usize).len());
                lines += (members.sum::<usize>() + suspect.lines.len()) as u64;
            }
        }
    }
    let mut report = Report::new()
        .metric("trials", count)
        .metric("top_class_percent", percent(in_top_class, count as u64))
        .metric("top_five_percent", percent(in_top, count as u64));
    if kind == "double" {
        report = report.metric("both_in_top_five_percent", percent(all_in_top, count as u64));
    }
    report = report
        .metric("mean_suspects", suspects as f64 / count as f64)
        .metric("mean_sites", lines as f64 / count as f64);
    Ok(if lost.is_empty() { report } else { report.table("not_in_top_five", &["defect"], lost) })
}

/// Whether the suspect is the flaw's fault, its line, or a fault of either wire of a bridge.
fn is_site(suspect: &Suspect, flaw: Flaw, study: &Study, sites: &Sites) -> bool {
    let is = |fault: Fault| {
        suspect.lines.contains(&fault.line)
            || sites.class(fault).is_some_and(|it| suspect.faults.contains(&it))
    };
    match flaw {
        Flaw::Fault(fault) => is(fault),
        Flaw::Bridge(nets, _) => (nets.into_iter().map(|net| wires::stem(&study.netlist, net)))
            .any(|line| [false, true].into_iter().any(|stuck| is(Fault { line, stuck }))),
    }
}
