//! Partial scan, REPS and orthogonal scan.

mod orthogonal;
mod partial;
mod reps;

kensa_plugin::plugin!(
    (partial::spec, partial::run),
    (partial::reconvergence_spec, partial::list_reconvergence),
    (reps::spec, reps::run),
    (orthogonal::spec, orthogonal::run),
);
