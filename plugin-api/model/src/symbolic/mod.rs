//! Structural symbolic simulation of a datapath.
