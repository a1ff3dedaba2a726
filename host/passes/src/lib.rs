//! The passes and formats that are compiled into the host, by what a user does with them.

pub mod queries;

mod analyse;
mod apply;
mod check;
mod claims;
mod edit;
mod files;
mod generate;
mod grade;
mod insert;
mod lists;
mod setup;
mod synthesise;

pub use analyse::{Switching, Testability, data_wires, switching, testability};
pub use claims::{HOSTS_OWN_KINDS, check_netlist_claims, check_response_claims, settle_claims};
pub use edit::{Edited, apply_edits};
pub use generate::atpg::{options as atpg_options, search_params as atpg_params};
pub use grade::listing::{Class as FaultClass, each_graded_fault};
pub use setup::scan::held_columns;

pub use files::end_outside_programs;
pub use setup::long::note_longer;

use kensa_core::Catalogue;

/// Adds every native pass, kind of artifact and file format.
pub fn register(catalogue: &mut Catalogue) {
    files::register(catalogue);
    kensa_core::shard::register(catalogue);
    catalogue.add_pass(synthesise::elaborate::build_spec(), synthesise::elaborate::build);
    catalogue.add_pass(synthesise::elaborate::spec(), synthesise::elaborate::run);
    catalogue.add_pass(check::cosimulate::spec(), check::cosimulate::run);
    catalogue.add_pass(generate::acyclic::spec(), generate::acyclic::run);
    catalogue.add_pass(apply::serialise::spec(), apply::serialise::run);
    catalogue.add_pass(apply::replay::spec(), apply::replay::run);
    catalogue.add_pass(synthesise::fsm::spec(), synthesise::fsm::run);
    catalogue.add_pass(generate::fsm::spec(), generate::fsm::run);
    catalogue.add_pass(apply::fsm::spec(), apply::fsm::run);
    catalogue.add_pass(grade::fsm::spec(), grade::fsm::run);
    catalogue.add_pass(check::stats::spec(), check::stats::run);
    catalogue.add_pass(grade::fault_sim::spec(), grade::fault_sim::run);
    catalogue.add_pass(generate::atpg::spec(), generate::atpg::run);
    catalogue.add_pass(check::rules::spec(), check::rules::run);
    catalogue.add_pass(check::constrain::spec(), check::constrain::run);
    catalogue.add_pass(insert::spec(), insert::run);
    catalogue.add_pass(check::equiv::spec(), check::equiv::run);
    catalogue.add_pass(apply::program::spec(), apply::program::run);
    catalogue.add_pass(apply::verify::spec(), apply::verify::run);
    catalogue.add_pass(synthesise::self_test::spec(), synthesise::self_test::run);
}
