//! Fail logs.
