//! Which inputs `equiv` ties: those that the reference does not depend on, and those that the
//! user names. A role that is only traced or guessed never narrows a proof.

use super::uses::used_nets;
use crate::lists::assignments;
use kensa_core::{Context, Error, Result, did_you_mean};
use kensa_model::scan::{scan_enable_level, test_mode_level};
use kensa_model::{NetId, Netlist};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Values of inputs, by name.
type Levels<'a> = BTreeMap<&'a str, bool>;

pub struct Ties<'a> {
    tied: Levels<'a>,
    /// The inputs that the reference depends on, and whether they are its declared test pins.
    used: FxHashMap<&'a str, bool>,
    /// Inputs that look like test pins and are left free, with the values that turn them off.
    pub likely: Levels<'a>,
}

/// The inputs that look like test pins, with the values that turn them off.
fn test_pins(netlist: &Netlist) -> impl Iterator<Item = (NetId, bool)> {
    let test = &netlist.annotations.test;
    let named = netlist.inputs.iter().filter_map(|&net| {
        let name = &netlist[net].name;
        Some((net, scan_enable_level(name).or(test_mode_level(name))?))
    });
    let known = test.scan_enables.iter().chain(&test.modes).copied();
    named.chain(known).map(|(net, level)| (net, !level))
}

/// Whether the user gave the input its role, through `constrain` or `scan-insert`.
fn is_declared(netlist: &Netlist, net: NetId) -> bool {
    let test = &netlist.annotations.test;
    match &netlist.annotations.mapping {
        Some(mapping) => {
            let known = &mapping.structure.constraints;
            known.scan_enables.iter().chain(&known.modes).any(|(wire, _)| wire.0 == net.0)
        }
        None => test.scan_enables.iter().any(|pin| pin.0 == net) && !test.guessed.contains(&net),
    }
}

impl<'a> Ties<'a> {
    pub fn new([ours, reference]: [&'a Netlist; 2], context: &Context<'a>) -> Result<Self> {
        let is_used = used_nets(reference);
        let used = reference.inputs.iter().filter(|net| is_used[net.index()]);
        let used = used.map(|&net| (reference[net].name.as_str(), is_declared(reference, net)));
        let used: FxHashMap<&str, bool> = used.collect();
        let (mut tied, mut likely) = (Levels::new(), Levels::new());
        if !context.params.get::<bool>("keep-test-pins")? {
            likely.extend(test_pins(reference).map(|(net, off)| (&*reference[net].name, off)));
            for (net, off) in test_pins(ours) {
                let name = ours[net].name.as_str();
                let may_tie = !used.contains_key(name) || is_declared(ours, net);
                (if may_tie { &mut tied } else { &mut likely }).insert(name, off);
            }
        }
        let inputs = || {
            [ours, reference]
                .into_iter()
                .flat_map(|side| side.inputs.iter().map(|&net| &side[net].name))
        };
        for (name, value) in assignments(context.params, "tie")? {
            let Some(name) = inputs().find(|known| *known == name) else {
                let hint = did_you_mean(name, inputs());
                return Err(Error::Usage(format!(
                    "`tie` names `{name}`, which is not an input{hint}"
                )));
            };
            tied.insert(name, value);
        }
        likely.retain(|name, _| !tied.contains_key(name));
        Ok(Ties { tied, used, likely })
    }

    /// The tied inputs of one of the netlists, in any view.
    pub fn of(&self, netlist: &Netlist) -> Vec<(NetId, bool)> {
        let value = |&net: &NetId| Some((net, *self.tied.get(netlist[net].name.as_str())?));
        netlist.inputs.iter().filter_map(value).collect()
    }

    /// Whether a tied input does something in the reference that is not known to be for test.
    pub fn narrow(&self) -> bool {
        self.tied.keys().any(|name| self.used.get(name) == Some(&false))
    }

    /// The values that the proof leaves out although the reference depends on their inputs.
    pub fn left_out(&self) -> Vec<String> {
        let working = self.tied.iter().filter(|(name, _)| self.used.contains_key(*name));
        working.map(|(name, value)| format!("{name}={}", u8::from(!value))).collect()
    }
}
