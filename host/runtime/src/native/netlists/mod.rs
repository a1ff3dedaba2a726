//! Netlist formats, and the passes that prepare a real netlist for test.

pub mod coverage;

mod files;
mod yosys;

use crate::Registry;

pub fn register_netlist_formats(registry: &mut Registry) {
    files::register_netlists(registry);
}

pub fn register(_registry: &mut Registry) {}

/// The first few names, and how many more there are.
fn some_of(names: &[&str]) -> String {
    const SHOWN: usize = 4;
    match names.len().saturating_sub(SHOWN) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names[..SHOWN].join(", ")),
    }
}
