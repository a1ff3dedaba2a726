//! Passes that say what a test detects.

pub mod coverage;
pub mod credit;
pub mod fault_sim;
pub mod fsm;
pub mod listing;

mod causes;
mod chain_test;
mod clocks;
mod given;
mod sequential;
mod sites;

pub use given::drop_placeholders;
