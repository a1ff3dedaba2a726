//! Fault models beyond stuck-at and transition faults, each a list of conditional faults.

mod bridges;
mod cell_aware;
mod cells;
mod exhaustive;
mod sheet;

use kensa_plugin::faults::ConditionalFaults;
use kensa_plugin::prelude::*;

/// Leaves the faults in the design, and starts the report.
fn keep(design: &mut Design, faults: &ConditionalFaults) -> Result<Report> {
    if faults.faults.is_empty() {
        return Err(format!("the design has no place for a {} fault", faults.model).into());
    }
    design.set(faults)?;
    Ok(Report::new().metric("faults", faults.faults.len()))
}

/// Warns that some things, named by the first few, are left out.
fn warn_of_skipped(what: &str, names: &[impl AsRef<str>]) {
    const SHOWN: usize = 3;
    if !names.is_empty() {
        let first = Vec::from_iter(names.iter().take(SHOWN).map(AsRef::as_ref)).join(" ");
        let more = if names.len() > SHOWN { " ..." } else { "" };
        kensa_plugin::warn(&format!("leaving out {} {what}: {first}{more}", names.len()));
    }
}

kensa_plugin::plugin!(
    (exhaustive::spec, exhaustive::run),
    (bridges::spec, bridges::run),
    (cell_aware::spec, cell_aware::run);
    readers: (bridges::format, bridges::read), (cell_aware::format, cell_aware::read)
);
