//! Tests through the `kensa` binary. They share one executable, so that it is linked once.

mod cli;
mod datapath;
mod diagnosis;
mod engines;
mod fsm;
mod netlists;
mod partial_scan;
mod sandbox;
mod support;
mod x_filling;
