//! Lists the faults that few patterns detect.

use kensa_plugin::prelude::*;

fn spec() -> PassSpec {
    PassSpec::new("PLUGIN_NAME", "List the faults that few patterns detect")
        .needs("netlist")
        .needs("patterns")
        .param("under", ParamKind::integer(1..=1000), "2", "Fewer detections than this is weak.")
}

fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let (netlist, patterns) = (design.get::<Netlist>()?, design.get::<Patterns>()?);
    let faults = design.faults(Collapse::Gates).faults;
    let matrix = Simulator::new(design, &patterns).detection_matrix(&faults);
    let weak = weak_rows(&matrix, patterns.stimuli.len(), params.get("under")?);
    let rows = weak.iter().map(|&(fault, count)| row![faults[fault].name(&netlist), count]);
    Ok(Report::new().metric("weak", weak.len()).table("weak", &["fault", "detections"], rows))
}

/// The rows of a detection matrix that have fewer than `under` bits set, each with its count.
fn weak_rows(matrix: &[u64], patterns: usize, under: u32) -> Vec<(usize, u32)> {
    let rows = matrix.chunks(patterns.div_ceil(64).max(1));
    let counts = rows.map(|row| row.iter().map(|word| word.count_ones()).sum());
    counts.enumerate().filter(|&(_, count)| count < under).collect()
}

kensa_plugin::plugin!((spec, run));

#[test]
fn a_fault_with_one_detection_is_weak() {
    assert_eq!(weak_rows(&[0b011, 0b100, 0b000], 3, 2), [(1, 1), (2, 0)]);
}

#[test]
fn the_pass_finds_every_fault_weak_that_needs_a_thousand_detections() {
    let run =
        kensa_plugin::testing::run("atpg; PLUGIN_NAME under=1000", &["example.bench"]).unwrap();
    assert_eq!(run.reports[1].metrics["weak"], run.reports[0].metrics["detected"]);
}
