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
mod registry;
mod sandbox;
mod session;

pub use design::Design;
pub use error::{Error, Result};
pub use files::{Loader, OutputFile, Reader, Writer, abandon_outputs};
pub use job::{Job, PassResult};
pub use kensa_formats::did_you_mean;
pub use params::describe_values;
pub use pipeline::{Step, parse_pipeline};
pub use registry::{Context, Pass, Registry};
pub use sandbox::{INTERFACE_VERSION, Plugin, componentize};
pub use session::{Limits, Observer, Session, Silent};
