//! Netlists as tools write them.

pub mod aiger;
pub mod blif;
pub mod verilog;

/// A line, from 1, and what is wrong there.
type Problem = (usize, String);
