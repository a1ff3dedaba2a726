//! State machines: synthesis, functional tests and fault grading.

mod corpus;
mod grading;
mod icarus;
mod replay;
mod synthesis;
mod testgen;

use crate::support::repo;

fn arbiter() -> String {
    repo("circuits/fsm/bus_arbiter.kiss2")
}

fn boot_loader() -> String {
    repo("circuits/fsm/boot_loader.kiss2")
}

fn share(pass: &serde_json::Value, metric: &str) -> f64 {
    pass["metrics"][metric].as_f64().unwrap_or_else(|| panic!("no `{metric}` in {pass}"))
}
