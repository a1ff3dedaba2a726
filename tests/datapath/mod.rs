//! Scheduling, binding, elaboration and sequential test.
