//! Tests, for Kensa, testers and simulators.

pub mod pat;
pub mod seq;
pub mod stil;
pub mod testbench;

mod protocol;
mod rows;

pub use protocol::Protocol;
