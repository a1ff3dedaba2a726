//! Whole methods built from edits, on many designs: the function stays, and the test passes.

use super::{Lab, UART};
use crate::program::chips::chip;
use crate::support::{corpus, repo};
use std::collections::BTreeSet;

const METHODS: [&str; 4] = ["points", "shuffle", "split", "counter"];
const OUTPUTS: [&str; 4] = ["-o", "out.v", "--testbench", "tb.v"];

fn proved(how: &str) -> String {
    format!(
        "scan-insert chains=2; measure; hardware how={how}; measure; equiv; atpg; verify strict"
    )
}

impl Lab {
    fn passes_in_icarus(&self, models: &[&str]) {
        self.0.tool("iverilog", &[&["-o", "sim"], models, &["tb.v", "out.v"]].concat());
        let log = self.0.tool("vvp", &["-n", "sim"]);
        assert!(log.contains("# PASS") && !log.contains("FAIL"), "{log}");
    }
}

#[test]
fn each_method_keeps_the_function_and_a_working_test_on_cells_and_on_plain_gates() {
    let (lab, plain) = (Lab::new(), "mac8.bench".to_string());
    let gates = std::fs::read_to_string(repo("circuits/mac8.bench")).unwrap();
    lab.0.write(&plain, gates.replace("clear", "empty"));
    for design in
        [UART, &[&plain], &[UART, &["--dont-use", "SDFF*", "--dont-use", "MUX2"]].concat()]
    {
        for (how, added) in METHODS.into_iter().zip([16, 0, 0, 4]) {
            let first = if design.len() == 1 && how == "counter" { "constrain; " } else { "" };
            let run = lab.run(design, &format!("{first}{}", proved(how)));
            let start = run.passes.len() - 6;
            let [before, after] = [start, start + 2].map(|pass| run.metric(pass, "chains"));
            let cells = |chains: &serde_json::Value| {
                let chains = chains.as_array().unwrap().iter();
                BTreeSet::from_iter(
                    chains.flat_map(|cells| cells.as_array().unwrap()).map(ToString::to_string),
                )
            };
            assert!(cells(before).is_subset(&cells(after)), "{how}: {before} {after}");
            assert_eq!(cells(after).len(), cells(before).len() + added, "{how}");
            assert_eq!(before == after, how == "split", "{how}");
        }
    }
}

#[test]
fn restitching_adds_no_cell_and_keeps_the_hierarchy() {
    let lab = Lab::new();
    let words = [UART, &["--keep-hierarchy", "-o", "out.v"]].concat();
    let run = lab.run(&words, "scan-insert chains=2; hardware how=shuffle; hardware how=points");
    assert_eq!(
        [run.metric(1, "area"), run.metric(1, "removed")],
        [&0.0.into(), &serde_json::json!(2)]
    );
    assert_eq!(lab.0.read("out.v").matches("endmodule").count(), 3);
    lab.run(&["out.v", "uart.v", "tiny.lib"], "constrain hold=points_on=1; equiv tie=points_on=0");
}

#[test]
fn points_keep_off_the_clocks_resets_and_chains_of_awkward_chips() {
    let lab = Lab::new();
    for seed in 0..12 {
        lab.0.write("chip.v", chip(seed));
        let pipeline = "scan-insert; hardware how=points; equiv; atpg effort=fast; verify";
        lab.run(&["chip.v", "tiny.lib"], pipeline);
    }
}

#[test]
fn the_bits_of_one_cell_stay_in_their_order() {
    let lab = Lab::new();
    let [design, library] = ["v", "lib"].map(|end| repo(&format!("tests/cells/data/banks.{end}")));
    lab.run(
        &[&design, &library, "tiny.lib"],
        "scan-insert; hardware how=points; equiv; atpg; verify",
    );
    lab.refuses(
        &[&design, &library, "tiny.lib"],
        "scan-insert; hardware how=shuffle",
        "would be on no chain",
    );
}

#[test]
fn a_block_of_rtl_brings_all_its_registers() {
    let lab = Lab::new();
    let pipeline = "schedule; bind; elaborate; stats; hardware how=rtl; stats";
    let run = lab.run(&[&repo("circuits/gcd.beh"), "-o", "twin.v"], pipeline);
    assert_eq!(
        run.metric(5, "flops").as_u64(),
        run.metric(3, "flops").as_u64().map(|flops| 2 * flops)
    );
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_passes_each_method_with_skewed_clocks() {
    let lab = Lab::new();
    for how in METHODS {
        lab.run(&[UART, &OUTPUTS].concat(), &proved(how));
        lab.passes_in_icarus(&[&repo("tests/program/cells.v")]);
    }
}

#[test]
#[ignore = "needs the corpus and Icarus Verilog"]
fn a_powered_design_passes_on_its_vendors_models_after_every_method() {
    let lab = Lab::new();
    lab.0.write("sky130.v", lab.0.unpacked(&corpus("cells/sky130/sky130_fd_sc_hd.v.gz")));
    let design = [corpus("tinytapeout/yubex_egg_timer.v.gz"), corpus("liberty/sky130hd_tt.lib.gz")];
    let methods = METHODS.map(|how| format!("hardware how={how}; ")).concat();
    let run = lab.run(
        &[&[&*design[0], &design[1]], &OUTPUTS[..]].concat(),
        &format!("scan-insert; {methods}equiv; atpg"),
    );
    assert!(!run.said.contains("stand in"), "{}", run.said);
    let primitives = corpus("cells/sky130/primitives.v");
    lab.passes_in_icarus(&[
        "-DFUNCTIONAL",
        "-DUSE_POWER_PINS",
        "-DUNIT_DELAY=#1",
        "sky130.v",
        &primitives,
    ]);
}
