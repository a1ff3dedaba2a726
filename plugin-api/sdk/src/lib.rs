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
//! Calls to the host work only inside the sandbox. Keep a method's algorithm in plain functions
//! over [`model`] types, and it can be unit-tested natively.

pub mod diagnosis;
pub mod optimisation;
pub mod rtl;
pub mod sat;

mod design;
mod export;
mod simulation;

pub use design::{Collapse, Design, FaultList, Verdict};
pub use export::Pass;
pub use kensa_model as model;
pub use simulation::{Failure, NetEffect, Simulator, WidestFailure};

#[doc(hidden)]
pub use export::{describe, run};

/// What most passes need.
pub mod prelude {
    pub use crate::{Collapse, Design, Result, Simulator};
    pub use kensa_model::{
        Budget, Fault, Gate, Launch, Line, Logic, NetId, Netlist, ParamKind, Params, PassSpec,
        Patterns, Report, Rng, Vectors, percent, row,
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

/// Random numbers from the run's `--seed`. Each call starts the same stream.
pub fn rng() -> model::Rng {
    model::Rng::new(session::seed())
}

/// Tells the user something.
pub fn note(message: &str) {
    session::note(message);
}

/// Tells the user that something is probably not as they meant it.
pub fn warn(message: &str) {
    session::warn(message);
}

/// Moves the progress bar. Outside the sandbox it does nothing, so algorithms may call it.
pub fn progress(stage: &str, done: usize, total: usize) {
    if cfg!(target_arch = "wasm32") {
        session::progress(stage, done as u64, total as u64);
    }
}
