//! `kensa._native`, the half of the Python package that is written in Rust.
#![cfg(feature = "python")]

mod crossing;
mod host;
mod job;
mod services;
mod waiting;

use kensa_runtime::Error;
use pyo3::prelude::*;
use std::ffi::OsString;

/// The name and content of each file of the plugin interface.
const WIT: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/wit.rs"));

mod exceptions {
    pyo3::import_exception!(kensa.errors, Error);
    pyo3::import_exception!(kensa.errors, UsageError);
    pyo3::import_exception!(kensa.errors, ContractError);
}

fn raise(error: Error) -> PyErr {
    match error {
        Error::Usage(message) => exceptions::UsageError::new_err(message),
        other => exceptions::Error::new_err(other.to_string()),
    }
}

/// Runs the `kensa` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| kensa::command(words))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", kensa_runtime::VERSION)?;
    module.add("WIT", WIT.to_vec())?;
    module.add_class::<host::Handle>()?;
    module.add_class::<host::Host>()?;
    module.add_class::<job::Job>()?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
