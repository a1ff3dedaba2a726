//! Test generation for acyclic sequential circuits.
