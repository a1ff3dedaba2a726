//! The host's side of X-filling and field self-test.

use crate::Registry;

pub fn register(_registry: &mut Registry) {}
