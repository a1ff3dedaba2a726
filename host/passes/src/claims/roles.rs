//! Only the user may make a test pin of an input that the design works with: a held pin takes
//! faults out of reach, and a mode or an enable narrows what `equiv` proves.

use crate::check::uses::used_nets;
use kensa_core::{Design, Error, Result};
use kensa_model::cells::{ReferenceNetlist, WireId};
use kensa_model::protocol::{Origin, Protocol};
use kensa_model::{Artifact, NetId, Netlist};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// An input's name, its role in words, and the value that goes with that.
type Role<'a> = (&'a str, &'static str, bool);

const HELD: &str = "a held pin";
const MODE: &str = "a test mode";
const ENABLE: &str = "a scan enable";

/// The roles that a netlist's annotations list, whether stated or traced.
fn listed(netlist: &Netlist) -> Vec<Role<'_>> {
    let test = &netlist.annotations.test;
    let name = |net: NetId| netlist[net].name.as_str();
    let lists = [(&test.held, HELD), (&test.modes, MODE), (&test.resets, "a reset")];
    let valued = lists
        .into_iter()
        .flat_map(|(list, role)| list.iter().map(move |&(net, level)| (name(net), role, level)));
    let enables = test.scan_enables.iter().map(|&(net, level)| {
        (
            name(net),
            if test.guessed.contains(&net) { "a likely scan enable" } else { ENABLE },
            level,
        )
    });
    let clocks = test.clocks.iter().map(|&net| (name(net), "a clock", true));
    valued.chain(enables).chain(clocks).collect()
}

/// The roles that a netlist states, as against those that are traced from its cells.
fn stated(netlist: &Netlist) -> Vec<Role<'_>> {
    let Some(mapping) = &netlist.annotations.mapping else { return listed(netlist) };
    let (structure, known) = (&mapping.structure, &mapping.structure.constraints);
    let name = |wire: WireId| structure.wires[wire.index()].as_str();
    let lists = [(&known.held, HELD), (&known.modes, MODE), (&known.scan_enables, ENABLE)];
    let valued = lists
        .into_iter()
        .flat_map(|(list, role)| list.iter().map(move |&(wire, level)| (name(wire), role, level)));
    let mut appended = listed(netlist);
    let new_inputs = netlist.inputs.iter().filter(|net| net.index() >= mapping.nets);
    let new_inputs = FxHashSet::from_iter(new_inputs.map(|&net| netlist[net].name.as_str()));
    appended.retain(|(pin, ..)| new_inputs.contains(pin));
    valued
        .chain(known.clocks.iter().map(|&wire| (name(wire), "a clock", true)))
        .chain(appended)
        .collect()
}

/// Whether the user's parameters name a pin, or its bus.
fn is_named(pin: &str, said: &[&str]) -> bool {
    let bus = pin.rsplit_once('[').map_or(pin, |(bus, _)| bus);
    let mut words = said.iter().flat_map(|text| text.split([',', ' ', '=', ':']));
    words.any(|word| word == pin || word == bus)
}

fn working_inputs(netlist: &Netlist) -> impl Iterator<Item = &str> {
    let used = used_nets(netlist);
    netlist
        .inputs
        .iter()
        .filter(move |net| used[net.index()])
        .map(|&net| netlist[net].name.as_str())
}

pub fn check_new_roles(old: &Netlist, new: &Netlist, before: &Design, said: &[&str]) -> Result<()> {
    let mut known = FxHashSet::from_iter(stated(old));
    // Of what was traced, only a mode or an enable would gain force by being stated.
    let is_plain = new.annotations.mapping.is_none();
    known.extend(
        listed(old).into_iter().filter(|(_, role, _)| is_plain || ![MODE, ENABLE].contains(role)),
    );
    let mut fresh = stated(new);
    fresh.retain(|role| !known.contains(role) && !is_named(role.0, said));
    if fresh.is_empty() {
        return Ok(());
    }
    // An earlier pass may have cut off the input that the reference still works with.
    let reference = before.find::<ReferenceNetlist>();
    let earlier = [old].into_iter().chain(reference.as_deref().map(|reference| &reference.0));
    let working = FxHashSet::from_iter(earlier.flat_map(working_inputs));
    fresh.iter().find(|(pin, ..)| working.contains(pin)).map_or(Ok(()), |(pin, role, _)| {
        Err(Error::Failed(format!(
            "it makes {role} of `{pin}`, which the design works with; only you can do that: name \
             the pin in a parameter of the pass, or run `constrain` first"
        )))
    })
}

/// A role that came from a plugin is not the user's, whatever it says, unless the user named the pin.
pub fn correct_origins(before: &Design, after: &mut Design, said: &[&str]) -> Result<()> {
    let (old, mut protocol) =
        (before.find::<Protocol>().unwrap_or_default(), Protocol::clone(&*after.get()?));
    let users = old.roles.iter().filter(|role| role.origin == Origin::User);
    let users = FxHashSet::from_iter(users.map(|role| &role.pin));
    let claimed = protocol.roles.iter_mut().filter(|role| {
        role.origin == Origin::User && !users.contains(&role.pin) && !is_named(&role.pin, said)
    });
    if claimed.map(|role| role.origin = Origin::Built).count() > 0 {
        after.put(Protocol::KIND, Arc::new(protocol), Vec::new(), false);
    }
    Ok(())
}
