//! Passes that say what a test detects.

pub mod coverage;
pub mod credit;
pub mod fault_sim;
pub mod fsm;
pub mod listing;
pub mod redundancy;
pub mod sequential;
pub mod signature;

mod causes;
mod chain_test;
mod clocks;
mod given;
mod sites;

pub use given::drop_placeholders;
