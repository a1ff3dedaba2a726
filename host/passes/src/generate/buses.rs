//! Keeps generated patterns free of bus contention.

use crate::lists::some_of;
use crate::setup::scan::Setup;
use kensa_core::{Result, Session};
use kensa_engine::{Circuit, View, atpg};
use kensa_model::NetId;

/// The most wires that are tried one by one when they cannot all be safe at once.
const MOST_TRIED: usize = 64;

/// Makes `setup` admit only stimuli under which no drivers fight. A wire that no stimulus is known
/// to keep safe is left out, or there would be no pattern at all.
pub fn forbid_contention(
    setup: &mut Setup,
    mut view: View,
    options: &atpg::Options,
    session: &Session,
) -> Result<()> {
    let netlist = &setup.netlist;
    let clashes = netlist.annotations.mapping.as_ref().map_or(&[][..], |it| &it.clashes);
    if clashes.is_empty() {
        return Ok(());
    }
    let mut is_possible = |forbidden: &[NetId]| -> Result<bool> {
        view.forbidden = forbidden.to_vec();
        let circuit = Circuit::new(netlist, &view)?;
        let targets = Vec::from_iter(circuit.safety_target());
        Ok(!atpg::prove_untestable(&circuit, &targets, options, &session.control.quiet())?[0])
    };
    let mut forbidden = Vec::from_iter(clashes.iter().map(|&(_, clash)| clash));
    if !is_possible(&forbidden)? {
        let mut unsafe_wires = Vec::new();
        forbidden.clear();
        for group in clashes.chunks(clashes.len().div_ceil(MOST_TRIED)) {
            forbidden.extend(group.iter().map(|&(_, clash)| clash));
            if !is_possible(&forbidden)? {
                forbidden.truncate(forbidden.len() - group.len());
                unsafe_wires.extend(group.iter().map(|&(wire, _)| netlist[wire].name.as_str()));
            }
        }
        session.warn(&format!(
            "no pattern is sure to keep the drivers of these wires from fighting: {}",
            some_of(&unsafe_wires)
        ));
    }
    view.forbidden = forbidden;
    setup.recompile(&view)
}
