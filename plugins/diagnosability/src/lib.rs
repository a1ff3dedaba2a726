//! Diagnosability measures, observation points and diagnosis.

mod measure;
mod observation;
mod study;
mod z_dfd;

kensa_plugin::plugin!((measure::spec, measure::run), (observation::spec, observation::run));
