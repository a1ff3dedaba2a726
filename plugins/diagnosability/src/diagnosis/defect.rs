//! Defects by name and at random, and the fail logs that they leave.

use crate::study::{Study, fault_name};
use crate::wires;
use kensa_plugin::Failure;
use kensa_plugin::diagnosis::{FailLog, Flaw, Mismatch, Short};
use kensa_plugin::prelude::*;

/// The kinds of random defect.
pub const KINDS: [&str; 3] = ["single", "double", "bridge"];
pub const SHORTS: [(&str, Short); 3] =
    [("and", Short::WiredAnd), ("or", Short::WiredOr), ("dominant", Short::Dominant)];

/// Adds the parameters that [`draw`] and [`log`] take.
pub fn spec(spec: PassSpec) -> PassSpec {
    spec.param(
        "defect",
        ParamKind::choice(&KINDS),
        "single",
        "The kind of random defect: one fault, two, or a bridge between two wires.",
    )
    .optional(
        "limit",
        ParamKind::integer(1..=i64::from(i32::MAX)),
        "The tester stops after this many failures.",
    )
}

pub fn name(flaw: Flaw, study: &Study) -> String {
    match flaw {
        Flaw::Fault(fault) => fault_name(fault, &study.netlist, study.patterns.launch),
        Flaw::Bridge(nets, short) => {
            let [a, b] = nets.map(|net| &study.netlist[net].name);
            let kind = SHORTS.iter().find(|it| it.1 == short).expect("every short is listed").0;
            format!("{a},{b}:{kind}")
        }
    }
}

/// Draws `count` defects that fail at least one pattern, and returns each with its failures.
pub fn draw(
    study: &Study,
    kind: &str,
    count: usize,
    rng: &mut Rng,
) -> Result<Vec<(Vec<Flaw>, Vec<Failure>)>> {
    const ROUNDS: usize = 200;
    let netlist = &study.netlist;
    let mut pool = Vec::new();
    if kind == "bridge" {
        let data = wires::data(netlist, &netlist.evaluation_order()?);
        pool.extend(netlist.ids().filter(|net| data[net.index()]));
    }
    let mut found = Vec::new();
    for _ in (0..ROUNDS).take_while(|_| !study.detected.is_empty()) {
        let mut one = || {
            let faults = [(); 2].map(|()| study.detected[rng.below(study.detected.len())]);
            if kind == "bridge" {
                let nets = [*pool.get(rng.below(pool.len()))?, pool[rng.below(pool.len())]];
                return Some(vec![Flaw::Bridge(nets, SHORTS[rng.below(SHORTS.len())].1)]);
            }
            let faults = &faults[..if kind == "double" { 2 } else { 1 }];
            let are_apart = faults.iter().skip(1).all(|other| other.line != faults[0].line);
            are_apart.then(|| faults.iter().copied().map(Flaw::Fault).collect())
        };
        let defects: Vec<Vec<Flaw>> = (found.len()..count).filter_map(|_| one()).collect();
        let failures = study.simulator.defect_failures(&defects);
        found
            .extend(defects.into_iter().zip(failures).filter(|(_, failures)| !failures.is_empty()));
        if found.len() == count {
            return Ok(found);
        }
    }
    Err(format!("hardly any `{kind}` defect fails these patterns; run `atpg` for better ones")
        .into())
}

/// What a tester that stops after `limit` failures records.
pub fn log(failures: &[Failure], limit: Option<usize>) -> FailLog {
    let mismatches = failures.iter().flat_map(|failure| {
        let patterns = super::set_bits(failure.patterns).map(|bit| 64 * failure.group + bit as u32);
        patterns.map(|pattern| Mismatch { pattern, column: failure.column })
    });
    let mut log = FailLog::new(mismatches.collect(), true);
    if let Some(limit) = limit.filter(|&limit| limit <= log.failures.len()) {
        log.failures.truncate(limit);
        log.complete = false;
    }
    log
}
