//! Cell libraries.

pub mod liberty;
