//! A design and its faults, made ready for the engines.

pub mod access;
pub mod aside;
pub mod conditional;
mod grading;
pub mod limits;
pub mod long;
pub mod scan;
pub mod sequential;
