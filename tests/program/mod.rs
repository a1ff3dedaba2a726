//! One program for every kind of test, proved on the cells and judged by Icarus Verilog.

mod access;
mod agreement;
pub mod chips;
mod coverage;
mod credit;
mod foreign;
mod generation;
mod judge;
mod jumps;
mod reach;
mod sequences;
mod slow_cycles;
mod vendor;

use crate::support::{Scratch, repo};
use serde_json::Value;

/// A file of the small designs under `cases/`.
fn case(path: &str) -> String {
    repo(&format!("tests/program/cases/{path}"))
}

fn library() -> String {
    repo("circuits/netlists/tiny.lib")
}

/// Runs a pipeline on a design of the library's cells, and writes it with its test and its faults.
fn make(scratch: &Scratch, design: &str, pipeline: &str) -> Vec<Value> {
    let outputs =
        ["-o", "scan.v", "-o", "scan.stil", "--testbench", "tb.v", "-o", "faults=faults.csv"];
    scratch.passes(&[&["run", design, &library(), "-p", pipeline], &outputs[..]].concat())
}

/// Each fault in `faults.csv`, with its class and its reason.
fn faults(scratch: &Scratch) -> Vec<[String; 3]> {
    let text = scratch.read("faults.csv");
    let mut lines = text.lines();
    assert_eq!(lines.next(), Some("fault,class,reason"));
    let row = |line: &str| {
        let mut fields = line.splitn(3, ',').map(|field| field.trim_matches('"').to_string());
        [(); 3].map(|()| fields.next().unwrap())
    };
    lines.map(row).collect()
}

fn class_of(scratch: &Scratch, fault: &str) -> String {
    let found = faults(scratch).into_iter().find(|[name, ..]| name == fault);
    let [_, class, _] = found.unwrap_or_else(|| panic!("no fault {fault}"));
    class
}

/// The faults that count as detected.
fn detected(scratch: &Scratch) -> Vec<String> {
    let credited =
        faults(scratch).into_iter().filter(|[_, class, _]| class == "DS" || class == "DI");
    credited.map(|[name, ..]| name).collect()
}

fn number(pass: &Value, metric: &str) -> f64 {
    pass["metrics"][metric]
        .as_f64()
        .unwrap_or_else(|| panic!("no `{metric}` in {}", pass["metrics"]))
}
