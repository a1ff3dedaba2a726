//! Partial scan, REPS, balanced blocks and orthogonal scan.
