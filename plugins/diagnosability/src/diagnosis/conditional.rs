//! The design's conditional faults as further suspects, and as defects.

use super::evidence::Observed;
use kensa_plugin::Failure;
use kensa_plugin::faults::{ConditionalFault, ConditionalFaults, Faults};
use kensa_plugin::prelude::*;

/// Those of the design, if it has any that patterns of this launch can test.
pub fn faults(design: &Design, launch: Launch) -> Result<Vec<ConditionalFault>> {
    let Some(model) = design.find::<ConditionalFaults>()? else { return Ok(Vec::new()) };
    if model.two_cycles == (launch != Launch::None) {
        return Ok(model.faults);
    }
    let needed = if model.two_cycles { "two cycles" } else { "one cycle" };
    kensa_plugin::warn(&format!(
        "leaving out the {} faults, which need patterns of {needed}",
        model.model
    ));
    Ok(Vec::new())
}

/// The position and the failures of each fault that causes an observed failure. `reaches` tells the
/// nets with a path to one.
pub fn predict(
    (design, netlist): (&Design, &Netlist),
    faults: &[ConditionalFault],
    reaches: &[bool],
    observed: &Observed,
) -> Vec<(u32, Vec<Failure>)> {
    let is_upstream = |at: &usize| {
        faults[*at].cases.iter().any(|case| reaches[case.fault.line.net(netlist).index()])
    };
    let simulate = |batch: &[usize]| {
        let own = Vec::from_iter(batch.iter().map(|&at| faults[at].clone()));
        let all = batch.iter().map(|&at| at as u32).zip(design.failures(Faults::new(&[], &own)));
        all.filter(|(_, failures)| observed.shares_any(failures)).collect::<Vec<_>>()
    };
    Vec::from_iter((0..faults.len()).filter(is_upstream))
        .chunks(super::BATCH)
        .flat_map(simulate)
        .collect()
}

/// The failures of a chip with the fault of this name.
pub fn failures(design: &Design, launch: Launch, name: &str) -> Result<Vec<Failure>> {
    let fault = faults(design, launch)?.into_iter().find(|fault| fault.name == name).ok_or_else(|| {
        format!("the design has no conditional fault `{name}`; `fault-sim` with -o faults=FILE.csv lists them")
    })?;
    Ok(design.failures(Faults::new(&[], &[fault])).remove(0))
}
