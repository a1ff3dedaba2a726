//! Passes that say what a test detects.

pub mod conditional;
pub mod coverage;
pub mod credit;
pub mod fault_sim;
pub mod fsm;
pub mod listing;
pub mod redundancy;
pub mod sequential;
pub mod signature;

mod causes;
pub mod chain_test;
pub mod clocks;
mod codec;
mod given;
pub mod sites;

pub use given::drop_placeholders;
