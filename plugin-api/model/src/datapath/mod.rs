//! Behaviours, their schedules and bindings, and the RTL made from them.
