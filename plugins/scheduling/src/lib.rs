//! Scheduling, with and without regard to testability.

mod force;
mod list;
mod partial_scan;
mod pass;
mod problem;
#[cfg(test)]
mod tests;

kensa_plugin::plugin!((pass::spec, pass::run));
