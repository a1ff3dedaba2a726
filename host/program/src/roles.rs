//! The role of every test pin, and how each is known.

use crate::pins::Pins;
use kensa_model::protocol::{Origin, PinRole, Protocol, Role};
use kensa_model::{NetId, Netlist};
use rustc_hash::FxHashSet;

/// `declared`, with the roles that the netlist's pins have in its tests.
pub fn protocol_of(netlist: &Netlist, declared: &Protocol) -> Protocol {
    let (test, pins) = (&netlist.annotations.test, Pins::of(netlist));
    let built = built(netlist);
    let mut roles = Vec::new();
    let mut add = |signal: usize, role: Role, origin: Origin| {
        let pin = pins.signals[signal].name.clone();
        let is_declared =
            declared.roles.iter().any(|known| known.pin == pin && known.origin == Origin::User);
        roles.push(PinRole { pin, role, origin: if is_declared { Origin::User } else { origin } });
    };
    let origin = |net: NetId| match (test.guessed.contains(&net), built.contains(&net)) {
        (true, _) => Origin::Named,
        (_, true) => Origin::Built,
        _ => Origin::Traced,
    };
    let mut seen = FxHashSet::default();
    let held = test.held.iter().map(|&(net, level)| (net, Role::Hold(level)));
    let inputs = (test.clocks.iter().map(|&net| (net, Role::Clock)))
        .chain(test.resets.iter().map(|&(net, level)| (net, Role::Reset(level))))
        .chain(test.scan_enables.iter().map(|&(net, level)| (net, Role::Enable(level))))
        .chain(held)
        .chain(test.shift.iter().map(|&(net, level)| (net, Role::Shift(level))));
    for (net, role) in inputs.filter(|&(net, _)| seen.insert(net)) {
        add(pins.input(net), role, origin(net));
    }
    for &(net, _) in test.resets.iter().filter(|reset| test.held.iter().all(|it| it.0 != reset.0)) {
        add(pins.input(net), Role::Free, origin(net));
    }
    pins.clock.into_iter().for_each(|signal| add(signal, Role::Clock, Origin::Built));
    pins.reset.into_iter().for_each(|signal| add(signal, Role::Reset(true), Origin::Built));
    let ends = netlist.annotations.mapping.as_ref().map(|mapping| {
        let ends = &mapping.structure.constraints.scan_outputs;
        Vec::from_iter(mapping.outputs.iter().map(|wire| ends.contains(wire)))
    });
    for (chain, ports) in (0..).zip(&test.ports) {
        let is_built = match &ends {
            Some(ends) => ends.get(ports.output) != Some(&false),
            None => test.guessed.is_empty(),
        };
        let origin = if is_built { Origin::Built } else { Origin::Traced };
        add(pins.input(ports.input), Role::ScanIn(chain), origin);
        add(pins.first_output + ports.output, Role::ScanOut(chain), origin);
    }
    let limits = crate::TesterLimits::new(netlist, declared);
    limits.undriven.iter().for_each(|&net| add(pins.input(net), Role::Undriven, Origin::User));
    limits.masked.iter().for_each(|at| add(pins.first_output + at, Role::Masked, Origin::User));
    let mut protocol = declared.clone();
    protocol.roles = roles;
    protocol
}

/// The inputs whose roles were stated to the netlist, not found in it.
fn built(netlist: &Netlist) -> FxHashSet<NetId> {
    let Some(mapping) = &netlist.annotations.mapping else {
        return netlist.inputs.iter().copied().collect();
    };
    let stated = &mapping.structure.constraints;
    let levels =
        stated.held.iter().chain(&stated.scan_enables).chain(&stated.modes).map(|(wire, _)| wire);
    levels.chain(&stated.clocks).map(|wire| NetId(wire.0)).collect()
}
