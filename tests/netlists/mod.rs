//! Real netlists in, scan chains and tester patterns out.

mod appended;
mod corpus;
mod icarus;
mod packed;
mod reading;
mod redundancy;
mod scan;

use crate::support::repo;
use serde_json::Value;

/// One of our own designs, or our library.
fn own(name: &str) -> String {
    repo(&format!("circuits/netlists/{name}"))
}

/// The models of the cells of a library whose Liberty file is not public.
fn models(library: &str) -> String {
    repo(&format!("tests/netlists/cells/{library}.v"))
}

/// One column of a table of a pass, as text.
fn column(pass: &Value, table: &str, at: usize) -> Vec<String> {
    let rows = pass["tables"][table]["rows"].as_array().unwrap();
    rows.iter()
        .map(|row| row[at].as_str().map_or_else(|| row[at].to_string(), String::from))
        .collect()
}

fn percent(pass: &Value, metric: &str) -> f64 {
    pass["metrics"][metric].as_f64().unwrap()
}
