//! Synthesis and sequential test, through the binary.

mod equivalence;
mod passes;
mod programs;
mod sequential;

use crate::support::repo;

const SCHEDULERS: [&str; 5] = ["asap", "alap", "list", "fds", "partial-scan"];
const BINDERS: [&str; 8] = [
    "left-edge",
    "seq-depth",
    "unit-depth",
    "unit-io-depth",
    "reconvergence",
    "self-loops",
    "loop-depth",
    "best trials=2 confirm=false",
];

const DESIGNS: [&str; 13] = [
    "diffeq",
    "fir",
    "iir",
    "lattice",
    "wave",
    "fft",
    "gcd",
    "branches",
    "ex1",
    "ex2",
    "ex3",
    "datapath/guarded",
    "datapath/mixed",
];

fn design(name: &str) -> String {
    repo(&format!("circuits/{name}.beh"))
}
