//! Binding for testability, and testability measures of RTL.

mod pass;

kensa_plugin::plugin!((pass::spec, pass::run));
