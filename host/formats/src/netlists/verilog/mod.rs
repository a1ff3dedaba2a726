//! Structural Verilog.

pub(super) mod write;

pub use write::{identifier, is_simple, write};
