//! The only place where a job touches the file system.

pub(crate) mod saved;
pub(crate) mod shards;

mod input;
mod output;
mod staging;

pub use input::InputFile;
pub use output::{OutputFile, RunWriter};
pub use staging::{abandon_outputs, check_writable, replaces, write_files};

pub(crate) use input::{load, read_source};
