//! Test generation and grading for state machines.
