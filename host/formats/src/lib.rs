//! Kensa's file readers and writers, one module a format or family of formats.
//!
//! A reader takes a [`Source`] and a writer returns bytes; none touches the file system.

pub mod bench;
pub mod datapath;
pub mod fail_log;
pub mod hierarchy;
pub mod kiss2;
pub mod netlists;
pub mod pat;
pub mod seq;
pub mod x_filling;

mod diagnostic;
mod names;
mod rows;
mod source;

pub use diagnostic::{Diagnostic, did_you_mean, excerpt};
pub use names::Namer;
pub use source::{MAX_BYTES, Source, gzip};
