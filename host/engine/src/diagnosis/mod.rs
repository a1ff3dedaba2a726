//! Tests that tell faults apart, and simulation of defects.
