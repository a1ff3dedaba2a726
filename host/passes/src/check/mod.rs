//! Passes that look at a design, or say how it is to be tested.

pub mod constrain;
pub mod cosimulate;
mod declared;
pub mod equiv;
mod latches;
mod pairing;
pub mod rules;
pub mod stats;
mod ties;
pub mod uses;
