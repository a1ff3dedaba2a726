//! The nets that may become observation points: Rules 1 to 3.

use super::Analysis;
use super::sets::Graph;
use crate::study::Study;
use crate::wires;
use kensa_plugin::prelude::*;
use std::collections::BTreeMap;

pub struct Candidates {
    /// The nets that pass every rule, in evaluation order.
    pub nets: Vec<NetId>,
    /// For each, the z-detected faults in its input cone.
    pub z_detected_inside: Vec<u64>,
    /// How many there were at first, and after each rule.
    pub after_rules: [usize; 4],
}

impl Candidates {
    pub fn of(study: &Study, analysis: &Analysis) -> Self {
        const BATCH: usize = 1 << 14;
        let mut by_group: BTreeMap<u32, Vec<(Fault, u64)>> = BTreeMap::new();
        for (fault, test) in analysis.z_detections() {
            by_group.entry(test / 64).or_default().push((fault, 1 << (test % 64)));
        }
        let mut shown = vec![0; study.netlist.nets.len()];
        for (&group, faults) in &by_group {
            kensa_plugin::progress(
                "applying the rules",
                group as usize,
                study.patterns.stimuli.len().div_ceil(64),
            );
            let effects =
                faults.chunks(BATCH).flat_map(|faults| study.simulator.net_effects(group, faults));
            effects.flatten().for_each(|effect| shown[effect.net as usize] += 1);
        }
        Self::new(&study.netlist, analysis, &shown)
    }

    /// The wires that a gate or cell of several inputs drives, unless all that reads one is an output
    /// or a flip-flop.
    pub fn before_rules(netlist: &Netlist, graph: &Graph) -> Vec<NetId> {
        let (real, data) = (wires::real(netlist), wires::data(netlist, &graph.order));
        let has_several_inputs = |mut net: NetId| loop {
            match netlist[net].fanin[..] {
                [inner] if netlist[net].gate.is_logic() && !real[inner.index()] => net = inner,
                ref fanin => return fanin.len() > 1,
            }
        };
        let only_observed =
            |net: NetId| matches!(graph.readers(net), [only] if graph.entry(*only).is_none());
        let nets = graph.order.iter().copied();
        nets.filter(|&net| data[net.index()] && has_several_inputs(net) && !only_observed(net))
            .collect()
    }

    /// `shown` has, for each net, how many z-detected faults their own test shows on it.
    pub fn new(netlist: &Netlist, analysis: &Analysis, shown: &[u64]) -> Self {
        let graph = &analysis.graph;
        let inside = z_detected_in_cones(analysis);
        let mut nets = Self::before_rules(netlist, graph);
        let mut after_rules = [nets.len(); 4];

        // Rule 1: a net that is observed already, itself or through buffers and inverters. One that
        // reaches no output goes too: it would add to N_p, and to no detected fault's z-set.
        let mut seen = vec![false; netlist.nets.len()];
        netlist.observed().for_each(|net| seen[net.index()] = true);
        for &net in graph.order.iter().rev() {
            if let (&[source], true) = (&netlist[net].fanin[..], netlist[net].gate.is_logic()) {
                seen[source.index()] |= seen[net.index()];
            }
        }
        nets.retain(|net| {
            !seen[net.index()] && !analysis.sets.get(analysis.net_sets[net.index()]).is_empty()
        });
        after_rules[1] = nets.len();
        // Rule 2: a net that no z-detected fault drives.
        nets.retain(|net| inside[net.index()] > 0);
        after_rules[2] = nets.len();
        // Rule 3: a net on which the test of some z-detected fault that drives it does not show it.
        nets.retain(|net| shown[net.index()] == inside[net.index()]);
        after_rules[3] = nets.len();
        Candidates {
            z_detected_inside: nets.iter().map(|net| inside[net.index()]).collect(),
            nets,
            after_rules,
        }
    }
}

/// For each net, the z-detected faults with a path to it. Within a fanout-free region they simply
/// add up; only from a stem is the cone walked.
fn z_detected_in_cones(analysis: &Analysis) -> Vec<u64> {
    let graph: &Graph = &analysis.graph;
    let mut within_region = vec![0; graph.order.len()];
    for net in analysis.z_detections().filter_map(|(fault, _)| graph.entry(fault.line)) {
        within_region[net.index()] += 1;
    }
    let mut from_stems = vec![0; graph.order.len()];
    let mut visitor = vec![None; graph.order.len()];
    let mut waiting = Vec::new();
    for &net in &graph.order {
        let count = within_region[net.index()];
        waiting.extend(graph.fanouts(net).filter(|_| count > 0));
        if let [only] = waiting[..] {
            within_region[only.index()] += count;
            waiting.clear();
        }
        while let Some(reached) = waiting.pop() {
            if visitor[reached.index()].replace(net) != Some(net) {
                from_stems[reached.index()] += count;
                waiting.extend(graph.fanouts(reached));
            }
        }
    }
    within_region.iter().zip(from_stems).map(|(near, far)| near + far).collect()
}
