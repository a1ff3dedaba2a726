//! Tests, for Kensa, testers and simulators.

pub mod pat;
pub mod seq;
pub mod spf;
pub mod stil;
pub mod testbench;
pub mod vectors;

mod protocol;
mod rows;
mod usage;

pub use protocol::Protocol;
