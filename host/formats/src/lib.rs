//! Kensa's file readers and writers, by what a file holds.
//!
//! A reader takes a [`Source`] and a writer returns bytes; none touches the file system.

pub mod behaviours;
pub mod libraries;
pub mod logs;
pub mod netlists;
pub mod programs;

mod cubes;
mod diagnostic;
mod names;
mod released;
mod source;

pub use diagnostic::{Diagnostic, did_you_mean, excerpt};
pub use names::Namer;
pub use released::*;
pub use source::{MAX_BYTES, Source, gzip};

/// A line, from 1, and what is wrong there.
type Problem = (usize, String);
