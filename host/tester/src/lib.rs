//! The virtual tester: applies a [`Program`](kensa_program::Program) to a chip's cells.
//!
//! It follows real clock edges in the order of the waveforms, through latches, asynchronous pins and
//! tristates, in four values and on 64 machines side by side. It knows no pin roles, no chains and
//! nothing of the generator's model, so it can catch them lying.
//!
//! Cells have no delays. Where a result would depend on them, it is unknown: see [`RaceKind`].

mod chip;
mod defects;
mod faults;
mod flatten;
mod functions;
mod jump;
mod machine;
mod outcome;
mod plan;
mod player;
mod rails;
mod route;
mod symbols;
mod verify;

pub use chip::{Defect, Site};
pub use faults::{Verdict, detect, detect_serially};
pub use outcome::{Contention, Failure, Level, Outcome, Race, RaceKind};
pub use verify::{Depth, verify};

/// Asked now and then during long work; its error ends that work.
pub type Poll<'a> = &'a (dyn Fn() -> Result<(), String> + Sync);
