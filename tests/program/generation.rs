//! Generated patterns are the cycles that are applied, and are free of races and contention.

use super::chips::chip;
use super::credit::skewed;
use super::judge::Judge;
use super::{case, class_of, detected, library, make, number};
use crate::support::{Scratch, count, repo};

/// The result of `verify` on what was written.
fn verified(scratch: &Scratch) -> serde_json::Value {
    scratch.passes(&["verify", "scan.v", &library(), "scan.stil"]).remove(0)
}

#[test]
fn grading_the_written_stil_credits_what_generation_did() {
    let scratch = Scratch::new();
    let uart = repo("circuits/netlists/uart_tx_gates.v");
    let mut runs =
        vec![(case("launch-on-shift-first-cycle/in.v"), "atpg launch=shift".to_string())];
    for options in ["", "launch=capture", "launch=shift", "launch=shift steady-inputs"] {
        runs.push((uart.clone(), format!("scan-insert chains=2; atpg {options}")));
    }
    for (design, pipeline) in runs {
        let made = make(&scratch, &design, &pipeline);
        let claimed = detected(&scratch);
        let graded = scratch.passes(&[
            "fault-sim",
            "scan.v",
            &library(),
            "scan.stil",
            "-o",
            "faults=faults.csv",
        ]);
        let sorted = |mut faults: Vec<String>| {
            faults.sort();
            faults
        };
        assert_eq!(sorted(detected(&scratch)), sorted(claimed), "{pipeline}");
        assert_eq!((count(&graded[0], "mismatches"), count(&graded[0], "races")), (0, 0));
        assert_eq!(
            count(&verified(&scratch), "cycles"),
            count(made.last().unwrap(), "tester_cycles")
        );
    }
}

#[test]
fn launch_on_shift_has_the_scan_enable_on_in_its_first_cycle() {
    let scratch = Scratch::new();
    make(&scratch, &case("launch-on-shift-first-cycle/in.v"), "atpg launch=shift");
    assert_eq!(["scan_en:stf", "m0/S:stf"].map(|fault| class_of(&scratch, fault)), ["DS", "DS"]);
    assert_ne!(class_of(&scratch, "scan_en:str"), "DS");
}

#[test]
fn no_capture_makes_drivers_fight_and_random_patterns_that_do_are_reported() {
    let scratch = Scratch::new();
    let fights_in_capture = |scratch: &Scratch| {
        let rows = verified(scratch)["tables"]["contentions"]["rows"].as_array().unwrap().clone();
        rows.iter().any(|row| row[1] == "capture")
    };
    for launch in ["", "launch=capture", "launch=shift"] {
        let passes =
            make(&scratch, &case("bus-contention/in.v"), &format!("scan-insert; atpg {launch}"));
        assert!(!fights_in_capture(&scratch), "{launch}");
        assert!(
            !launch.is_empty()
                || number(&passes[1], "test_coverage") > 90.0
                    && class_of(&scratch, "g0/A:sa1") == "DS"
        );
    }
    make(&scratch, &case("bus-contention/in.v"), "scan-insert; fault-sim random=64");
    assert!(fights_in_capture(&scratch));
    let error = scratch.fails(1, &["verify", "scan.v", &library(), "scan.stil", "--strict"]);
    assert!(error.contains("the drivers of `bus` fight"), "{error}");
}

#[test]
fn random_chips_get_patterns_without_races_under_every_cycle() {
    let scratch = Scratch::new();
    for seed in 400..412 {
        scratch.write("chip.v", chip(seed));
        make(
            &scratch,
            "chip.v",
            ["scan-insert; atpg", "scan-insert repair=false; atpg launch=capture"]
                [seed as usize % 2],
        );
        let result = verified(&scratch);
        assert_eq!((count(&result, "mismatches"), count(&result, "races")), (0, 0), "seed {seed}");
    }
}

const TWO_INPUT_RESET: &str = "module top(input clk, a, b, d, scan_en, si, output so);
  wire n, rn, q;
  XOR2 x (.A(a), .B(b), .Y(n));
  OR2 g (.A(n), .B(scan_en), .Y(rn));
  SDFFR r0 (.CK(clk), .D(d), .SI(si), .SE(scan_en), .RN(rn), .Q(q));
  SDFF r1 (.CK(clk), .D(q), .SI(q), .SE(scan_en), .Q(so));
endmodule";

#[test]
#[ignore = "needs Icarus Verilog"]
fn resets_behind_the_scan_enable_and_chains_across_clocks_pass_with_delays() {
    let scratch = Scratch::new();
    let judge = Judge::new(&scratch);
    scratch.write("two.v", TWO_INPUT_RESET);
    for design in [case("reset-races-scan-enable/in.v"), "two.v".into()] {
        let passes = make(&scratch, &design, "atpg");
        assert!(
            number(&passes[0], "test_coverage") > 75.0 && class_of(&scratch, "r0/Q:sa0") == "DS"
        );
        judge.passes(&["-DSLOW", skewed(&scratch, "scan_en")]);
        judge.passes(&["-DSLOW", "scan.v"]);
    }
    assert_eq!(class_of(&scratch, "x/A:sa0"), "DS");
    make(&scratch, &case("check-chain-crosses-clocks/in.v"), "atpg");
    ["clka", "clkb"].into_iter().for_each(|clock| judge.passes(&[skewed(&scratch, clock)]));
}

#[test]
fn a_program_that_fails_the_good_chip_is_not_written() {
    let scratch = Scratch::new();
    let ring = "module top(input clka, clkb, d, scan_en, si, output so);\n wire p, q;
      SDFF r0 (.CK(clka), .D(d), .SI(si), .SE(scan_en), .Q(p));
      SDFF r1 (.CK(clkb), .D(d), .SI(p), .SE(scan_en), .Q(q));
      SDFF r2 (.CK(clka), .D(d), .SI(q), .SE(scan_en), .Q(so));\nendmodule";
    scratch.write("ring.v", ring);
    let error =
        scratch.fails(1, &["atpg", "ring.v", &library(), "-o", "ring.stil", "-o", "copy.v"]);
    let last = error.lines().last().unwrap();
    assert!(
        ["in cycle ", "`so` is X", "a race on `r", "lockup latch"]
            .iter()
            .all(|it| last.contains(it)),
        "{error}"
    );
    assert!(!scratch.path("ring.stil").exists() && !scratch.path("copy.v").exists());
}

#[test]
fn an_inout_on_a_black_box_is_not_driven() {
    let scratch = Scratch::new();
    let design = case("verilog-black-box-inout/in.v");
    scratch.stdout(&["atpg", &design, &library(), "--black-box", "OUTPAD", "-o", "vectors=v.csv"]);
    let table = scratch.read("v.csv");
    let mut rows = table
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| Vec::from_iter(line.split(',')));
    let pad = rows.next().unwrap().iter().position(|&pin| pin == "pad");
    assert!(rows.all(|row| pad.is_none_or(|pad| row[pad] == "X")), "{table}");
}

#[test]
fn timing_and_set_up_cycles_go_into_the_program_and_through_a_procedure_file() {
    let scratch = Scratch::new();
    let design = repo("circuits/netlists/uart_tx_gates.v");
    let pipeline = "scan-insert; atpg; program period=2us rise=50% verify=all";
    let passes = scratch.passes(&[
        "run",
        &design,
        &library(),
        "-p",
        pipeline,
        "-o",
        "scan.v",
        "-o",
        "scan.spf",
    ]);
    assert_eq!(number(&passes[2], "test_seconds"), number(&passes[1], "tester_cycles") / 5e5);
    let plain = count(&passes[1], "tester_cycles");
    let setup = "MacroDefs { \"test_setup\" { W \"_default_WFT_\"; V { \"rst_n\"=0; } Loop 3 { V { \"rst_n\"=1; \"clk\"=P; } } } }";
    let file = scratch.read("scan.spf");
    scratch.write(
        "scan.spf",
        format!("{}{setup}\n", &file[..file.find("MacroDefs").unwrap_or(file.len())]),
    );
    let again = scratch.passes(&["atpg", "scan.v", &library(), "scan.spf", "-o", "scan.stil"]);
    let loads = |pass| count(pass, "patterns") + 3;
    let each = (plain - count(&passes[1], "patterns")) / loads(&passes[1]);
    assert_eq!(
        count(&again[0], "tester_cycles"),
        loads(&again[0]) * each + count(&again[0], "patterns") + 4
    );
    let stil = scratch.read("scan.stil");
    assert!(
        ["'2000ns'", "'800ns'", "'1000ns'", "'1100ns'"].iter().all(|time| stil.contains(time)),
        "{stil}"
    );
    let error = scratch
        .fails(2, &["run", &design, &library(), "-p", "scan-insert; atpg; program strobe=50ns"]);
    assert!(error.contains("must come in this order"), "{error}");
}

#[test]
fn a_supply_port_is_tied_by_the_pins_that_it_feeds() {
    let scratch = Scratch::new();
    let cell = "module NOT(input A, output Y, inout VPWR, VGND); assign Y = ~A; endmodule";
    let top = "module top(input a, output y, inout VA, VG); NOT n (.A(a), .Y(y), .VPWR(VA), .VGND(VG)); endmodule";
    scratch.write("cells.v", format!("`celldefine\n{cell}\n`endcelldefine\n"));
    scratch.write("top.v", top);
    scratch.stdout(&["atpg", "top.v", "cells.v", "--testbench", "tb.v"]);
    let bench = scratch.read("tb.v");
    assert!(bench.contains(".VA(power)") && bench.contains(".VG(ground)"), "{bench}");
}

#[test]
#[ignore = "needs Yosys"]
fn a_flip_flop_that_loads_asynchronously_gets_a_test() {
    let scratch = Scratch::new();
    let body = "always @(posedge clk or posedge load) if (load) q <= v; else q <= d;";
    scratch.write(
        "load.v",
        format!("module top(input clk, load, v, d, output reg q); {body} endmodule"),
    );
    let passes = scratch.passes(&["run", "load.v", "-p", "scan-insert; equiv; atpg; verify"]);
    assert_eq!((count(&passes[0], "scan_cells"), count(&passes[3], "mismatches")), (1, 0));
}
