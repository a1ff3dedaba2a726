//! Fail logs and defects.
