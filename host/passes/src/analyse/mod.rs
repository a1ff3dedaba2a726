//! What a method may want to know of a netlist and its test before it changes them.

mod switching;
mod testability;
mod wires;

pub use switching::{Switching, switching};
pub use testability::{Testability, testability};
pub use wires::data_wires;
