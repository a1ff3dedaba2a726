//! Services for telling faults and defects apart.

use super::Host;
use crate::sandbox::bindings::kensa::dft::diagnosis;

impl diagnosis::Host for Host {}
