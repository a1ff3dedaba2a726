//! Structural Verilog.

pub(super) mod ast;
pub(super) mod flatten;
pub(super) mod parse;
pub(crate) mod write;

mod always;
mod expression;
mod lex;
mod models;
mod signals;

pub use write::{identifier, is_simple, write};

/// Whether text that starts with `head` looks like this format.
pub fn recognise(head: &str) -> bool {
    head.lines().any(|line| line.split_whitespace().next() == Some("module"))
}
