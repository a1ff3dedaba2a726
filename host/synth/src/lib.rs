//! Kensa's synthesis of behaviours and state machines to gates. It does no I/O.

pub mod datapath;
pub mod fsm;
pub mod self_test;
