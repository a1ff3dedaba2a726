//! Kensa's fault simulator, test generator and solvers. They do no I/O.
//!
//! A netlist is compiled to a [`Circuit`], its faults to [`Target`]s, and those are handed to a
//! [`Simulator`] or to [`atpg::generate`].

pub mod acyclic;
pub mod atpg;
pub mod diagnosis;
pub mod equivalence;
pub mod fsm;
pub mod pseudo_boolean;
pub mod reference;
pub mod sat;
pub mod sequential;

mod circuit;
mod control;
mod faults;
mod queue;
mod sim;

pub use circuit::{Circuit, Compactor, Target, View};
pub use control::{Control, Error, Result};
pub use faults::{Collapse, FaultList, Status};
pub use sim::{Detail, Effect, Failure, NetEffect, Roster, Simd, Simulator};
