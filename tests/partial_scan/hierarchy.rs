//! Yosys's JSON, and `reps`.

use super::{icarus, number, own, rows};
use crate::support::{Scratch, count};

const DELAYS: &str = r#"{"modules": {
  "delay": {
    "ports": {"c": {"direction": "input", "bits": [2]}, "d": {"direction": "input", "bits": [3, 4]},
              "q": {"direction": "output", "bits": [5, 6]}},
    "cells": {"ff": {"type": "$dff", "connections": {"CLK": [2], "D": [3, 4], "Q": [5, 6]}}},
    "netnames": {"q": {"bits": [5, 6]}}},
  "top": {
    "ports": {"c": {"direction": "input", "bits": [2]}, "x": {"direction": "input", "bits": [3, 4]},
              "y": {"direction": "output", "bits": [7, 8]}},
    "cells": {"one": {"type": "delay", "connections": {"c": [2], "d": [3, 4], "q": [5, 6]}},
              "two": {"type": "delay", "connections": {"c": [2], "d": [5, 6], "q": [7, 8]}}}}}}"#;

#[test]
fn instances_become_blocks_and_equal_blocks_share_a_library() {
    let scratch = Scratch::new();
    scratch.write("top.json", DELAYS);
    let reps = &scratch.passes(&["reps", "top.json", "-o", "top.rtl"])[0];
    assert_eq!([count(reps, "blocks"), count(reps, "libraries_made")], [2, 1]);
    assert!(scratch.read("top.rtl").contains("register two/q 2 scanned block=two : one/q"));
}

#[test]
fn bad_files_are_refused_with_their_line() {
    let scratch = Scratch::new();
    let cases = [
        (DELAYS.replace("$dff", "$dlatch"), "top.json:5: `ff` is a `$dlatch`"),
        (DELAYS.replace("\"q\": [7, 8]", "\"q\": [5, 8]"), "top.json:5: `ff` drives a bit"),
        (DELAYS.replace("\"CLK\": [2]", "\"CLK\": [3]"), "has an unusual clock"),
        (DELAYS.replace("\"$dff\"", "\"delay\""), "does a module contain itself?"),
        (DELAYS[..200].into(), "top.json:5: EOF"),
    ];
    for (text, expected) in cases {
        scratch.write("top.json", text);
        let error = scratch.fails(1, &["elaborate", "top.json"]);
        assert!(error.contains(expected), "{error}");
    }
    scratch.write("new.dftdb", r#"{"format": "kensa-dft-database", "version": 2}"#);
    assert!(scratch.fails(1, &["reps", &own("video.rtl"), "new.dftdb"]).contains("not version 1"));
}

#[test]
fn reps_shortens_the_test_and_reuses_its_database() {
    let (scratch, design) = (Scratch::new(), own("video.rtl"));
    let passes =
        scratch.passes(&["run", &design, "-p", "reps chains=4; replay", "-o", "video.dftdb"]);
    let (first, again) =
        (&passes[0], &scratch.passes(&["reps", &design, "video.dftdb", "--chains", "4"])[0]);
    assert_eq!([first, again].map(|it| count(it, "libraries_made")), [5, 0]);
    assert_eq!(first["tables"], again["tables"]);
    assert!(
        number(first, "reduction") >= 18.0 && number(first, "estimate_error").abs() <= 20.0,
        "{first}"
    );
    assert!(rows(first, "designs").iter().all(|row| row[6] == 100.0));
    assert_eq!(count(&passes[1], "test_length"), count(first, "test_length"));
    assert!(number(&passes[1], "coverage") > 98.0);
}

#[test]
#[ignore = "needs Yosys and Icarus Verilog"]
fn what_yosys_writes_behaves_like_its_source() {
    let committed = own("video.rtl");
    for (name, read) in [("cells", "it.json"), ("video", "it.json"), ("video", &committed)] {
        let scratch = Scratch::new();
        scratch.write("source.v", std::fs::read(own(&format!("{name}.v"))).unwrap());
        scratch.tool(
            "yosys",
            &[
                "-q",
                "-p",
                &format!("prep -top {name}; memory; opt; write_json it.json"),
                "source.v",
            ],
        );
        let flow = "elaborate; fault-sim scan=none start=unknown random=1000; replay grade=false";
        let passes = scratch.passes(&["run", read, "-p", flow, "-o", "replay=tb.v"]);
        assert!(count(&passes[2], "compared") > 950 * count(&passes[0], "outputs"));
        let printed = icarus(&scratch, "source.v");
        // A Verilog sum is all unknown while one bit is, so the source settles later than its gates.
        let is_early =
            |line: &str| (0..20).any(|at| line.starts_with(&format!("FAIL pattern={at} ")));
        let mut failures = printed.lines().filter(|line| line.starts_with("FAIL "));
        assert!(failures.all(|line| line.ends_with("got=x") && is_early(line)), "{printed}");
        assert!(printed.contains("1000 patterns"), "{printed}");
    }
}
