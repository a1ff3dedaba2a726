//! Passes that make tests.

pub mod acyclic;
pub mod atpg;
pub mod fsm;

mod buses;
mod longer;
mod proof;
mod pulses;
mod redundancy;
mod sequential;
mod top_up;
