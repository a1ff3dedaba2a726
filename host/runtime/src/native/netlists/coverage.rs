//! Coverage as the industry reports it.

use kensa_engine::{FaultList, Status};
use kensa_model::{Netlist, Report};

/// Adds to the report of `atpg` or `fault-sim`, given the status of each fault class.
pub fn describe(
    report: Report,
    _netlist: &Netlist,
    _list: &FaultList,
    _status: &[Status],
) -> Report {
    report
}
