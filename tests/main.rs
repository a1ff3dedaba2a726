//! Tests through the `kensa` binary. They share one executable, so that it is linked once.

mod cells;
mod cli;
mod compatibility;
mod datapath;
mod diagnosis;
mod engines;
mod fault_models;
mod formats;
mod fsm;
mod library;
mod manual;
mod netlists;
mod partial_scan;
mod plugins;
mod program;
mod report;
mod sandbox;
mod saved;
mod services;
mod shards;
mod stil;
mod support;
mod verilog;
mod x_filling;
