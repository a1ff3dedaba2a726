//! The z-set of each detected fault, and whether it is z-detected.

use super::pairs::{self, ZGroup};
use super::sets::{self, Graph, SetId, Sets};
use crate::study::Study;
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// A detected fault.
pub struct ZFault {
    pub fault: Fault,
    pub z_set: SetId,
    /// The first pattern that z-detects it.
    pub z_test: Option<u32>,
}

pub struct Analysis {
    pub graph: Graph,
    pub sets: Sets,
    /// The z-set of each net.
    pub net_sets: Vec<SetId>,
    pub faults: Vec<ZFault>,
}

impl Analysis {
    pub fn of(study: &Study) -> Result<Self> {
        Self::simulate(&study.netlist, &study.simulator, &study.detected)
    }

    /// `simulator` must have a response column for each net that `netlist` observes.
    pub fn simulate(netlist: &Netlist, simulator: &Simulator, detected: &[Fault]) -> Result<Self> {
        let widest = simulator.widest_failures(detected).into_iter();
        let widest =
            widest.map(|widest| widest.map_or((0, 0), |widest| (widest.columns, widest.pattern)));
        Self::new(netlist, detected.iter().copied().zip(widest))
    }

    /// Takes each detected fault with the most outputs that one pattern fails, and that pattern.
    pub fn new(
        netlist: &Netlist,
        detected: impl Iterator<Item = (Fault, (u32, u32))>,
    ) -> Result<Self> {
        let graph = Graph::new(netlist)?;
        let observed: Vec<NetId> = netlist.observed().collect();
        let captures: FxHashMap<NetId, usize> =
            netlist.scanned().zip(netlist.outputs.len()..).collect();
        let mut sets = Sets::default();
        let net_sets = sets.reached(&graph, &observed);
        let classify = |(fault, (widest, pattern)): (Fault, (u32, u32))| {
            let z_set = match (graph.entry(fault.line), fault.line) {
                (Some(net), _) | (_, Line::Stem(net)) => net_sets[net.index()],
                (_, Line::Pin { reader, .. }) => sets.single(captures[&reader]),
                (_, Line::Output(output)) => sets.single(output as usize),
            };
            ZFault {
                fault,
                z_set,
                z_test: (widest == sets::size(sets.get(z_set))).then_some(pattern),
            }
        };
        let faults = detected.map(classify).collect();
        Ok(Analysis { graph, sets, net_sets, faults })
    }

    /// Each z-detected fault, with its test.
    pub fn z_detections(&self) -> impl Iterator<Item = (Fault, u32)> {
        self.faults.iter().filter_map(|fault| Some((fault.fault, fault.z_test?)))
    }

    pub fn groups(&self) -> Vec<ZGroup<'_>> {
        let mut groups = BTreeMap::new();
        for fault in &self.faults {
            let empty = ZGroup { outputs: self.sets.get(fault.z_set), z_detected: 0, others: 0 };
            let group = groups.entry(fault.z_set).or_insert(empty);
            *(if fault.z_test.is_some() { &mut group.z_detected } else { &mut group.others }) += 1;
        }
        groups.into_values().collect()
    }

    /// N_p without observation points.
    pub fn np(&self) -> u64 {
        pairs::unguaranteed_pairs(&self.groups())
    }
}
