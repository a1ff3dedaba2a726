//! The passes and formats that are compiled into the host, a module for each family.

mod datapath;
mod diagnosis;
mod fsm;
pub mod gates;
mod netlists;
mod partial_scan;
mod self_test;

use crate::Registry;

/// The order matters: a reader may use what earlier readers supplied, and the first writer of an
/// extension is the one preferred.
pub fn register(registry: &mut Registry) {
    netlists::register_netlist_formats(registry);
    datapath::register(registry);
    partial_scan::register(registry);
    fsm::register(registry);
    gates::register(registry);
    netlists::register(registry);
    diagnosis::register(registry);
    self_test::register(registry);
    crate::shard::register(registry);
}
