//! Writes any netlist in a format of plain gates, and says what that format cannot hold.

use super::blif::latches;
use super::{aiger, bench, blif};
use kensa_model::cells::{CellKind, Domain, Mapping, Rule, View};
use kensa_model::{Gate, Logic, Netlist};
use std::collections::BTreeSet;

/// A format that has gates and flip-flops, and no cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plain {
    /// ISCAS `.bench`.
    Bench,
    /// BLIF.
    Blif,
    /// Binary AIGER.
    Aig,
    /// AIGER as text.
    Aag,
}

/// Writes a valid netlist, with a warning for each thing that is lost.
pub fn write_plain(
    netlist: &Netlist,
    format: Plain,
    warnings: &mut Vec<String>,
) -> Result<Vec<u8>, String> {
    if format == Plain::Blif && has_latches(netlist) {
        let (gates, stored) = latches::split(netlist.lift().structure)?;
        warnings.extend(losses(netlist, &gates, format));
        return Ok(blif::write_stored(&gates, &stored).into_bytes());
    }
    let mut gates = netlist.view(View::Cycle)?;
    if let Some(Mapping { structure, flops, .. }) = &netlist.annotations.mapping {
        for (at, flop) in flops.iter().enumerate() {
            let cell = structure.cell(&structure.instances[flop.instance]);
            if let Some(&[Some(value)]) =
                structure.details.initial.get(&cell.name).map(Vec::as_slice)
            {
                gates.to_mut().flops[at].reset = value.into();
            }
        }
    }
    warnings.extend(losses(netlist, &gates, format));
    Ok(match format {
        Plain::Bench => bench::write(&gates).into_bytes(),
        Plain::Blif => blif::write_clocked(&gates, &domains(netlist, &gates)).into_bytes(),
        Plain::Aig | Plain::Aag => aiger::write(&gates, format == Plain::Aig),
    })
}

fn has_latches(netlist: &Netlist) -> bool {
    let mapping = netlist.annotations.mapping.as_ref();
    mapping.is_some_and(|mapping| latches::has_latches(&mapping.structure))
}

/// The clock of each mapped flip-flop, as a net of `gates`. Views keep both in their order.
fn domains(netlist: &Netlist, gates: &Netlist) -> Vec<Option<Domain>> {
    let inputs = rustc_hash::FxHashMap::from_iter(netlist.inputs.iter().zip(&gates.inputs));
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    flops
        .map(|flop| {
            flop.domain
                .and_then(|domain| Some(Domain { clock: **inputs.get(&domain.clock)?, ..domain }))
        })
        .collect()
}

/// What is lost when `netlist` is written as `gates`.
fn losses(netlist: &Netlist, gates: &Netlist, format: Plain) -> Vec<String> {
    let mapping = netlist.annotations.mapping.as_ref();
    let flops = mapping.map_or(&[][..], |mapping| &mapping.flops);
    let found = |rule: Rule| {
        mapping.is_some_and(|mapping| mapping.findings.iter().any(|finding| finding.rule == rule))
    };
    let domains = BTreeSet::from_iter(flops.iter().map(|flop| flop.domain));
    let keeps_latches = format == Plain::Blif && has_latches(netlist);
    let has_edges = keeps_latches || format == Plain::Blif && !domains.contains(&None);
    let used = gates.nets.iter().flat_map(|net| &net.fanin);
    let unknowns = used
        .chain(gates.outputs.iter().map(|output| &output.net))
        .any(|&net| gates[net].gate == Gate::Unknown);
    let is_aiger = matches!(format, Plain::Aig | Plain::Aag);
    let has_extras = mapping.is_some_and(|Mapping { structure, .. }| {
        let mut cells = structure.instances.iter().map(|instance| structure.cell(instance));
        !structure.details.attributes.is_empty()
            || !structure.details.driver_attributes.is_empty()
            || !structure.details.parameters.is_empty()
            || cells.any(|cell| cell.kind == CellKind::Physical)
    });
    let lost = [
        (
            has_extras,
            "this format has no attributes, parameters or cells without logic; .v keeps them",
        ),
        (
            !has_edges && (domains.len() > 1 || domains.contains(&None)),
            "this format has one clock, so all flip-flops share it; .v keeps them apart",
        ),
        (
            !has_edges && domains.iter().flatten().any(|domain| domain.falling),
            "this format has no falling edges, so those flip-flops act on the one edge it has; .v keeps them",
        ),
        (
            format == Plain::Bench && gates.flops.iter().any(|flop| flop.reset != Logic::X),
            ".bench has no reset or initial values, so they are lost; .blif, .aig and .v keep them",
        ),
        (
            flops.iter().any(|flop| flop.forces.iter().any(Option::is_some)),
            "this format has no asynchronous pins, so resets and sets act on the clock; .v keeps them",
        ),
        (
            !keeps_latches && (found(Rule::Latch) || has_latches(netlist)),
            "this format is written without latches; .v keeps them",
        ),
        (found(Rule::BlackBox), "this format is written without black boxes; .v keeps them"),
        (
            found(Rule::Tristate) || found(Rule::Inout),
            "this format has no `z` and no inout ports; .v keeps them",
        ),
        (unknowns && is_aiger, "AIGER has no unknown values, so each becomes one more input"),
        (unknowns && !is_aiger, "unknown values are written as nets that nothing drives"),
    ];
    lost.into_iter().filter(|&(applies, _)| applies).map(|(_, message)| message.into()).collect()
}
