//! Netlists as tools write them.

pub mod aiger;
pub mod bench;
pub mod blif;
pub mod verilog;

mod compilation;
mod load;
mod plain;
mod synthesis;
mod tables;
mod yosys_cells;

pub use load::{EXTENSIONS, Options, Settings, load, load_with, recognise};
pub use synthesis::{Synthesis, Synthesiser};

pub use plain::{Plain, write_plain};

// Paths that release 0.1 gave to these.
pub use crate::libraries::liberty;
pub use crate::programs::{Protocol, stil, testbench};

/// Whether `name` fits `pattern`, in which `*` stands for any text and `?` for one letter.
pub fn matches_pattern(pattern: &str, name: &str) -> bool {
    let (mut pattern, mut name) = (pattern.chars(), name.chars());
    // Only the last star ever needs to take more.
    let mut retry = None;
    loop {
        let before = name.clone();
        match (pattern.next(), name.next()) {
            (None, None) => return true,
            (Some('*'), _) => {
                name = before;
                retry = Some((pattern.clone(), name.clone()));
            }
            (Some(wanted), Some(letter)) if wanted == letter || wanted == '?' => {}
            _ => {
                let Some((after_star, rest)) = &mut retry else { return false };
                if rest.next().is_none() {
                    return false;
                }
                (pattern, name) = (after_star.clone(), rest.clone());
            }
        }
    }
}
