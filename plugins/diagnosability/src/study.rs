//! The faults that the design's patterns detect, and how many pairs of them look alike.

use kensa_plugin::FaultList;
use kensa_plugin::prelude::*;

/// The design's netlist under its patterns.
pub struct Study {
    pub netlist: Netlist,
    pub patterns: Patterns,
    pub list: FaultList,
    pub simulator: Simulator,
    /// The faults of `list` that the patterns detect.
    pub detected: Vec<Fault>,
}

impl Study {
    pub fn new(design: &Design, params: &Params) -> Result<Self> {
        Self::collapsed(design, params.get("collapse")?)
    }

    pub fn collapsed(design: &Design, collapse: bool) -> Result<Self> {
        let (netlist, patterns) = (design.get::<Netlist>()?, design.get::<Patterns>()?);
        if design.has("test-access") {
            kensa_plugin::warn(
                "this takes every scan cell to be seen on its own, though the design has a compactor",
            );
        }
        let list = fault_list(design, patterns.launch, collapse);
        let simulator = Simulator::new(design, &patterns);
        let first = simulator.first_detections(&list.faults);
        let detected = list
            .faults
            .iter()
            .zip(first)
            .filter_map(|(&fault, first)| first.map(|_| fault))
            .collect();
        Ok(Study { netlist, patterns, list, simulator, detected })
    }

    /// Adds the needs and the parameter that [`Study::new`] reads.
    pub fn spec(spec: PassSpec) -> PassSpec {
        spec.needs("netlist").needs("patterns").param(
            "collapse",
            ParamKind::Flag,
            "true",
            "Count equivalent faults as one.",
        )
    }

    /// The pairs of detected faults that still look alike when `points` are observed too.
    pub fn undistinguished_with(&self, design: &Design, points: &[NetId]) -> u64 {
        let classes =
            Simulator::with_probes(design, &self.patterns, points).response_classes(&self.detected);
        class_sizes(&classes).into_iter().map(pairs).sum()
    }
}

/// The design's faults, collapsed if asked as far as holds under `launch`.
pub fn fault_list(design: &Design, launch: Launch, collapse: bool) -> FaultList {
    design.faults(match (collapse, launch) {
        (false, _) => Collapse::None,
        (true, Launch::None) => Collapse::Gates,
        (true, _) => Collapse::Buffers,
    })
}

/// The pairs among `count` things.
pub fn pairs(count: u64) -> u64 {
    count * count.saturating_sub(1) / 2
}

/// The size of each class, given the class of each fault.
pub fn class_sizes(classes: &[u32]) -> Vec<u64> {
    let mut sizes = vec![0; classes.iter().max().map_or(0, |&last| last as usize + 1)];
    classes.iter().for_each(|&class| sizes[class as usize] += 1);
    sizes.retain(|&size| size > 0);
    sizes
}

/// The size of the class of a fault that is picked at random.
pub fn mean_suspects(sizes: &[u64]) -> f64 {
    sizes.iter().map(|size| size * size).sum::<u64>() as f64
        / sizes.iter().sum::<u64>().max(1) as f64
}

/// A fault's name under these patterns.
pub fn fault_name(fault: Fault, netlist: &Netlist, launch: Launch) -> String {
    if launch == Launch::None { fault.name(netlist) } else { fault.transition_name(netlist) }
}

/// The positions of the ones of `word`, lowest first.
pub fn set_bits(word: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}
