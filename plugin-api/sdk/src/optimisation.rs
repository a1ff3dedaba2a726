//! Pseudo-Boolean optimisation.
