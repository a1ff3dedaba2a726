//! Finds the plugins of a run.

use kensa_runtime::{Plugin, Registry, Result, Session};
use std::path::PathBuf;

/// Each bundled component and its description.
const BUNDLED: &[(&[u8], &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// The native passes, the bundled plugins, and those in `files`.
pub fn registry(files: &[PathBuf], session: &Session) -> Result<Registry> {
    let mut registry = Registry::native();
    for (code, description) in BUNDLED {
        registry.add_plugin(&Plugin::embedded(code, description)?)?;
    }
    for file in files {
        registry.add_plugin(&Plugin::open(file, session)?)?;
    }
    Ok(registry)
}
