//! The files of X-filling and self-test.
