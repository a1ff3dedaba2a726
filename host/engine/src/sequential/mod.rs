//! Fault simulation and test generation over several clock cycles, without scan or with some.
//!
//! A scanned flip-flop is set and read in every cycle, like an input and an output; the others
//! keep their values while the chain shifts.

mod compact;
mod draft;
mod drive;
mod exhaust;
mod expansion;
mod explore;
mod generate;
mod hunt;
mod machine;
mod pair;
mod phases;
mod random;
mod search;
mod simulate;
#[cfg(test)]
mod tests;
mod unknown;

pub use generate::{Options, TestSequence, generate};
pub use machine::{Machine, Start};
pub use simulate::{first_detections, respond};
