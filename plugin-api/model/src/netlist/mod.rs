//! The gate-level netlist: one primitive gate behind each net.

mod check;
mod graph;

pub use check::NetlistError;
pub use graph::Readers;

use crate::cells::Mapping;
use crate::scan::TestSetup;
use crate::{Artifact, Logic, index_type};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

index_type! {
    /// A net, and the gate that drives it.
    NetId
}

/// What drives a net.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Gate {
    /// A primary input.
    Input,
    /// The output of a flip-flop; its one fanin is the value it takes at the next clock.
    Flop,
    /// Constant 0.
    Zero,
    /// Constant 1.
    One,
    /// A value no test can rely on: an undriven net, or the output of a black box.
    Unknown,
    /// A copy of its one fanin.
    Buf,
    /// The complement of its one fanin.
    Not,
    /// AND of one or more fanins.
    And,
    /// Complemented AND.
    Nand,
    /// OR of one or more fanins.
    Or,
    /// Complemented OR.
    Nor,
    /// Parity of one or more fanins.
    Xor,
    /// Complemented parity.
    Xnor,
}

impl Gate {
    /// Whether the net is computed from its fanins within a clock cycle.
    pub fn is_logic(self) -> bool {
        use Gate::*;
        !matches!(self, Input | Flop | Zero | One | Unknown)
    }

    /// Whether the gate complements its result.
    pub fn inverts(self) -> bool {
        matches!(self, Gate::Not | Gate::Nand | Gate::Nor | Gate::Xnor)
    }

    /// The fanin value that settles the result alone, if there is one.
    pub fn controlling_value(self) -> Option<bool> {
        match self {
            Gate::And | Gate::Nand => Some(false),
            Gate::Or | Gate::Nor => Some(true),
            _ => None,
        }
    }

    /// The value of the gate for these fanin values. Inputs and flip-flops give `X`.
    pub fn evaluate(self, fanin: impl IntoIterator<Item = Logic>) -> Logic {
        let fanin = fanin.into_iter();
        let value = match self {
            Gate::Input | Gate::Flop | Gate::Unknown => Logic::X,
            Gate::Zero => Logic::Zero,
            Gate::One => Logic::One,
            Gate::Buf | Gate::Not | Gate::And | Gate::Nand => fanin.fold(Logic::One, |a, b| a & b),
            Gate::Or | Gate::Nor => fanin.fold(Logic::Zero, |a, b| a | b),
            Gate::Xor | Gate::Xnor => fanin.fold(Logic::Zero, |a, b| a ^ b),
        };
        if self.inverts() { !value } else { value }
    }
}

/// A named wire and its driver.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Net {
    /// Unique in the netlist; no white space or control characters.
    pub name: String,
    /// The driver.
    pub gate: Gate,
    /// The nets the driver reads, by pin.
    pub fanin: Vec<NetId>,
}

/// A flip-flop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flop {
    /// Its output, a [`Gate::Flop`].
    pub net: NetId,
    /// Whether a tester can load and read it.
    pub scanned: bool,
    /// Its value after reset; `X` when it has no reset.
    pub reset: Logic,
}

/// A primary output. Several may show the same net.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Output {
    /// The port's name, which may differ from the net's.
    pub name: String,
    /// The net it shows.
    pub net: NetId,
}

/// Which lines of a net carry faults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FaultSites {
    /// The stem, and each branch where the net has several readers.
    #[default]
    All,
    /// The stem alone: the net stands for a cell pin or a port.
    Stem,
    /// None: the net lies inside a cell, or is the wire between two pins.
    None,
}

/// What a netlist knows beyond its gates. The per-net lists may be shorter than the netlist;
/// nets past their end take the default, so appending a net needs no change here.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Annotations {
    /// For each net, its fault sites.
    pub sites: Vec<FaultSites>,
    /// For each net, the index in `origin_names` of the RTL element or module it came from.
    pub origins: Vec<Option<u32>>,
    /// The names of RTL elements or module instances.
    pub origin_names: Vec<String>,
    /// Test pins and scan chains.
    pub test: TestSetup,
    /// The library cells that the gates stand for.
    pub mapping: Option<Mapping>,
}

/// A synchronous circuit of primitive gates and flip-flops. Nets may stand in any order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Netlist {
    /// The design's name.
    pub name: String,
    /// Every net, indexed by [`NetId`].
    pub nets: Vec<Net>,
    /// Every [`Gate::Input`], in pattern order.
    pub inputs: Vec<NetId>,
    /// Every [`Gate::Flop`], in pattern order.
    pub flops: Vec<Flop>,
    /// The primary outputs, in response order.
    pub outputs: Vec<Output>,
    /// Everything else.
    #[serde(default)]
    pub annotations: Annotations,
}

impl Artifact for Netlist {
    const KIND: &'static str = "netlist";
    const DERIVED_FROM: &'static [&'static str] = &["rtl", "fsm"];
}

impl std::ops::Index<NetId> for Netlist {
    type Output = Net;
    fn index(&self, net: NetId) -> &Net {
        &self.nets[net.index()]
    }
}

impl std::ops::IndexMut<NetId> for Netlist {
    fn index_mut(&mut self, net: NetId) -> &mut Net {
        &mut self.nets[net.index()]
    }
}

impl Netlist {
    /// An empty netlist.
    pub fn new(name: impl Into<String>) -> Self {
        Netlist { name: name.into(), ..Netlist::default() }
    }

    /// Appends a net. An input joins `inputs`, and a flip-flop joins `flops` as scanned.
    pub fn add(&mut self, name: impl Into<String>, gate: Gate, fanin: &[NetId]) -> NetId {
        let net = NetId::new(self.nets.len());
        self.nets.push(Net { name: name.into(), gate, fanin: fanin.to_vec() });
        match gate {
            Gate::Input => self.inputs.push(net),
            Gate::Flop => self.flops.push(Flop { net, scanned: true, reset: Logic::X }),
            _ => {}
        }
        net
    }

    /// Shows `net` at a new primary output.
    pub fn add_output(&mut self, name: impl Into<String>, net: NetId) {
        self.outputs.push(Output { name: name.into(), net });
    }

    /// Every net's id.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NetId> + ExactSizeIterator + use<> {
        (0..self.nets.len() as u32).map(NetId)
    }

    /// A map from name to net.
    pub fn by_name(&self) -> FxHashMap<&str, NetId> {
        self.ids().map(|net| (self[net].name.as_str(), net)).collect()
    }

    /// The number of logic gates, buffers and inverters included.
    pub fn gate_count(&self) -> usize {
        self.nets.iter().filter(|net| net.gate.is_logic()).count()
    }

    /// The outputs of the scanned flip-flops.
    pub fn scanned(&self) -> impl Iterator<Item = NetId> {
        self.flops.iter().filter(|flop| flop.scanned).map(|flop| flop.net)
    }

    /// The nets a pattern sets: the primary inputs, then the scanned flip-flops.
    pub fn controlled(&self) -> impl Iterator<Item = NetId> {
        self.inputs.iter().copied().chain(self.scanned())
    }

    /// The nets a response shows: the primary outputs, then what the scanned flip-flops capture.
    pub fn observed(&self) -> impl Iterator<Item = NetId> {
        let outputs = self.outputs.iter().map(|output| output.net);
        outputs.chain(self.scanned().map(|flop| self[flop].fanin[0]))
    }

    /// The name of each response column: an output's, or a scanned flip-flop's.
    pub fn observed_names(&self) -> impl Iterator<Item = &str> {
        let outputs = self.outputs.iter().map(|output| output.name.as_str());
        outputs.chain(self.scanned().map(|flop| self[flop].name.as_str()))
    }

    /// Which lines of `net` carry faults.
    pub fn sites(&self, net: NetId) -> FaultSites {
        match self[net].gate {
            Gate::Zero | Gate::One | Gate::Unknown => FaultSites::None,
            _ => self.annotations.sites.get(net.index()).copied().unwrap_or_default(),
        }
    }

    /// Says which lines of `net` carry faults.
    pub fn set_sites(&mut self, net: NetId, sites: FaultSites) {
        set_padded(&mut self.annotations.sites, net, sites);
    }

    /// The RTL element or module instance that `net` came from.
    pub fn origin(&self, net: NetId) -> Option<&str> {
        let origin = (*self.annotations.origins.get(net.index())?)?;
        self.annotations.origin_names.get(origin as usize).map(String::as_str)
    }

    /// Records that `net` came from `annotations.origin_names[origin]`.
    pub fn set_origin(&mut self, net: NetId, origin: u32) {
        set_padded(&mut self.annotations.origins, net, Some(origin));
    }
}

fn set_padded<T: Clone + Default>(list: &mut Vec<T>, net: NetId, value: T) {
    if list.len() <= net.index() {
        list.resize(net.index() + 1, T::default());
    }
    list[net.index()] = value;
}
