//! Adds observation points to a netlist, and fits the patterns to it.

use kensa_plugin::model::cells::Names;
use kensa_plugin::prelude::*;
use rustc_hash::FxHashSet;

/// For each point, a name that no net or output has and that needs no escaping.
fn fresh_names(netlist: &Netlist, points: &[NetId]) -> Vec<String> {
    let outputs = netlist.outputs.iter().map(|output| &output.name);
    let mut names = Names::avoiding(netlist.nets.iter().map(|net| &net.name).chain(outputs));
    let plain = |net: NetId| netlist[net].name.replace(|it: char| !it.is_ascii_alphanumeric(), "_");
    points.iter().map(|&net| names.fresh(&format!("obs_{}", plain(net)))).collect()
}

/// An output takes the name of its net, unless a port has that or the net is a cell's wire.
pub fn outputs(netlist: &mut Netlist, points: &[NetId]) {
    let taken: FxHashSet<String> =
        netlist.outputs.iter().map(|output| output.name.clone()).collect();
    for (&net, fresh) in points.iter().zip(fresh_names(netlist, points)) {
        let own = &netlist[net].name;
        let is_free = netlist.annotations.mapping.is_none()
            && netlist[net].gate != Gate::Input
            && !taken.contains(own);
        netlist.add_output(if is_free { own.clone() } else { fresh }, net);
    }
}

/// The new flip-flops drive nothing, so the patterns load them with 0.
pub fn flops(netlist: &mut Netlist, patterns: &mut Patterns, points: &[NetId]) {
    let (first, old) = (netlist.controlled().count(), &patterns.stimuli);
    for (&net, name) in points.iter().zip(fresh_names(netlist, points)) {
        netlist.add(name, Gate::Flop, &[net]);
    }
    // Under launch on shift they may also start a chain, whose column is the last.
    let width = patterns.launch.columns(netlist).len();
    let widen = |plane: &[u64]| {
        let mut words = Vec::new();
        for group in plane.chunks(old.width().max(1)) {
            let end = words.len() + width;
            words.extend([&group[..first], &vec![0; points.len()], &group[first..]].concat());
            words.resize(end, 0);
        }
        words
    };
    let stimuli = Vectors::from_words(width, old.len(), widen(old.ones()), widen(old.unknown()));
    patterns.stimuli = stimuli.expect("each group has the new width");
}
