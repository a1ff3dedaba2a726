//! The files of X-filling and field self-test.

pub mod opb;
pub mod self_test;
