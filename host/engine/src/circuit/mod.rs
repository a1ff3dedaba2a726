//! A netlist compiled for the engines: flat arrays of two-input nodes in evaluation order.
//!
//! Inversions live on the edges, wide gates become trees, and most buffers vanish. Each response
//! column has a node of its own that nothing else reads. Every fault then takes one form, a
//! [`Target`]: when three literals are true, one node flips.

mod compile;
mod conditions;
mod guard;
mod structure;

pub use compile::{Compactor, View};

use kensa_model::{Fault, Launch, Line, NetId, Netlist};
use std::ops::Not;

/// A node or its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Lit(pub u32);

impl Lit {
    /// Node 0 is the constant 0.
    pub const FALSE: Lit = Lit(0);
    pub const TRUE: Lit = Lit(1);

    /// The literal that is true when `node` has `value`.
    #[inline(always)]
    pub fn new(node: usize, value: bool) -> Self {
        Lit((node as u32) << 1 | u32::from(!value))
    }

    #[inline(always)]
    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline(always)]
    pub fn inverted(self) -> bool {
        self.0 & 1 == 1
    }

    /// The position in an array with an entry for each literal.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub fn invert_if(self, invert: bool) -> Self {
        Lit(self.0 ^ u32::from(invert))
    }
}

impl Not for Lit {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Lit(self.0 ^ 1)
    }
}

/// `a AND b`, or `a XOR b`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub a: Lit,
    pub b: Lit,
    pub xor: bool,
}

/// An edge from a node to a gate that reads it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fanout {
    pub gate: u32,
    /// The gate's input that this edge is.
    pub pin: Lit,
    /// Its other input.
    pub side: Lit,
    pub xor: bool,
}

/// No node, or no column.
pub(crate) const NONE: u32 = u32::MAX;

/// Where a flip of some line first shows: at `node`, provided that `side` is true.
#[derive(Clone, Copy, Debug)]
struct Place {
    node: u32,
    side: Lit,
}

/// A fault in the terms of one [`Circuit`].
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The node that flips; [`NONE`] when the line leads nowhere.
    pub(crate) node: u32,
    /// The line has the other value; its gate lets it through; it had the stuck value before.
    pub(crate) needs: [Lit; 3],
}

/// One or two clock cycles of a netlist, from the columns of a stimulus to those of a response.
pub struct Circuit {
    launch: Launch,
    is_guarded: bool,
    /// Whether faults have conditions, on which an unknown value matters though it reaches no response.
    has_conditions: bool,
    /// The constant, the stimulus columns, the unknown values, and from `first_gate` the gates.
    pub(crate) nodes: Vec<Node>,
    pub(crate) width: usize,
    pub(crate) first_gate: usize,
    /// Columns that the circuit ignores, each with the column whose value it should show.
    pub(crate) echoes: Vec<(usize, usize)>,
    /// What each response column shows.
    pub(crate) outputs: Vec<Lit>,
    /// The value of each net in the last cycle, and in the first of two.
    pub(crate) net_values: Vec<Lit>,
    launch_values: Vec<Lit>,
    stem_places: Vec<Place>,
    pin_starts: Vec<u32>,
    pin_places: Vec<Place>,
    output_places: Vec<Place>,
    pub(crate) links: structure::Links,
}

impl Circuit {
    /// What its patterns test.
    pub fn launch(&self) -> Launch {
        self.launch
    }

    /// The number of stimulus columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of response columns.
    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The number of two-input nodes and sources, as a measure of memory and time.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// Whether an unknown value can reach a response or keep a fault from being launched.
    pub fn has_unknowns(&self) -> bool {
        let mut unknowns = self.width + 1..self.first_gate;
        let is_read_inside = self.launch != Launch::None || self.has_conditions;
        unknowns.any(|node| is_read_inside || self.links.root[node] != NONE)
    }

    /// The faults, which must exist in the netlist that this circuit was compiled from.
    pub fn targets(&self, netlist: &Netlist, faults: &[Fault]) -> Vec<Target> {
        faults.iter().map(|&fault| self.target(netlist, fault)).collect()
    }

    /// See [`Circuit::targets`].
    pub fn target(&self, netlist: &Netlist, fault: Fault) -> Target {
        let net: NetId = fault.line.net(netlist);
        let place = match fault.line {
            Line::Stem(net) => self.stem_places[net.index()],
            Line::Pin { reader, pin } => {
                self.pin_places[(self.pin_starts[reader.index()] + pin) as usize]
            }
            Line::Output(output) => self.output_places[output as usize],
        };
        let active = self.net_values[net.index()].invert_if(fault.stuck);
        let launched = self
            .launch_values
            .get(net.index())
            .map_or(Lit::TRUE, |value| value.invert_if(!fault.stuck));
        Target { node: place.node, needs: [active, place.side, launched] }
    }

    /// Under [`View::forbidden`], a stand-in for a fault that every safe stimulus detects.
    pub fn safety_target(&self) -> Option<Target> {
        let shown = self.outputs.last().filter(|_| self.is_guarded)?;
        Some(Target { node: shown.node() as u32, needs: [*shown, Lit::TRUE, Lit::TRUE] })
    }

    /// The node through which every effect of the fault passes last; [`NONE`] if none reaches a
    /// response.
    pub(crate) fn root_of(&self, target: &Target) -> u32 {
        self.links.root.get(target.node as usize).copied().unwrap_or(NONE)
    }

    /// The end of the fanout-free region of an observable fault, and the literals that flip it.
    pub(crate) fn lift(&self, target: &Target) -> (usize, Vec<Lit>) {
        let (mut stem, mut needs) = (target.node as usize, target.needs.to_vec());
        while let [edge] = self.links.onward(stem) {
            needs.extend((!edge.xor).then_some(edge.side));
            stem = edge.gate as usize;
        }
        (stem, needs)
    }

    /// The literal that is true when a stimulus column has `value`.
    pub(crate) fn input(&self, column: usize, value: bool) -> Lit {
        Lit::new(column + 1, value)
    }
}
