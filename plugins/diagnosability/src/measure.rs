//! The `diagnosability` pass.

use crate::study::{Study, class_sizes, mean_suspects, pairs};
use crate::z_dfd::Analysis;
use kensa_plugin::prelude::*;
use std::collections::BTreeMap;

pub fn spec() -> PassSpec {
    Study::spec(PassSpec::new("diagnosability", "Count the fault pairs that the patterns cannot tell apart").help(
        "Of the pairs of detected faults, `undistinguished_pairs` fail the same outputs under every \
         pattern. `np` is the bound of Pomeranz, Venkataraman and Reddy: the pairs that z-detection \
         (one pattern showing a fault on every output that it reaches) does not guarantee to tell apart.",
    ))
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let study = Study::new(design, params)?;
    let analysis = Analysis::of(&study)?;
    let sizes = class_sizes(&study.simulator.response_classes(&study.detected));
    let mut histogram = BTreeMap::new();
    sizes.iter().for_each(|&size| *histogram.entry(size).or_insert(0u64) += 1);
    let detected = study.detected.len() as u64;
    Ok(Report::new()
        .metric("faults", study.list.faults.len())
        .metric("detected", detected)
        .metric("z_detected", analysis.z_detections().count())
        .metric("z_sets", analysis.groups().len())
        .metric("fault_pairs", pairs(detected))
        .metric("np", analysis.np())
        .metric("undistinguished_pairs", sizes.iter().copied().map(pairs).sum::<u64>())
        .metric("classes", sizes.len())
        .metric("mean_suspects", mean_suspects(&sizes))
        .table(
            "class_sizes",
            &["faults", "classes"],
            histogram.into_iter().map(|(size, count)| row![size, count]),
        ))
}
