//! Proofs that two netlists compute the same function.
