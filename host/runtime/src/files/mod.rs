//! The only place where a job touches the file system.

mod input;
mod output;
mod staging;

pub use input::{Loader, Reader};
pub use output::{OutputFile, Writer};
pub use staging::abandon_outputs;

pub(crate) use input::{load, read_source};
pub(crate) use staging::write_all;
