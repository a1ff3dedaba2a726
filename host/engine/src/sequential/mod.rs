//! Fault simulation and test generation over several clock cycles.
