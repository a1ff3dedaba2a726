//! Functional tests for state machines under a length limit.
//!
//! Inoue, Hosokawa and Fujiwara, "A Test Generation Method for State Observable FSMs to Increase
//! Defect Coverage under the Test Length Constraint", is "the paper" throughout.

mod anneal;
mod enrich;
mod exhaustive;
mod graph;
mod pass;
mod plan;
mod postman;
mod search;
mod shorten;
mod tally;
#[cfg(test)]
mod tests;
mod vectors;

kensa_plugin::plugin!((pass::spec, pass::run));
