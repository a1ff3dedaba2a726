//! Reads and writes `.dftdb`: the libraries of REPS as JSON, under a format name and a version.

use crate::{Diagnostic, Source};
use kensa_model::partial_scan::DftDatabase;
use serde::Deserialize;
use serde_json::json;

const FORMAT: &str = "kensa-dft-database";
const VERSION: u32 = 1;
const REMEDY: &str = "write it anew with `reps` and `-o FILE.dftdb`";

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u32,
}

/// Whether a file that starts with `head` is in this format.
pub fn recognise(head: &str) -> bool {
    head.contains(FORMAT)
}

/// Reads a database.
pub fn read(source: &Source) -> Result<DftDatabase, Diagnostic> {
    let Header { format, version } = super::json::parse(source, REMEDY)?;
    if (&*format, version) != (FORMAT, VERSION) {
        return Err(source.error(format!("this is not version {VERSION} of {FORMAT}; {REMEDY}")));
    }
    let database: DftDatabase = super::json::parse(source, REMEDY)?;
    database.validate().map_err(|problem| source.error(problem))?;
    Ok(database)
}

/// Writes a database.
pub fn write(database: &DftDatabase) -> Vec<u8> {
    let file = json!({"format": FORMAT, "version": VERSION, "libraries": database.libraries});
    format!("{file:#}\n").into_bytes()
}
