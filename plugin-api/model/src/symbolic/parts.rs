//! The hardware elements of a datapath that symbolic simulation speaks of.

use crate::datapath::{ElementId, Kind, Rtl, Terminal};
use crate::index_type;
use std::ops::Range;

index_type! {
    /// A position in [`Datapath::parts`].
    PartId
}

/// A hardware element in the papers' sense.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// A data input or the output of a mux, unit or register, or a port of the design.
    Port(ElementId, Terminal),
    /// One bit of a control element, stuck at a value.
    Line {
        /// The control element.
        control: ElementId,
        /// The bit of it.
        bit: u32,
        /// The value that it keeps.
        stuck: bool,
    },
}

/// A valid design, prepared for symbolic simulation.
pub struct Datapath<'a> {
    /// The design.
    pub rtl: &'a Rtl,
    /// Its parts, indexed by [`PartId`].
    pub parts: Vec<Part>,
    /// The observation points: outputs, status lines and, under scan, registers.
    pub points: Vec<ElementId>,
    pub(super) order: Vec<ElementId>,
    pub(super) registers: Vec<ElementId>,
    /// For each element, its parts: data inputs and then the output, or two for each control line.
    spans: Vec<Range<usize>>,
    fields: Vec<Range<usize>>,
}

impl<'a> Datapath<'a> {
    /// Lists the parts of a valid design.
    pub fn new(rtl: &'a Rtl) -> Result<Self, String> {
        let (mut parts, mut spans) = (Vec::new(), Vec::new());
        for id in rtl.ids() {
            let first = parts.len();
            let inputs = (0..rtl[id].data_inputs().len() as u32)
                .map(|at| Part::Port(id, Terminal::Input(at)));
            let output = Part::Port(id, Terminal::Output);
            match rtl[id].kind {
                Kind::Input => parts.push(output),
                Kind::Output | Kind::Status => parts.extend(inputs),
                Kind::Mux | Kind::Unit(_) | Kind::Register { .. } => {
                    parts.extend(inputs.chain([output]))
                }
                Kind::Control => {
                    let line =
                        |bit| [false, true].map(|stuck| Part::Line { control: id, bit, stuck });
                    parts.extend((0..rtl[id].width).flat_map(line));
                }
                _ => {}
            }
            spans.push(first..parts.len());
        }
        let mut fields = vec![0..0; rtl.elements.len()];
        rtl.control_fields().for_each(|(id, bits)| fields[id.index()] = bits);
        let observes = |&id: &ElementId| {
            matches!(rtl[id].kind, Kind::Output | Kind::Status | Kind::Register { .. })
        };
        let (points, registers) = (rtl.ids().filter(observes).collect(), rtl.registers().collect());
        Ok(Datapath {
            rtl,
            parts,
            points,
            order: rtl.evaluation_order()?,
            registers,
            spans,
            fields,
        })
    }

    /// Every part's id.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = PartId> + use<> {
        (0..self.parts.len() as u32).map(PartId)
    }

    /// The part that is this data input of an element; wiring has none.
    pub fn input(&self, element: ElementId, at: usize) -> Option<PartId> {
        self.spans[element.index()].clone().nth(at).map(PartId::new)
    }

    /// The part that is the output of an input, mux, unit or register.
    pub fn output(&self, element: ElementId) -> Option<PartId> {
        let last = self.spans[element.index()].clone().next_back()?;
        matches!(self.parts[last], Part::Port(_, Terminal::Output)).then_some(PartId::new(last))
    }

    /// The part that is one bit of a control element, stuck at a value.
    pub fn line(&self, control: ElementId, bit: usize, stuck: bool) -> PartId {
        PartId::new(self.spans[control.index()].start + 2 * bit + usize::from(stuck))
    }

    /// The bits of a control word that an element is; none unless it is a control element.
    pub fn lines(&self, element: ElementId) -> Range<usize> {
        self.fields[element.index()].clone()
    }

    /// The bits of a control word that steer a mux or a register; none if data does, or nothing.
    pub fn field(&self, element: ElementId) -> Range<usize> {
        self.rtl[element].control_input().map_or(0..0, |control| self.lines(control))
    }

    /// `add1:in0`, `add1:out`, or `R1_load:sa0`.
    pub fn name(&self, part: PartId) -> String {
        match self.parts[part.index()] {
            Part::Port(element, terminal) => terminal.origin(&self.rtl[element].name),
            Part::Line { control, bit, stuck } => {
                format!("{}:sa{}", self.rtl.bit_name(control, bit), u8::from(stuck))
            }
        }
    }

    /// The stuck-at faults that a part stands for.
    pub fn faults(&self, part: PartId) -> u64 {
        match self.parts[part.index()] {
            Part::Port(element, Terminal::Input(at)) => {
                2 * u64::from(self.rtl[self.rtl[element].inputs[at as usize]].width)
            }
            Part::Port(element, _) => 2 * u64::from(self.rtl[element].width),
            Part::Line { .. } => 1,
        }
    }

    /// The faults of the parts, and about two for each gate inside the units.
    pub fn all_faults(&self) -> u64 {
        let inside: u64 = self.rtl.units().map(|unit| 2 * self.rtl.area(unit)).sum();
        inside + self.ids().map(|part| self.faults(part)).sum::<u64>()
    }
}
