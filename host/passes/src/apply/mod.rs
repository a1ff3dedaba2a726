//! Passes that apply a test through a design's pins.

pub mod access;
pub mod findings;
pub mod fsm;
pub mod program;
pub mod replay;
pub mod serialise;
pub mod verify;
