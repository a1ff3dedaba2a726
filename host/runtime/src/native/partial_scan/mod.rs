//! The host's side of testing with less than full scan.

use crate::Registry;

pub fn register(_registry: &mut Registry) {}
