//! The kinds of artifact, with their checks, readers and writers.

mod blocks;
mod datapaths;
mod faults;
mod fsm;
mod logs;
mod netlists;
mod patterns;
mod programs;
mod self_test;
mod yosys;

pub use yosys::end_outside_programs;

use kensa_core::Catalogue;

/// The order matters: a reader may use what earlier readers supplied, and the first writer of an
/// extension is the one preferred.
pub fn register(catalogue: &mut Catalogue) {
    netlists::register(catalogue);
    programs::register_protocols(catalogue);
    datapaths::register(catalogue);
    blocks::register(catalogue);
    fsm::register(catalogue);
    patterns::register(catalogue);
    programs::register(catalogue);
    logs::register(catalogue);
    faults::register(catalogue);
    self_test::register(catalogue);
}
