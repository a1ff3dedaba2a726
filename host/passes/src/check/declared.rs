//! Finds what two netlists declare differently, which a proof bit by bit does not see.

use crate::lists::some_of;
use kensa_core::Session;
use kensa_formats::netlists::verilog::signed_pins;
use kensa_model::Netlist;
use kensa_model::cells::{Direction, Port, Structure};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Warns of each way in which the two may still act differently on what is connected to them.
pub fn warn(netlists: [&Netlist; 2], session: &Session) {
    let [Some(ours), Some(theirs)] = netlists.map(|netlist| netlist.annotations.mapping.as_ref())
    else {
        return;
    };
    let (ours, theirs) = (&ours.structure, &theirs.structure);
    let partners = FxHashMap::from_iter(theirs.ports.iter().map(|port| (&port.name, port)));
    let differing = |differ: &dyn Fn(&Port, &Port) -> bool| {
        let ports = ours.ports.iter();
        let found =
            ports.filter(|port| partners.get(&port.name).is_some_and(|to| differ(port, to)));
        Vec::from_iter(found.map(|port| port.name.clone()))
    };
    let order = |port: &Port| port.range.map(|(left, right)| left.cmp(&right));
    let reversed = differing(&|port, partner| {
        order(port).zip(order(partner)).is_some_and(|(a, b)| a.is_ne() && a == b.reverse())
    });
    let outputs = differing(&|port, _| {
        let is_signed = |structure: &Structure| structure.details.signed.contains(&port.name);
        port.direction == Direction::Output && is_signed(ours) != is_signed(theirs)
    });
    let [own, other] = [ours, theirs].map(|structure| BTreeSet::from_iter(signed_pins(structure)));
    let pins = own.symmetric_difference(&other).map(|(instance, pin)| format!("{instance}/{pin}"));
    let doubts = [
        (reversed, "bits are paired by index, but these buses are numbered in opposite directions"),
        (
            outputs,
            "these outputs are signed in only one netlist, and fill a wider wire differently",
        ),
        (
            pins.collect(),
            "these pins of black boxes are given a signed value in only one netlist, and differ if \
             they are wider than it",
        ),
    ];
    for (names, what) in doubts.iter().filter(|(names, _)| !names.is_empty()) {
        let names = Vec::from_iter(names.iter().map(String::as_str));
        session.warn(&format!("{what}: {}", some_of(&names)));
    }
}
