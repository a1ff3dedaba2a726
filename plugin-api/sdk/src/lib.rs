//! The SDK for Kensa plugins.
//!
//! A pass is a description and a function; [`plugin!`] exports a list of them.
//!
//! ```no_run
//! use kensa_plugin::prelude::*;
//!
//! fn spec() -> PassSpec {
//!     PassSpec::new("count-nets", "Count the nets").needs("netlist")
//! }
//!
//! fn run(design: &mut Design, _params: &Params) -> Result<Report> {
//!     let netlist = design.get::<Netlist>()?;
//!     Ok(Report::new().metric("nets", netlist.nets.len()))
//! }
//!
//! kensa_plugin::plugin!((spec, run));
//! ```
//!
//! [`testing`] runs a whole pass from `cargo test`. Plain functions over [`model`] types can also
//! be tested natively, where messages go to the standard error and the seed is 1.

pub mod access;
pub mod analysis;
pub mod diagnosis;
pub mod edit;
pub mod faults;
pub mod files;
pub mod optimisation;
pub mod rtl;
pub mod sat;
#[cfg(not(target_arch = "wasm32"))]
pub mod testing;

mod design;
mod export;
mod simulation;

pub use design::{Collapse, Design, FaultList, Verdict};
pub use export::Pass;
pub use kensa_model as model;
pub use simulation::{Failure, NetEffect, Simulator, WidestFailure};

#[doc(hidden)]
pub use export::{Exports, describe, run};

/// What most passes need.
pub mod prelude {
    pub use crate::edit::{Edits, NewFlop};
    pub use crate::files::File;
    pub use crate::{Collapse, Design, Result, Simulator};
    pub use kensa_model::{
        Budget, Fault, FormatSpec, Gate, Launch, Line, Logic, NetId, Netlist, ParamKind, Params,
        PassSpec, Patterns, Report, Rng, Vectors, percent, row,
    };
}

/// The raw interface, as wit-bindgen generates it.
#[doc(hidden)]
#[allow(
    missing_docs,
    unsafe_code,
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    reason = "generated"
)]
pub mod bindings {
    wit_bindgen::generate!({
        path: "../../wit",
        world: "plugin",
        pub_export_macro: true,
        export_macro_name: "export_plugin",
        default_bindings_module: "kensa_plugin::bindings",
    });
}

use bindings::kensa::dft::{session, types};

kensa_model::boundary_conversions!(types);

/// A result whose error the user will read. `?` and `.into()` take any error, or text.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const IS_SANDBOXED: bool = cfg!(target_arch = "wasm32");

/// Fails the test, rather than the whole test program, that asks for a service outside the sandbox.
#[track_caller]
fn require_host(service: &str) {
    if !IS_SANDBOXED {
        panic!("{service} is the host's; test the whole pass with `kensa_plugin::testing::run`");
    }
}

/// Random numbers from the run's `--seed`. Each call starts the same stream.
pub fn rng() -> model::Rng {
    model::Rng::new(if IS_SANDBOXED { session::seed() } else { 1 })
}

/// Tells the user something.
pub fn note(message: &str) {
    if IS_SANDBOXED { session::note(message) } else { eprintln!("note: {message}") }
}

/// Tells the user that something is probably not as they meant it.
pub fn warn(message: &str) {
    if IS_SANDBOXED { session::warn(message) } else { eprintln!("warning: {message}") }
}

/// Moves the progress bar. Outside the sandbox it does nothing, so algorithms may call it.
pub fn progress(stage: &str, done: usize, total: usize) {
    if IS_SANDBOXED {
        session::progress(stage, done as u64, total as u64);
    }
}
