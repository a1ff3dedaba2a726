//! Binding for testability, and testability measures of RTL.

mod best;
mod diagnosable;
mod exchange;
mod loops;
mod measure;
mod pass;
mod problem;
mod reconvergence;
mod sequential_depth;
#[cfg(test)]
mod tests;
mod unit_depth;
mod unit_io_depth;

kensa_plugin::plugin!((pass::spec, pass::run), (measure::spec, measure::run));
