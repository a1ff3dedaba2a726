//! Kensa's passes, pipelines and plugin sandbox.
//!
//! A [`Registry`] holds every pass and file format. A [`Job`] is a pipeline with its input and
//! output files, checked as a whole before its first pass runs.

mod design;
mod error;
mod files;
mod job;
mod native;
mod params;
mod pipeline;
mod profile;
mod registry;
mod sandbox;
mod session;
mod shard;

pub use design::Design;
pub use error::{Error, Result};
pub use files::{
    InputFile, Loader, OutputFile, Reader, RunWriter, Writer, abandon_outputs, check_writable,
    write_files,
};
pub use job::{Job, PassResult, Run};
pub use kensa_formats::did_you_mean;
pub use params::describe_values;
pub use pipeline::{Step, parse_pipeline};
pub use registry::{Context, Pass, Registry};
pub use sandbox::{COMMANDS, INTERFACE_VERSION, Plugin, check_name, componentize};
pub use session::{Limits, Observer, Session, Silent};
pub use shard::Shard;

/// The version of Kensa.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");
