//! Behaviours and RTL: `.beh` and DOT graphs in, `.rtl` both ways, Verilog and pictures out.

pub mod beh;
pub mod dfg;
pub mod picture;
pub mod rtl;
pub mod verilog;

mod tokens;

use crate::Source;

/// The name of the design in a file that does not name it.
fn design_name(source: &Source) -> String {
    Some(source.stem()).filter(|stem| !stem.is_empty()).unwrap_or_else(|| "design".into())
}
