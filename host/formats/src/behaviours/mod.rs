//! Designs above the gates: behaviours, RTL, state machines, and what methods keep about them.

pub mod beh;
pub mod database;
pub mod dfg;
pub mod kiss2;
pub mod opb;
pub mod picture;
pub mod rtl;
pub mod self_test;
pub mod verilog;
pub mod yosys;

mod json;
mod tokens;

use crate::Source;

/// The name of the design in a file that does not name it.
fn design_name(source: &Source) -> String {
    Some(source.stem()).filter(|stem| !stem.is_empty()).unwrap_or_else(|| "design".into())
}
