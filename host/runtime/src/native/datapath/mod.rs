//! Behaviours and RTL: their formats and passes.

pub mod sequential;

use crate::Registry;

pub fn register(_registry: &mut Registry) {}
