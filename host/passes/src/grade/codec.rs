//! The logic that only loads through a test access exercise: decompressors, compactors and masks.

use kensa_model::scan::Mode;
use kensa_model::{Fault, Line, NetId, Netlist};
use kensa_program::Program;

/// Tells the faults that may change what one of our own programs compares in such a load.
pub struct CodecLogic(Vec<bool>);

impl CodecLogic {
    /// None if the program has no such load.
    pub fn new(netlist: &Netlist, order: &[NetId], program: &Program) -> Option<Self> {
        let first_output = program.signals.len().checked_sub(netlist.outputs.len())?;
        let outputs =
            program.access_signals().filter_map(|signal| signal.checked_sub(first_output));
        let mut waiting = Vec::from_iter(outputs.map(|output| netlist.outputs[output].net));
        if waiting.is_empty() {
            return None;
        }
        let shift = Mode::new(netlist, order, &netlist.annotations.test.scan_enables);
        let mut is_used = vec![false; netlist.nets.len()];
        while let Some(net) = waiting.pop() {
            if shift.value(net).known().is_none()
                && !std::mem::replace(&mut is_used[net.index()], true)
            {
                waiting.extend(&netlist[net].fanin);
            }
        }
        Some(CodecLogic(is_used))
    }

    pub fn has(&self, fault: Fault) -> bool {
        match fault.line {
            Line::Stem(net) | Line::Pin { reader: net, .. } => self.0[net.index()],
            Line::Output(_) => false,
        }
    }
}
