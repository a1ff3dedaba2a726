//! The register-transfer level: a graph of word-wide elements, and the controller that steers it.

mod check;
mod resize;
mod simulate;

pub use simulate::RtlSimulator;

use super::Operator;
use crate::fsm::Fsm;
use crate::{Artifact, index_type};
use serde::{Deserialize, Serialize};
use std::ops::Range;

index_type! {
    /// An element of an RTL design, and the word that it drives.
    ElementId
}

/// What an element is, and so what its inputs mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// A primary input.
    Input,
    /// A primary output that shows its one input.
    Output,
    /// A constant, with zeros above bit 63.
    Constant(u64),
    /// Control lines: outputs of the controller or, without one, primary inputs.
    Control,
    /// A one-bit input of the controller or, without one, a primary output.
    Status,
    /// Takes its first input at the clock. With a second, one-bit input it holds while that is 0.
    Register {
        /// Whether a tester can load and read it.
        scanned: bool,
        /// Its value after reset, if it has one.
        reset: Option<u64>,
    },
    /// Two or more data inputs, then the select, of [`select_width`] bits; see [`mux_choice`].
    Mux,
    /// A functional unit with equally wide inputs.
    Unit(Operator),
    /// Consecutive bits of its one input.
    Split {
        /// The lowest of them.
        low: u32,
    },
    /// Its inputs side by side, the first in the lowest bits.
    Join,
    /// Its one input, made wider.
    Extend {
        /// Whether the new bits copy the sign instead of being 0.
        signed: bool,
    },
}

/// The bits that select among `choices` data inputs.
pub fn select_width(choices: usize) -> u32 {
    choices.next_power_of_two().trailing_zeros()
}

/// The data input that `select` picks. A mux is a tree of two-way muxes, so a select bit that
/// would lead past the last input is ignored.
pub fn mux_choice(select: u64, choices: usize) -> usize {
    let bits = (0..select_width(choices)).rev().map(|bit| select as usize & (1 << bit));
    bits.fold(0, |choice, bit| if choice | bit < choices { choice | bit } else { choice })
}

/// One piece of hardware with one output word.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Element {
    /// Unique in the design; no white space or control characters.
    pub name: String,
    /// What it is.
    pub kind: Kind,
    /// The bits of its output.
    pub width: u32,
    /// The elements that it reads.
    pub inputs: Vec<ElementId>,
    /// The path of the module instance that it lies in; empty at the top.
    #[serde(default)]
    pub block: String,
}

impl Element {
    /// Whether it is a register.
    pub fn is_register(&self) -> bool {
        matches!(self.kind, Kind::Register { .. })
    }

    /// The select of a mux, or the load line of a register that can hold.
    pub fn control_input(&self) -> Option<ElementId> {
        match self.kind {
            Kind::Mux => self.inputs.last().copied(),
            Kind::Register { .. } => self.inputs.get(1).copied(),
            _ => None,
        }
    }

    /// Its inputs without [`Element::control_input`].
    pub fn data_inputs(&self) -> &[ElementId] {
        &self.inputs[..self.inputs.len() - usize::from(self.control_input().is_some())]
    }
}

/// The part of an element that a gate belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Terminal {
    /// The input at this position.
    Input(u32),
    /// The logic between its ports.
    Inside,
    /// Its output.
    Output,
}

impl Terminal {
    /// What [`Netlist::origin`](crate::Netlist::origin) says of a gate in this part of `element`.
    pub fn origin(self, element: &str) -> String {
        match self {
            Terminal::Input(at) => format!("{element}:in{at}"),
            Terminal::Inside => element.into(),
            Terminal::Output => format!("{element}:out"),
        }
    }

    /// The element's name and the part, from a gate's origin.
    pub fn of_origin(origin: &str) -> (&str, Terminal) {
        let port = origin.rsplit_once(':').and_then(|(element, port)| match port {
            "out" => Some((element, Terminal::Output)),
            _ => Some((element, Terminal::Input(port.strip_prefix("in")?.parse().ok()?))),
        });
        port.unwrap_or((origin, Terminal::Inside))
    }
}

/// A datapath and its controller, on one clock.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rtl {
    /// The design's name.
    pub name: String,
    /// Every element in any order, indexed by [`ElementId`].
    pub elements: Vec<Element>,
    /// Its inputs are the [`Kind::Status`] elements in order. Its outputs, the control words, are
    /// the bits of the [`Kind::Control`] elements in order, each from its lowest bit. Rows of one
    /// state do not overlap. Hardware makes each don't-care 0, and resets where no row applies.
    pub controller: Option<Fsm>,
    /// Whether a pass has chosen the registers to scan, so that if none is marked, none is scanned.
    #[serde(default)]
    pub partial_scan: bool,
}

impl Artifact for Rtl {
    const KIND: &'static str = "rtl";
    const DERIVED_FROM: &'static [&'static str] = &["binding"];
}

impl std::ops::Index<ElementId> for Rtl {
    type Output = Element;
    fn index(&self, element: ElementId) -> &Element {
        &self.elements[element.index()]
    }
}

impl std::ops::IndexMut<ElementId> for Rtl {
    fn index_mut(&mut self, element: ElementId) -> &mut Element {
        &mut self.elements[element.index()]
    }
}

impl Rtl {
    /// The origin of the gates of the controller.
    pub const CONTROLLER: &'static str = "controller";

    /// An empty design.
    pub fn new(name: impl Into<String>) -> Self {
        Rtl { name: name.into(), ..Rtl::default() }
    }

    /// Appends an element at the top of the hierarchy.
    pub fn add(
        &mut self,
        name: impl Into<String>,
        kind: Kind,
        width: u32,
        inputs: &[ElementId],
    ) -> ElementId {
        let (name, inputs, block) = (name.into(), inputs.to_vec(), String::new());
        self.elements.push(Element { name, kind, width, inputs, block });
        ElementId::new(self.elements.len() - 1)
    }

    /// Every element's id.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = ElementId> + ExactSizeIterator + use<> {
        (0..self.elements.len() as u32).map(ElementId)
    }

    /// The elements of exactly this kind.
    pub fn all(&self, kind: Kind) -> impl Iterator<Item = ElementId> {
        self.ids().filter(move |&id| self[id].kind == kind)
    }

    /// The registers.
    pub fn registers(&self) -> impl Iterator<Item = ElementId> {
        self.ids().filter(|&id| self[id].is_register())
    }

    /// The functional units.
    pub fn units(&self) -> impl Iterator<Item = ElementId> {
        self.ids().filter(|&id| matches!(self[id].kind, Kind::Unit(_)))
    }

    /// Each [`Kind::Control`] element, with the positions of its bits in a control word.
    pub fn control_fields(&self) -> impl Iterator<Item = (ElementId, Range<usize>)> {
        self.all(Kind::Control).scan(0, |next, id| {
            let first = std::mem::replace(next, *next + self[id].width as usize);
            Some((id, first..*next))
        })
    }

    /// The name of one bit of an element in a netlist or a control word: `a[3]`, or `a` alone
    /// for a one-bit element.
    pub fn bit_name(&self, element: ElementId, bit: u32) -> String {
        let Element { name, width, .. } = &self[element];
        if *width == 1 { name.clone() } else { format!("{name}[{bit}]") }
    }

    /// Names the controller, its inputs and its outputs after the design and its elements.
    pub fn name_controller(&mut self) {
        let bits = |kind| -> Vec<String> {
            let of = |id: ElementId| (0..self[id].width).map(move |bit| (id, bit));
            self.all(kind).flat_map(of).map(|(id, bit)| self.bit_name(id, bit)).collect()
        };
        let names = (format!("{}_controller", self.name), bits(Kind::Status), bits(Kind::Control));
        if let Some(fsm) = &mut self.controller {
            (fsm.name, fsm.inputs, fsm.outputs) = names;
        }
    }

    /// About how many two-input gates an element takes, with a flip-flop as six. Constant
    /// operands make the real figure smaller.
    pub fn area(&self, element: ElementId) -> u64 {
        use Operator::*;
        let Element { kind, width, inputs, .. } = &self[element];
        let bits = u64::from(inputs.first().map_or(*width, |&input| self[input].width));
        bits * match kind {
            Kind::Register { .. } => 3 + 3 * inputs.len() as u64,
            Kind::Mux => 3 * (inputs.len() as u64 - 2),
            Kind::Unit(Not | And | Or | Xor) => 1,
            Kind::Unit(Eq | Ne | Neg) => 2,
            Kind::Unit(Lt | Le | Slt | Sle | Add) => 5,
            Kind::Unit(Sub) => 6,
            Kind::Unit(Shl | Shr | Sar) => 2 + 3 * u64::from(select_width(bits as usize)),
            Kind::Unit(Mul) => 3 * bits,
            Kind::Unit(Div | Rem) => 5 * bits,
            Kind::Unit(Sdiv | Srem) => 5 * bits + 9,
            _ => 0,
        }
    }

    /// For each element, the elements that read it and at which of their inputs.
    pub fn readers(&self) -> Vec<Vec<(ElementId, usize)>> {
        let mut readers = vec![Vec::new(); self.elements.len()];
        for id in self.ids() {
            for (at, input) in self[id].inputs.iter().enumerate() {
                readers[input.index()].push((id, at));
            }
        }
        readers
    }

    /// Every element, each after those it depends on within a cycle. Registers depend on nothing,
    /// and a controller's control lines on all of its status.
    pub fn evaluation_order(&self) -> Result<Vec<ElementId>, String> {
        let controller = self.elements.len() as u32;
        let mut graph = petgraph::Graph::<(), ()>::new();
        (0..=controller).for_each(|_| _ = graph.add_node(()));
        for id in self.ids().filter(|&id| !self[id].is_register()) {
            graph.extend_with_edges(self[id].inputs.iter().map(|input| (input.0, id.0)));
            match self[id].kind {
                _ if self.controller.is_none() => {}
                Kind::Status => graph.extend_with_edges([(id.0, controller)]),
                Kind::Control => graph.extend_with_edges([(controller, id.0)]),
                _ => {}
            }
        }
        let order = petgraph::algo::toposort(&graph, None).map_err(|cycle| {
            let element = self.elements.get(cycle.node_id().index());
            let name = element.map_or(Self::CONTROLLER, |element| &element.name);
            format!("a combinational loop runs through `{name}`; put a register in it")
        })?;
        let ids = order.into_iter().map(|node| ElementId::new(node.index()));
        Ok(ids.filter(|id| id.0 != controller).collect())
    }
}
