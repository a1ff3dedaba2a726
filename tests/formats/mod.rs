//! The small formats, and the files of a run, through the binary.

mod differential;
mod files;
mod reading;

fn case(name: &str) -> String {
    crate::support::repo(&format!("tests/formats/cases/{name}"))
}
