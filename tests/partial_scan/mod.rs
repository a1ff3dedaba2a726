//! Partial scan, REPS, orthogonal scan and balanced blocks, through the binary.

mod hierarchy;
mod selection;
mod without_chains;

use crate::support::{Scratch, repo};
use serde_json::Value;

fn own(name: &str) -> String {
    repo(&format!("circuits/partial-scan/{name}"))
}

fn number(pass: &Value, metric: &str) -> f64 {
    pass["metrics"][metric]
        .as_f64()
        .unwrap_or_else(|| panic!("no `{metric}` in {}", pass["metrics"]))
}

fn rows<'a>(pass: &'a Value, table: &str) -> &'a [Value] {
    pass["tables"][table]["rows"].as_array().unwrap()
}

/// What Icarus Verilog prints when it runs `tb.v` on a design.
fn icarus(scratch: &Scratch, design: &str) -> String {
    scratch.tool("iverilog", &["-o", "sim", "tb.v", design]);
    scratch.tool("vvp", &["-n", "sim"])
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_replays_a_test_of_each_kind_and_fails_a_broken_circuit() {
    let flows = [
        (
            "meter.rtl",
            "elaborate; partial-scan; scan-insert hold-unscanned chains=3; acyclic-atpg; serialise",
        ),
        ("video.rtl", "reps chains=8 effort=fast"),
        ("meter.rtl", "orthogonal-scan tries=100"),
        ("meter.rtl", "balanced-blocks max-holds=9"),
    ];
    for (design, flow) in flows {
        let scratch = Scratch::new();
        scratch.stdout(&[
            "run",
            &own(design),
            "-p",
            flow,
            "-o",
            "netlist=gates.v",
            "-o",
            "replay=tb.v",
        ]);
        let printed = icarus(&scratch, "gates.v");
        assert!(printed.contains("# PASS"), "{flow}: {printed}");
        let gates = scratch.read("gates.v");
        scratch.write("broken.v", gates.replacen(" xor ", " xnor ", 1));
        assert!(icarus(&scratch, "broken.v").contains("# FAILED"), "{flow}");
    }
}
