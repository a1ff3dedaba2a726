//! The side of `atpg` and `fault-sim` that works over several clock cycles.

use crate::{Context, Error, Result};
use kensa_model::{PassSpec, Report};

/// Adds the parameters that only sequential test generation has.
pub fn atpg_params(spec: PassSpec) -> PassSpec {
    spec
}

/// Adds the parameters that only sequential fault simulation has.
pub fn fault_sim_params(spec: PassSpec) -> PassSpec {
    spec
}

/// `atpg scan=none` and `atpg scan=partial`.
pub fn atpg(_context: &mut Context<'_>) -> Result<Report> {
    Err(Error::Usage("sequential test generation is not available".into()))
}

/// `fault-sim scan=none` and `scan=partial`, and `fault-sim` of a design that has only a sequence.
pub fn fault_sim(_context: &mut Context<'_>) -> Result<Report> {
    Err(Error::Usage("sequential fault simulation is not available".into()))
}
