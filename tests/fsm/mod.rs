//! Tests for state machines.
