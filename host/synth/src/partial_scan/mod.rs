//! Test hardware for less than full scan.
