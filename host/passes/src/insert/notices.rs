//! What `scan-insert` tells the user beside its report.

use super::Request;
use crate::check::uses::used_nets;
use crate::lists::some_of;
use kensa_core::Session;
use kensa_model::scan::{Mode, TestSetup, scan_enable_level, test_mode_level};
use kensa_model::{Logic, NetId, Netlist};
use rustc_hash::FxHashSet;

/// What the notices need of the design as it was.
pub struct Outline {
    /// Each input, its name, and whether the design uses it.
    inputs: Vec<(NetId, String, bool)>,
    outputs: Vec<String>,
    pub test: TestSetup,
}

impl Outline {
    pub fn of(netlist: &Netlist) -> Self {
        let used = used_nets(netlist);
        let input = |&net: &NetId| (net, netlist[net].name.clone(), used[net.index()]);
        Outline {
            inputs: netlist.inputs.iter().map(input).collect(),
            outputs: netlist.outputs.iter().map(|output| output.name.clone()).collect(),
            test: netlist.annotations.test.clone(),
        }
    }
}

/// The names of the ports that `after` has gained.
pub fn new_ports<'a>(before: &Outline, after: &'a Netlist) -> Vec<&'a str> {
    let old = before.inputs.iter().map(|(_, name, _)| name).chain(&before.outputs);
    let old: FxHashSet<&str> = old.map(String::as_str).collect();
    let inputs = after.inputs.iter().map(|&net| after[net].name.as_str());
    let all = inputs.chain(after.outputs.iter().map(|output| output.name.as_str()));
    all.filter(|name| !old.contains(name)).collect()
}

/// Warns of working inputs that the user gave away, and names those that could have served.
pub fn pins(before: &Outline, after: &Netlist, request: &Request<'_>, session: &Session) {
    let (test, added) = (&before.test, new_ports(before, after));
    let roles = [
        ("enable", request.enable, &test.scan_enables),
        ("test-mode", request.test_mode, &test.modes),
    ];
    for ((parameter, chosen, known), by_name) in
        roles.into_iter().zip([scan_enable_level, test_mode_level])
    {
        let has_role = |net: NetId| known.iter().any(|pin| pin.0 == net);
        let new = added.iter().find(|name| by_name(name).is_some());
        for &(net, ref name, is_used) in &before.inputs {
            match (chosen, new) {
                (Some(chosen), _) if chosen == name && is_used && !has_role(net) => {
                    session.warn(&format!("the design uses `{name}`, which is now a test pin too"));
                }
                (None, Some(new)) if has_role(net) || by_name(name).is_some() => {
                    session.note(&format!(
                        "`{name}` stays as it is, and `{new}` is new; if the one is only for test, \
                     `{parameter}={name}` shares it"
                    ))
                }
                _ => {}
            }
        }
    }
}

/// Warns of the flip-flops that are on no chain, and are not known to keep their values in shift.
pub fn unheld(netlist: &Netlist, session: &Session) {
    let test = &netlist.annotations.test;
    let pulses = test.clocks.iter().map(|&clock| (clock, true));
    let levels: Vec<(NetId, bool)> = test.shift.iter().copied().chain(pulses).collect();
    let shift = Mode::new(netlist, &netlist.evaluation_order().unwrap_or_default(), &levels);
    let moves = |net: NetId| {
        let next = netlist[net].fanin[0];
        shift.value(next) != Logic::X || shift.source(next) != (net, false)
    };
    let unscanned = netlist.flops.iter().filter(|flop| !flop.scanned && moves(flop.net));
    let names: Vec<&str> = unscanned.map(|flop| &*netlist[flop.net].name).collect();
    if !names.is_empty() {
        session.warn(&format!(
            "these neither shift nor are sure to hold; `check` says why, or scan them too: {}",
            some_of(&names)
        ));
    }
}

/// Warns if a mapped netlist has gained these kinds of part, which its library lacks.
pub fn warn_of_lacking(lacking: &[String], session: &Session) {
    if !lacking.is_empty() {
        session.warn(&format!(
            "the library has no usable {}, so Verilog's own gates stand in; map them before layout",
            lacking.join(" or ")
        ));
    }
}
