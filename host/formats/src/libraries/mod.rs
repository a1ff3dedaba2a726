//! Cell libraries.

pub mod liberty;
mod tables;
pub(crate) mod udp;
