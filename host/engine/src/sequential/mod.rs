//! Fault simulation and test generation over several clock cycles, without scan or with some.
//!
//! A scanned flip-flop is set and read in every cycle, like an input and an output; the others
//! keep their values while the chain shifts.

mod expansion;
mod generate;
mod machine;
mod phases;
mod random;
mod search;
mod simulate;
#[cfg(test)]
mod tests;

pub use generate::{Options, TestSequence, generate};
pub use machine::{Machine, Start};
pub use simulate::{first_detections, respond};
