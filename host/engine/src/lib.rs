//! Kensa's fault simulator, test generator and solvers. They do no I/O.

pub mod equivalence;
pub mod fsm;
pub mod reference;
pub mod sat;
pub mod sequential;

mod control;
mod faults;

pub use control::{Control, Error, Result};
pub use faults::{Collapse, FaultList, Status};
