//! Passes that build RTL and gates.

pub mod elaborate;
pub mod fsm;
pub mod self_test;
