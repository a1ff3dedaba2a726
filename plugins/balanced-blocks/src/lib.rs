//! Hierarchical test of a datapath by balanced blocks.
//!
//! Saito, Hosokawa and Inoue, "The estimation methodology for number of the test pattern of
//! balanced structure".

mod block;
mod estimate;
mod modules;
mod partition;
mod pass;
mod plan;
#[cfg(test)]
mod tests;

kensa_plugin::plugin!((pass::spec, pass::run));
