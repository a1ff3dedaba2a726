//! Tests through the `kensa` binary. They share one executable, so that it is linked once.

mod datapath;
mod diagnosis;
mod fsm;
mod netlists;
mod partial_scan;
mod support;
mod x_filling;
