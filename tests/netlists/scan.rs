//! `check`, `constrain`, `scan-insert` and STIL, on our own designs.

use super::{column, own, percent};
use crate::support::{Scratch, count};
use kensa_formats::Source;
use kensa_formats::netlists::{Options, load};
use kensa_model::scan::Mode;
use serde_json::{Value, json};

fn run(scratch: &Scratch, design: &str, pipeline: &str, more: &[&str]) -> Vec<Value> {
    scratch.passes(&[&["run", design, &own("tiny.lib"), "-p", pipeline], more].concat())
}

/// How many flip-flops of a written netlist take their own value while the chains shift.
fn holding_during_shift(scratch: &Scratch, file: &str) -> usize {
    let library = std::fs::read(own("tiny.lib")).unwrap();
    let sources = [Source::new(file, scratch.read(file)), Source::new("tiny.lib", library)];
    let netlist =
        load(&sources.map(Result::unwrap), Options::default(), &mut Vec::new()).unwrap().remove(0);
    let test = &netlist.annotations.test;
    let levels = Vec::from_iter(test.clocks.iter().map(|&it| (it, true)).chain(test.shift.clone()));
    let shift = Mode::new(&netlist, &netlist.evaluation_order().unwrap(), &levels);
    netlist
        .flops
        .iter()
        .filter(|it| shift.source(netlist[it.net].fanin[0]) == (it.net, false))
        .count()
}

#[test]
fn one_command_gives_chains_and_patterns_that_read_back() {
    let (scratch, design) = (Scratch::new(), own("uart_tx_gates.v"));
    for launch in ["", "launch=capture", "launch=shift"] {
        let pipeline = format!("scan-insert chains=3; equiv; atpg {launch}");
        let made = run(&scratch, &design, &pipeline, &["-o", "scan.v", "-o", "scan.stil"]);
        assert_eq!(column(&made[0], "chains", 3), ["6", "6", "5"]);
        let again = run(&scratch, "scan.v", "check; fault-sim", &["scan.stil"]);
        assert_eq!(again[0]["tables"]["order"], made[0]["tables"]["order"]);
        assert_eq!((count(&again[0], "blockers"), count(&again[1], "mismatches")), (0, 0));
        assert_eq!(count(&again[1], "patterns"), count(&made[2], "patterns"));
        assert!(count(&again[1], "detected") >= count(&made[2], "detected") * 95 / 100);
        assert!(!launch.is_empty() || percent(&made[2], "test_coverage") > 96.0);
    }
    let mut wrong = scratch.read("scan.stil");
    let bit = wrong.rfind("\"scan_out0\"=H").unwrap() + 12;
    wrong.replace_range(bit..=bit, "L");
    scratch.write("wrong.stil", wrong);
    assert_eq!(count(&run(&scratch, "scan.v", "fault-sim", &["wrong.stil"])[0], "mismatches"), 1);
    let error = scratch.fails(1, &["fault-sim", &design, &own("tiny.lib"), "scan.stil"]);
    assert!(error.contains("`scan_en` is not a port"), "{error}");
}

#[test]
fn check_lists_the_blockers_and_scan_insert_removes_them() {
    let scratch = Scratch::new();
    let passes = run(
        &scratch,
        &own("awkward.v"),
        "check; scan-insert; check strict; equiv",
        &["-o", "scan.v"],
    );
    assert_eq!(passes[0]["metrics"]["clocks"], json!(["clk", "bus_clk"]));
    assert_eq!(passes[0]["metrics"]["resets"], json!(["rst_n=0"]));
    let places = column(&passes[0], "places", 0).into_iter().zip(column(&passes[0], "places", 1));
    assert_eq!(
        Vec::from_iter(places.map(|(rule, at)| format!("{rule} {at}"))),
        [
            "uncontrolled-clock slow_reg",
            "gated-clock gated_reg",
            "uncontrolled-reset cleared_reg",
            "latch keep",
            "mixed-edges late_reg",
            "clock-crossing sync_reg",
            "tristate bus",
        ]
    );
    assert_eq!(column(&passes[1], "chains", 4), ["clk", "bus_clk"]);
    assert_eq!(column(&passes[1], "order", 2)[7..], ["early_reg", "sync_reg", "bus_reg"]);
    // Only how the pins' roles are known differs once the netlist has been through a file.
    let again = run(&scratch, "scan.v", "check", &[]);
    for table in ["chains", "order", "clocks", "findings", "places"] {
        assert!(passes[2]["tables"][table].is_object(), "{table}");
        assert_eq!(again[0]["tables"][table], passes[2]["tables"][table]);
    }
    assert_eq!(again[0]["metrics"]["held"], passes[2]["metrics"]["held"]);
    let error = scratch.fails(1, &["check", &own("awkward.v"), &own("tiny.lib"), "--strict"]);
    assert!(error.contains("3 blockers"), "{error}");
    let left = &run(&scratch, &own("awkward.v"), "scan-insert repair=false; equiv", &[])[0];
    assert_eq!(left["metrics"]["unscanned"], json!(["gated_reg", "slow_reg", "cleared_reg"]));
}

#[test]
fn the_test_pins_do_change_the_function_unless_tied() {
    let scratch = Scratch::new();
    let passes = run(
        &scratch,
        &own("uart_tx_gates.v"),
        "scan-insert; equiv keep-test-pins require=false",
        &[],
    );
    assert_eq!(passes[1]["metrics"]["result"], "different");
}

#[test]
fn excluded_flip_flops_stay_off_the_chains_in_cells_and_in_plain_gates() {
    let (scratch, design) = (Scratch::new(), own("uart_tx_gates.v"));
    run(&scratch, &design, "stats", &["-o", "plain.bench"]);
    for (design, out) in
        [(design.as_str(), "out.v"), ("plain.bench", "out.bench"), ("plain.bench", "out.v")]
    {
        let passes = run(
            &scratch,
            design,
            "scan-insert exclude=timer/* hold-unscanned max-length=5; equiv; stats",
            &["-o", out],
        );
        assert_eq!(column(&passes[0], "chains", 3), ["5", "4", "4"]);
        assert_eq!(count(&passes[2], "scan_flops"), 13);
        assert_eq!(count(&run(&scratch, out, "stats", &[])[0], "scan_flops"), 13);
        assert_eq!(holding_during_shift(&scratch, out), 4);
        let rest = &run(&scratch, out, "scan-insert all; equiv", &[])[0];
        assert_eq!(column(rest, "chains", 3), ["5", "4", "4", "4"]);
    }
    let error = scratch.fails(2, &["scan-insert", "plain.bench", "--exclude", "nothing*"]);
    assert!(error.contains("fits none"), "{error}");
}

#[test]
fn constrain_declares_pins_and_frees_a_reset() {
    let (scratch, design) = (Scratch::new(), own("uart_tx_gates.v"));
    let held = run(&scratch, &design, "scan-insert; atpg hold=rst_n=1", &[]);
    let free = run(&scratch, &design, "scan-insert; constrain free=rst_n; atpg", &[]);
    assert!(percent(&free[2], "test_coverage") > percent(&held[1], "test_coverage"));
    scratch.write("ring.bench", "INPUT(a)\nOUTPUT(q)\np = DFF(x)\nq = DFF(p)\nx = XOR(a, q)\n");
    run(&scratch, "ring.bench", "scan-insert enable=go", &["-o", "ring.v"]);
    let passes = run(&scratch, "ring.v", "check; constrain scan-enable=go=1", &[]);
    assert_eq!([0, 1].map(|at| count(&passes[at], "scan_cells")), [0, 2]);
}

#[test]
fn a_loop_is_reported_and_a_combinational_design_needs_no_clock() {
    let scratch = Scratch::new();
    scratch.write("loop.v", "module m(input s, r, output q); nand (q, s, p), (p, r, q); endmodule");
    assert_eq!(column(&run(&scratch, "loop.v", "check", &[])[0], "findings", 0), ["loop"]);
    let design = own("alu4_gates.v");
    let made = run(&scratch, &design, "check strict; scan-insert; atpg", &["-o", "alu.stil"]);
    let again = &run(&scratch, &design, "fault-sim", &["alu.stil"])[0];
    assert_eq!(
        (count(again, "detected"), count(again, "mismatches")),
        (count(&made[2], "detected"), 0)
    );
}
