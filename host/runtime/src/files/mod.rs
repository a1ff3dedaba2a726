//! The only place where a job touches the file system.

pub(crate) mod saved;

mod input;
mod output;
mod staging;

pub use input::{InputFile, Loader, Reader};
pub use output::{OutputFile, RunWriter, Writer};
pub use staging::{abandon_outputs, check_writable, write_files};

pub(crate) use input::{load, read_source};
