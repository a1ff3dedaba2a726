//! Self-test architectures.
