//! Diagnosability measures, observation points and diagnosis.

mod diagnosis;
mod dictionary;
mod essential;
mod measure;
mod observation;
mod replacement;
mod study;
mod wires;
mod z_dfd;

kensa_plugin::plugin!(
    (measure::spec, measure::run),
    (essential::spec, essential::run),
    (replacement::spec, replacement::run),
    (observation::spec, observation::run),
    (diagnosis::inject::spec, diagnosis::inject::run),
    (diagnosis::spec, diagnosis::run),
);
