//! What a test can make a datapath do in one cycle, and the hardware that this takes.
//!
//! Areas are in the units of Murata, Ohtake and Fujiwara, "A method of DFT for data paths using
//! bit-match function".

use crate::datapath::{ElementId, Kind, Rtl};
use std::collections::BTreeSet;

/// The area of a one-bit, two-way multiplexer.
pub const MUX_AREA: u64 = 9;
/// The area of a two-input AND or OR.
pub const GATE_AREA: u64 = 4;
const NOT_AREA: u64 = 2;

/// One setting of a cycle of a test.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    /// A multiplexer after a unit shows these bits of this operand in place of the result's.
    Bypass(ElementId, usize, Vec<u32>),
    /// A unit passes this operand on, because gates force the other to the neutral value.
    Mask(ElementId, usize),
    /// A mux picks this data input.
    Select(ElementId, usize),
    /// A register takes its input.
    Load(ElementId),
    /// A register keeps its value.
    Hold(ElementId),
    /// A multiplexer before a register or an output gives it bits of a register or an input.
    Feed {
        /// The register or output.
        to: ElementId,
        /// Where the bits come from; `to` itself for a shift.
        from: ElementId,
        /// Each bit of `from`, with the bit of `to` that it becomes.
        bits: Vec<(u32, u32)>,
    },
}

impl Action {
    /// The element that it sets.
    pub fn element(&self) -> ElementId {
        use Action::*;
        let (Bypass(id, ..)
        | Mask(id, _)
        | Select(id, _)
        | Load(id)
        | Hold(id)
        | Feed { to: id, .. }) = self;
        *id
    }
}

/// A datapath whose control lines a tester sets freely.
pub struct Datapath<'a> {
    /// The design.
    pub rtl: &'a Rtl,
    readers: Vec<u32>,
}

impl<'a> Datapath<'a> {
    /// The datapath of a valid design.
    pub fn new(rtl: &'a Rtl) -> Self {
        let mut readers = vec![0; rtl.elements.len()];
        rtl.elements.iter().flat_map(|it| &it.inputs).for_each(|input| readers[input.index()] += 1);
        Datapath { rtl, readers }
    }

    /// The select or load line of an element, if that is a control line which does nothing else.
    pub fn own_control(&self, element: ElementId) -> Option<ElementId> {
        let line = self.rtl[element].control_input()?;
        (self.rtl[line].kind == Kind::Control && self.readers[line.index()] == 1).then_some(line)
    }

    /// The hardware that an action needs added, named by one of the actions that share it.
    pub fn hardware(&self, action: &Action) -> Option<Action> {
        let id = action.element();
        let has_line = self.rtl[id].control_input().is_some();
        match action {
            Action::Select(..) | Action::Load(_) | Action::Hold(_)
                if self.own_control(id).is_some() =>
            {
                None
            }
            Action::Select(..) => Some(Action::Select(id, 0)),
            Action::Load(_) | Action::Hold(_) if has_line => Some(Action::Load(id)),
            Action::Load(_) => None,
            _ => Some(action.clone()),
        }
    }

    /// The area of that hardware.
    pub fn area(&self, action: &Action) -> u64 {
        let width = |id: ElementId| u64::from(self.rtl[id].width);
        match self.hardware(action) {
            None => 0,
            Some(Action::Bypass(_, _, bits)) => MUX_AREA * bits.len() as u64,
            Some(Action::Feed { bits, .. }) => MUX_AREA * bits.len() as u64,
            Some(Action::Mask(unit, _)) => GATE_AREA * width(unit) + NOT_AREA,
            Some(Action::Hold(register)) => MUX_AREA * width(register),
            Some(Action::Select(id, _) | Action::Load(id)) => {
                MUX_AREA * self.rtl[id].control_input().map_or(0, width)
            }
        }
    }

    /// All the hardware that some actions need, each piece once.
    pub fn additions<'b>(&self, actions: impl IntoIterator<Item = &'b Action>) -> BTreeSet<Action> {
        actions.into_iter().filter_map(|action| self.hardware(action)).collect()
    }
}
