//! Structural symbolic simulation, and the data of the methods that build on it.
//!
//! A C symbol says that a word can be controlled, and an O symbol where it is observed. A [`Part`]
//! with both is testable. [`Datapath::scan`] gives the symbols under one control word with every
//! register scanned, and [`Datapath::run`] under a sequence of words without scan.

mod pairs;
mod parts;
mod problem;
mod self_test;
mod simulate;
mod steering;
#[cfg(test)]
mod tests;

pub use pairs::{PairType, Pairs, pairs_of, undistinguished};
pub use parts::{Datapath, Part, PartId};
pub use problem::{Constraint, Problem, Solution, Term};
pub use self_test::{SelfTest, StatusSequence};
pub use simulate::{Outlook, Symbols};
pub use steering::Steering;
