//! The `diagnose` pass: from a fail log to ranked suspects.

mod conditional;
mod defect;
mod evidence;
pub mod inject;
mod ranking;
mod trials;

use crate::study::{Study, fault_list, fault_name, set_bits};
use evidence::Observed;
use kensa_plugin::diagnosis::FailLog;
use kensa_plugin::prelude::*;
use kensa_plugin::{Failure, FaultList};
use ranking::{Sites, Suspect};

/// The faults whose failures are asked for at once.
const BATCH: usize = 1 << 14;
const COLUMNS: [&str; 8] = [
    "rank",
    "defect",
    "suspect",
    "behaviour",
    "explained",
    "missed",
    "mispredicted",
    "equivalents",
];

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("diagnose", "Rank the faults that may have caused a fail log")
        .help(
            "Each suspect comes with the faults that these patterns cannot tell from it, and with the failures \
             that it explains, those that it misses, and those that it predicts but were not seen. When no \
             one fault explains the log, the suspects are for several defects, or for a line that fails \
             only under some patterns, as one end of a bridge does. The design's conditional faults, if it has any, \
             are suspects too.\n\n\
             With `trials` no log is read: random defects are injected and diagnosed, and the rates reported.",
        )
        .needs("netlist")
        .needs("patterns")
        .needs_any(&["fail-log"], Some("trials"))
        .param("suspects", ParamKind::integer(1..=1_000_000), "10", "How many suspects to list; all of the first rank are listed.")
        .optional("complete", ParamKind::Flag, "Whether the log has every failure; unless set, only if its summary line counts them.")
        .optional("trials", ParamKind::integer(1..=1_000_000), "Diagnose this many random defects.");
    defect::spec(spec)
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    if let Some(count) = params.optional("trials")? {
        return trials::run(&Study::collapsed(design, true)?, count, params);
    }
    let (netlist, patterns) = (design.get::<Netlist>()?, design.get::<Patterns>()?);
    let mut log = design.get::<FailLog>()?;
    let is_short = params.optional::<usize>("limit")?.map(|limit| log.failures.len() < limit);
    log.complete = params.optional("complete")?.or(is_short).unwrap_or(log.complete);
    let list = fault_list(design, patterns.launch, true);
    let sites = Sites::new(&netlist, &list)?;
    let observed = Observed::new(&log);
    let reaches = upstream(&netlist, &log);
    let plain =
        (0..).zip(&list.faults).filter(|(_, fault)| reaches[fault.line.net(&netlist).index()]);
    let plain = Vec::from_iter(plain.map(|(at, _)| at));
    let mut predictions = predict(&Simulator::new(design, &patterns), &list, &plain, &observed);
    // The conditional faults are numbered after the plain ones.
    let (modelled, first) = (conditional::faults(design, patterns.launch)?, list.faults.len());
    let more = conditional::predict((design, &netlist), &modelled, &reaches, &observed);
    predictions.extend(more.into_iter().map(|(at, failures)| (first as u32 + at, failures)));
    let predictions = predictions.iter().map(|(fault, failures)| (*fault, &failures[..]));
    let suspects = ranking::rank(&observed, predictions, &sites, params.get("suspects")?);

    let members = |&fault: &u32| match (fault as usize).checked_sub(first) {
        Some(at) => vec![modelled[at].name.clone()],
        None => Vec::from_iter(
            list.members(fault as usize)
                .iter()
                .map(|&own| fault_name(own, &netlist, patterns.launch)),
        ),
    };
    Ok(report(&log, &suspects, |suspect| match &suspect.lines[..] {
        [] => suspect.faults.iter().flat_map(members).collect(),
        lines => lines.iter().map(|line| line.name(&netlist)).collect(),
    }))
}

fn report(log: &FailLog, suspects: &[Suspect], names: impl Fn(&Suspect) -> Vec<String>) -> Report {
    let rows = suspects.iter().map(|suspect| {
        let (mut names, tally) = (names(suspect), suspect.tally);
        let missed = log.failures.len() as u64 - tally.explained;
        let first = names.remove(0);
        row![
            suspect.rank,
            suspect.defect,
            first,
            suspect.behaviour(),
            tally.explained,
            missed,
            tally.mispredicted,
            names
        ]
    });
    let first_rank = || suspects.iter().filter(|suspect| suspect.rank == 1);
    let defects = suspects.iter().map(|suspect| suspect.defect).max().unwrap_or(0);
    let verdict = match suspects.first().map(|suspect| suspect.tally) {
        _ if log.failures.is_empty() => "no failure",
        None => "no fault causes any of these failures",
        Some(tally) if tally.explained == log.failures.len() as u64 && tally.mispredicted == 0 => {
            "one fault explains the log"
        }
        Some(_) => "no one fault explains the log",
    };
    Report::new()
        .metric("failures", log.failures.len())
        .metric("failing_patterns", failing_patterns(log))
        .metric("complete", log.complete)
        .metric("verdict", verdict)
        .metric("defects", defects)
        .metric("suspects", first_rank().map(Suspect::size).sum::<usize>())
        .metric("top_class", first_rank().flat_map(&names).collect::<Vec<_>>())
        .table("suspects", &COLUMNS, rows)
}

/// For each net, whether it has a path to a failing column.
fn upstream(netlist: &Netlist, log: &FailLog) -> Vec<bool> {
    let columns: Vec<NetId> = netlist.observed().collect();
    let mut waiting: Vec<NetId> =
        log.failures.iter().map(|it| columns[it.column as usize]).collect();
    let mut reaches = vec![false; netlist.nets.len()];
    while let Some(net) = waiting.pop() {
        if !std::mem::replace(&mut reaches[net.index()], true) && netlist[net].gate.is_logic() {
            waiting.extend(&netlist[net].fanin);
        }
    }
    reaches
}

/// The failures of those of the faults that cause an observed one.
fn predict(
    simulator: &Simulator,
    list: &FaultList,
    faults: &[u32],
    observed: &Observed,
) -> Vec<(u32, Vec<Failure>)> {
    let simulate = |batch: &[u32]| {
        let faults: Vec<Fault> = batch.iter().map(|&fault| list.faults[fault as usize]).collect();
        let all = batch.iter().copied().zip(simulator.failures(&faults));
        all.filter(|(_, failures)| observed.shares_any(failures)).collect::<Vec<_>>()
    };
    faults.chunks(BATCH).flat_map(simulate).collect()
}

fn failing_patterns(log: &FailLog) -> usize {
    log.failures.chunk_by(|a, b| a.pattern == b.pattern).count()
}
