//! Pseudo-Boolean optimisation.

use super::Host;
use crate::sandbox::bindings::kensa::dft::optimisation;

impl optimisation::Host for Host {}
