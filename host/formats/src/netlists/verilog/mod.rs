//! Structural Verilog.
//!
//! `preprocess` obeys the directives, `parse` makes modules of the text, and `flatten` makes
//! instances of cells of those.

pub(super) mod ast;
pub(super) mod catalogue;
pub(super) mod flatten;
pub(super) mod parse;
pub(super) mod preprocess;
pub(super) mod survey;
pub(crate) mod write;

mod always;
mod blocks;
mod constants;
mod cursor;
mod declarations;
mod drivers;
mod expression;
mod formulas;
mod instances;
mod items;
mod lex;
mod macros;
mod models;
mod nets;
mod numbers;
mod outlines;
mod scope;
mod signals;
mod statements;

pub use outlines::{array_range, signed_pins};
pub use write::{
    identifier, is_simple, left_undefined, lost_attributes, lost_signs, respelt, write,
    write_structure,
};

/// Whether text that starts with `head` looks like this format.
pub fn recognise(head: &str) -> bool {
    let starts =
        |word| matches!(word, "module" | "primitive" | "`define" | "`include" | "`timescale");
    head.lines().any(|line| line.split_whitespace().next().is_some_and(starts))
}
