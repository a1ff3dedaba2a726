//! Checks a netlist's annotations against its gates: chains, test pins and fault sites.

use kensa_core::{Error, Result, Session};
use kensa_model::cells::{Mapping, View};
use kensa_model::scan::{Mode, TestSetup};
use kensa_model::{FaultSites, Gate, Net, NetId, Netlist};
use std::borrow::Cow;

/// Fails unless bits do shift along each chain that has ports, from `first` on.
fn check_chains(netlist: &Netlist, first: usize) -> std::result::Result<(), String> {
    let test = &netlist.annotations.test;
    if test.ports.len() <= first {
        return Ok(());
    }
    let order = netlist.evaluation_order().map_err(|problem| problem.to_string())?;
    let pulses = test.clocks.iter().map(|&clock| (clock, true));
    let shift =
        Mode::new(netlist, &order, &Vec::from_iter(test.shift.iter().copied().chain(pulses)));
    for (number, (chain, ports)) in test.chains.iter().zip(&test.ports).enumerate().skip(first) {
        let cells = chain
            .cells
            .iter()
            .map(|cell| (&netlist[cell.flop].name, netlist[cell.flop].fanin[0], cell.inverted));
        let output = &netlist.outputs[ports.output];
        let takers = cells.chain([(&output.name, output.net, ports.inverted)]);
        let givers = [ports.input].into_iter().chain(chain.cells.iter().map(|cell| cell.flop));
        for ((name, net, inverted), giver) in takers.zip(givers) {
            if shift.source(net) != (giver, inverted) {
                return Err(format!(
                    "chain {number} is not wired as it is listed: `{name}` does not take the bit of \
                     `{}` during shift; use the edit `restitch`",
                    netlist[giver].name
                ));
            }
        }
    }
    Ok(())
}

/// The roles that `test` gives to the first `nets` nets, each kind in a fixed order.
fn roles(test: &TestSetup, nets: usize) -> Vec<(&'static str, Vec<(NetId, bool)>)> {
    let plain = |list: &[NetId]| Vec::from_iter(list.iter().map(|&net| (net, true)));
    let mut lists = vec![
        ("held pins", test.held.clone()),
        ("values during shift", test.shift.clone()),
        ("resets", test.resets.clone()),
        ("scan enables", test.scan_enables.clone()),
        ("test modes", test.modes.clone()),
        ("clocks", plain(&test.clocks)),
        ("guessed pins", plain(&test.guessed)),
        ("clock crossings", plain(&test.crossing_cells)),
    ];
    lists.iter_mut().for_each(|(_, list)| list.retain(|(net, _)| net.index() < nets));
    lists
}

/// Fails unless what `netlist` says of its cells' nets is what `traced` has.
fn check_traced(
    netlist: &Netlist,
    mapping: &Mapping,
    traced: &Netlist,
) -> std::result::Result<(), String> {
    let (given, found) = (&netlist.annotations.test, &traced.annotations.test);
    let pairs = roles(given, mapping.nets).into_iter().zip(roles(found, mapping.nets));
    let differing = pairs.filter(|(given, found)| given != found).map(|((what, _), _)| what).next();
    let mut resets = netlist.flops.iter().zip(&traced.flops).take(mapping.flops.len());
    let differing = differing
        .or((given.crossings != found.crossings).then_some("clock crossings"))
        .or(resets.any(|(given, found)| given.reset != found.reset).then_some("reset values"));
    if let Some(what) = differing {
        return Err(format!(
            "its {what} are not those that the cells show; leave them as they are, and use edits or `constrain`"
        ));
    }
    // Chains that were appended since the lowering are traced again, like new ones.
    let own = found.ports.iter().zip(&found.chains).take_while(|(ports, chain)| {
        ports.input.index() < mapping.nets
            && ports.output < mapping.outputs.len()
            && chain.cells.iter().all(|cell| cell.flop.index() < mapping.nets)
    });
    let own = own.count();
    if !given.ports.starts_with(&found.ports[..own])
        || !given.chains.starts_with(&found.chains[..own])
    {
        return Err("its chains are not wired as they are listed; use the edit `restitch`".into());
    }
    check_chains(netlist, own)
}

/// The fault sites that the host knows of: those of `traced`, or else those that nets of the same
/// name and gate had `before`. Any other net has all its faults.
fn known_sites(
    netlist: &Netlist,
    traced: Option<&Netlist>,
    before: Option<&Netlist>,
) -> Vec<FaultSites> {
    match (traced, before) {
        (Some(traced), _) => traced.annotations.sites.clone(),
        (None, Some(before)) if !netlist.annotations.sites.is_empty() => {
            let old = before.by_name();
            let same =
                |net: &Net| old.get(net.name.as_str()).filter(|&&own| before[own].gate == net.gate);
            netlist
                .nets
                .iter()
                .map(|net| same(net).map_or(FaultSites::All, |&own| before.sites(own)))
                .collect()
        }
        _ => Vec::new(),
    }
}

/// Checks a valid netlist that a plugin has made from `before`. Returns a corrected one if it had
/// lost faults. `is_older` tells that the plugin was built for an earlier release.
pub fn check_netlist_claims(
    netlist: &Netlist,
    before: Option<&Netlist>,
    is_older: bool,
    session: &Session,
) -> Result<Option<Netlist>> {
    let refused =
        |problem: String| Error::Failed(format!("its netlist is not believed: {problem}"));
    let traced = match &netlist.annotations.mapping {
        Some(mapping) => {
            let old = before.and_then(|before| before.annotations.mapping.as_ref());
            let traced = match before.filter(|_| old == Some(mapping)) {
                Some(before) => Cow::Borrowed(before),
                None => {
                    let old = old.map(|old| &old.structure);
                    super::cells::check(old, &mapping.structure, is_older).map_err(refused)?;
                    Cow::Owned(mapping.structure.clone().lower(View::Test)?)
                }
            };
            check_traced(netlist, mapping, &traced).map_err(refused)?;
            Some(traced)
        }
        None => check_chains(netlist, 0).map(|()| None).map_err(refused)?,
    };
    let sites = known_sites(netlist, traced.as_deref(), before);
    let known = |net: NetId| sites.get(net.index()).copied().unwrap_or_default();
    let is_mapped = traced.is_some();
    let is_wrong = |&net: &NetId| {
        let has_faults = !matches!(netlist[net].gate, Gate::Zero | Gate::One | Gate::Unknown);
        has_faults
            && netlist.sites(net) != known(net)
            && (is_mapped || netlist.sites(net) != FaultSites::All)
    };
    let wrong = Vec::from_iter(netlist.ids().filter(is_wrong));
    if wrong.is_empty() {
        return Ok(None);
    }
    let names = Vec::from_iter(wrong.iter().map(|&net| netlist[net].name.as_str()));
    session.warn(&format!(
        "a plugin may not choose where faults are, so these nets keep theirs: {}",
        crate::lists::some_of(&names)
    ));
    let mut corrected = netlist.clone();
    wrong.into_iter().for_each(|net| corrected.set_sites(net, known(net)));
    Ok(Some(corrected))
}
