//! Passes that apply a test through a design's pins.

pub mod fsm;
pub mod replay;
pub mod serialise;
