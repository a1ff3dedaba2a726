//! Kensa's jobs and plugin sandbox.
//!
//! A [`Registry`] holds every pass and file format. A [`Job`] is a pipeline with its input and
//! output files, checked as a whole before its first pass runs.

mod files;
mod job;
mod pipeline;
mod registry;
mod sandbox;

pub use files::{
    InputFile, OutputFile, RunWriter, abandon_outputs, check_writable, replaces, write_files,
};
pub use job::{Job, OpenJob, PassResult, Run};
pub use kensa_core::params::describe_values;
pub use kensa_core::{
    Context, Design, Error, Limits, Loader, Observer, Pass, Reader, Result, Session, Shard, Silent,
    VERSION, Writer, did_you_mean,
};
pub use pipeline::{Step, parse_pipeline};
pub use registry::Registry;
#[doc(hidden)]
pub use sandbox::direct;
pub use sandbox::{
    COMMANDS, INTERFACE_VERSION, Plugin, check_name, componentize, spare_address_space,
};
