//! What every method that changes an RTL design does.

use crate::{Design, Result};
use kensa_model::datapath::{Kind, Rtl};

/// Says for each register, in their order, whether it is scanned.
pub fn mark_scanned(rtl: &mut Rtl, marks: impl IntoIterator<Item = bool>) {
    let registers = rtl.elements.iter_mut().filter_map(|element| match &mut element.kind {
        Kind::Register { scanned, .. } => Some(scanned),
        _ => None,
    });
    registers.zip(marks).for_each(|(scanned, mark)| *scanned = mark);
}

/// Sets the RTL, and its controller as the design's state machine.
pub fn set_rtl(design: &mut Design, rtl: &Rtl) -> Result<()> {
    design.set(rtl)?;
    rtl.controller.iter().try_for_each(|fsm| design.set(fsm))
}
