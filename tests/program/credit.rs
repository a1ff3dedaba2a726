//! A good chip passes whatever its delays, and one with a fault that is called detected fails.

use super::agreement::read_program;
use super::chips::chip;
use super::judge::Judge;
use super::{case, class_of, detected, faults, make};
use crate::support::Scratch;
use kensa_formats::programs::stil;

const NONE: [String; 0] = [];

/// `scan.v` with one clock 2 ns late.
pub fn skewed(scratch: &Scratch, clock: &str) -> &'static str {
    let late = format!("input {clock};\n  wire late;\n  assign #2 late = {clock};");
    let text = scratch.read("scan.v").replace(&format!("({clock})"), "(late)");
    assert!(text.contains(&format!("input {clock};")), "{text}");
    scratch.write(
        "skewed.v",
        format!("`timescale 1ns / 1ps\n{}", text.replace(&format!("input {clock};"), &late)),
    );
    "skewed.v"
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn good_random_chips_pass_with_cell_delays_and_clock_skew() {
    let scratch = Scratch::new();
    let judge = Judge::new(&scratch);
    for seed in 200..230 {
        scratch.write("chip.v", chip(seed));
        let pipeline = [
            "scan-insert; atpg",
            "scan-insert chains=4; atpg launch=capture",
            "scan-insert; atpg launch=shift",
            "scan-insert; constrain free=rst_n; atpg",
            "scan-insert repair=false; atpg",
            "atpg scan=none effort=fast",
        ][seed as usize % 6];
        println!("seed {seed}: {pipeline}");
        make(&scratch, "chip.v", pipeline);
        judge.passes(&["scan.v"]);
        for clock in ["clka", "clkb"] {
            judge.passes(&["-DSLOW", skewed(&scratch, clock)]);
        }
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn every_fault_called_detected_on_random_chips_fails_the_testbench() {
    let scratch = Scratch::new();
    let pipelines = [
        "scan-insert; atpg",
        "scan-insert chains=3; constrain free=rst_n; atpg",
        "scan-insert; atpg launch=capture",
        "atpg scan=none effort=fast",
    ];
    for seed in 300..304 {
        scratch.write("chip.v", chip(seed));
        make(&scratch, "chip.v", pipelines[seed as usize % pipelines.len()]);
        assert_eq!(Judge::new(&scratch).escapes(&detected(&scratch)), NONE, "seed {seed}");
    }
}

#[test]
fn a_scan_enable_that_changes_nothing_in_shift_gets_no_credit() {
    let scratch = Scratch::new();
    let classes = |pipeline: &str| {
        make(&scratch, &case("di-scan-enable/in.v"), pipeline);
        ["r0", "r1", "r2"].map(|cell| class_of(&scratch, &format!("{cell}/SE:sa0")))
    };
    assert_eq!(classes("scan-insert; atpg hold=scan_en=0"), ["DI", "AU", "AU"]);
    assert_eq!(
        classes("scan-insert; atpg"),
        ["DI", "DS", "DS"],
        "a capture with the enable on shows them"
    );
}

#[test]
fn a_late_or_a_moved_clock_edge_gets_no_credit() {
    let scratch = Scratch::new();
    make(&scratch, &case("clock-fault-as-pulse/in.v"), "scan-insert; atpg launch=capture");
    assert_eq!(
        ["r/CK:stf", "cg/GCK:stf", "r/D:str"].map(|fault| class_of(&scratch, fault)),
        ["UD", "UD", "DS"]
    );
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn every_fault_called_detected_in_the_small_cases_fails_the_testbench() {
    let scratch = Scratch::new();
    for (design, pipeline) in [
        ("di-scan-enable/in.v", "scan-insert; atpg"),
        ("clock-fault-as-pulse/in.v", "scan-insert; atpg launch=capture"),
        ("clock-fault-as-pulse/mux.v", "scan-insert; constrain free=rst_n; atpg"),
        ("launch-on-shift-first-cycle/in.v", "atpg launch=shift"),
        ("bus-contention/in.v", "scan-insert; atpg"),
        ("check-chain-crosses-clocks/in.v", "atpg"),
        ("reset-races-scan-enable/in.v", "constrain free=rst_n; atpg"),
    ] {
        make(&scratch, &case(design), pipeline);
        assert_eq!(Judge::new(&scratch).escapes(&detected(&scratch)), NONE, "{design}");
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn patterns_without_a_chain_test_are_credited_with_no_more_than_they_show() {
    let scratch = Scratch::new();
    let judge = Judge::new(&scratch);
    // A few patterns go to the virtual tester, and many are trusted to prove their chains.
    for (seed, patterns) in [(500, 2), (501, 4), (502, 40), (503, 40)] {
        scratch.write("chip.v", chip(seed));
        make(&scratch, "chip.v", &format!("scan-insert; fault-sim random={patterns}"));
        let mut program = read_program(&scratch, &judge.written());
        let first = program
            .calls
            .iter()
            .position(|call| call.label.as_deref() == Some("pattern 0"))
            .unwrap();
        program.calls.drain(..first);
        program.calls[0].data = program.calls[0].data.replace(['L', 'H'], "X");
        scratch.write("bare.stil", stil::write_program(&program).unwrap());
        let outputs = ["-o", "faults=faults.csv", "--testbench", "tb.v"];
        scratch.stdout(
            &[&["fault-sim", "scan.v", &judge.library, "bare.stil"], &outputs[..]].concat(),
        );
        assert!(faults(&scratch).iter().any(|[_, class, _]| class == "DI"));
        assert_eq!(judge.escapes(&detected(&scratch)), NONE, "seed {seed}");
    }
}
