//! Passes that say what a test detects.

pub mod coverage;
pub mod fault_sim;
pub mod fsm;

mod sequential;
