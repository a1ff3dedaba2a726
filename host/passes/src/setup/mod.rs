//! A design and its faults, made ready for the engines.

pub mod aside;
pub mod long;
pub mod scan;
pub mod sequential;
