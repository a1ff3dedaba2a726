//! Design for diagnosability by z-detection.
//!
//! Pomeranz, Venkataraman and Reddy, "Z-DFD: Design-for-Diagnosability Based on the Concept of
//! Z-Detection", ITC 2004. The z-set of a fault is the outputs that its line reaches; a fault is
//! z-detected when one pattern shows it on all of them.

mod analysis;
mod candidates;
mod pairs;
mod removal;
mod sets;
#[cfg(test)]
mod tests;
mod tracker;

pub use analysis::Analysis;
pub use candidates::Candidates;
pub use removal::{Order, Selection, select};
