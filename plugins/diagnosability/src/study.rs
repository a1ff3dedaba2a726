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
        let (netlist, patterns) = (design.get::<Netlist>()?, design.get::<Patterns>()?);
        let list = design.faults(match (params.get("collapse")?, patterns.launch) {
            (false, _) => Collapse::None,
            (true, Launch::None) => Collapse::Gates,
            (true, _) => Collapse::Buffers,
        });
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
