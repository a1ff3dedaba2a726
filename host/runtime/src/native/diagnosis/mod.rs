//! Fail logs and defects: their format and passes.

use crate::Registry;

pub fn register(_registry: &mut Registry) {}
