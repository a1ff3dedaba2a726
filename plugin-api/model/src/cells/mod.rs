//! Library cells, and the gates of a netlist that stand for their instances.
//!
//! A [`Structure`] is lowered into a [`Netlist`], which keeps it as its [`Mapping`].
//! [`Netlist::lift`] goes back, taking along whatever was appended since.

mod cell;
mod details;
mod editions;
mod function;
mod lift;
mod lower;
mod mapper;
mod names;
mod packed;
mod seal;
mod structure;

pub use cell::{Cell, CellKind, Direction, Pin, ScanPins, Storage, supply_level};
pub use details::{Block, BlockPort, Declaration, Details};
pub use function::{Function, Step};
pub use lift::Lifted;
pub use lower::View;
pub use mapper::Mapper;
pub use names::Names;
pub use packed::Packed;
pub use structure::{CellId, Constraints, Editor, Instance, Port, Structure, WireId};

use crate::{Artifact, Gate, NetId, Netlist};
use serde::{Deserialize, Serialize};

/// The clock input behind a flip-flop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Domain {
    /// The primary input.
    pub clock: NetId,
    /// Whether the flip-flop acts when that input falls.
    pub falling: bool,
}

/// A flip-flop instance, and the nets that stand for its parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MappedFlop {
    /// The index of the instance.
    pub instance: usize,
    /// Which of the instance's bits it is; see [`Cell::stored`].
    #[serde(default, skip_serializing_if = "is_first")]
    pub bit: usize,
    /// The stored bit.
    pub net: NetId,
    /// The value that a clock edge stores.
    pub data: NetId,
    /// The net whose rise is that edge.
    pub clock: NetId,
    /// The asynchronous clear and preset, active high.
    pub forces: [Option<NetId>; 2],
    /// Its clock, if a tester controls it.
    pub domain: Option<Domain>,
    /// Whether the next state depends on `clock`; if not, every cycle is taken to have an edge.
    pub needs_pulse: bool,
    /// Whether every shift pulse reaches it.
    pub shifts: bool,
    /// For the clear and the preset, whether the test pins fail to keep it off during shift.
    pub loose: [bool; 2],
    /// Whether it captures on a falling edge what the rising edge has just changed.
    pub races: bool,
}

fn is_first(bit: &usize) -> bool {
    *bit == 0
}

/// Something in a design that matters to test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Rule {
    /// No input is the flip-flop's clock.
    UncontrolledClock,
    /// A gate may stop the flip-flop's clock during shift.
    GatedClock,
    /// No input keeps the flip-flop's asynchronous set or reset off.
    UncontrolledReset,
    /// A combinational loop was cut at this net.
    Loop,
    /// The instance's outputs are unknown values.
    BlackBox,
    /// The latch is not transparent between clock pulses; its output is an unknown value.
    Latch,
    /// The flip-flop captures on a falling edge what the rising edge has just changed.
    MixedEdges,
    /// The flip-flop captures data from another clock.
    ClockCrossing,
    /// A clock reaches this output, or this flip-flop's data.
    ClockAsData,
    /// The scan cell is on no chain from an input to an output.
    BrokenChain,
    /// The wire can float.
    Tristate,
    /// The wire has several drivers that are always on.
    MultipleDrivers,
    /// The port is bidirectional.
    Inout,
    /// Nothing drives the wire.
    Undriven,
}

/// A place where a [`Rule`] applies.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Finding {
    /// What was found.
    pub rule: Rule,
    /// The instance, wire or port.
    pub at: String,
}

/// The cell instances of a mapped netlist. All but `structure` follows from it.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mapping {
    /// The rules by which it was lowered; see [`Mapping::EDITION`].
    #[serde(default)]
    pub edition: u32,
    /// The design.
    pub structure: Structure,
    /// How many nets, from the first, stand for it.
    pub nets: usize,
    /// The wire of each of its outputs.
    pub outputs: Vec<WireId>,
    /// Its flip-flops, in the netlist's order.
    pub flops: Vec<MappedFlop>,
    /// Nets that matter to the real circuit in ways that the gates leave out.
    pub hidden_uses: Vec<NetId>,
    /// Each wire that has several drivers, with the net that is 1 when they fight.
    #[serde(default)]
    pub clashes: Vec<(NetId, NetId)>,
    /// What matters to test.
    pub findings: Vec<Finding>,
    #[serde(skip)]
    seal: seal::Seal,
}

const REMEDY: &str = "only append to a mapped netlist, or drop its mapping";

impl Mapping {
    /// The nets that are real wires of the design, and those appended since: the ones that new
    /// gates, flip-flops and outputs may read.
    pub fn wires(&self, netlist: &Netlist) -> impl Iterator<Item = NetId> + use<> {
        (0..self.structure.wires.len()).chain(self.nets..netlist.nets.len()).map(NetId::new)
    }

    /// The wire that `net` is, or whose value it has as an input pin or a port.
    pub fn wire_of(&self, netlist: &Netlist, net: NetId) -> Option<WireId> {
        let is_wire = |net: NetId| net.index() < self.structure.wires.len();
        let net = match netlist[net].fanin[..] {
            [wire] if !is_wire(net) && netlist[net].gate == Gate::Buf => wire,
            _ => net,
        };
        is_wire(net).then_some(WireId(net.0))
    }

    /// For each flip-flop's net, the name of the wire that shows its bit.
    pub fn flop_wires(&self) -> impl Iterator<Item = (NetId, &str)> {
        self.flops.iter().filter_map(|flop| {
            let instance = &self.structure.instances[flop.instance];
            let wire = instance.pins[self.structure.cell(instance).showing(flop.bit)?]?;
            Some((flop.net, self.structure.wires[wire.index()].as_str()))
        })
    }

    /// Checks that the instances agree with the gates of `netlist`.
    pub fn validate(&self, netlist: &Netlist) -> Result<(), String> {
        if self.is_sealed(netlist) {
            return self.check_appended(netlist);
        }
        self.structure.validate()?;
        if self.edition == Self::EDITION {
            self.compare_with_lowering(netlist)?;
        } else if !self.fits(netlist) {
            return Err("the cell instances do not fit the gates".into());
        }
        self.check_appended(netlist)
    }

    fn compare_with_lowering(&self, netlist: &Netlist) -> Result<(), String> {
        if self.structure.work() / 64 > netlist.nets.len() + (1 << 16) {
            return Err(format!("the cell instances are larger than the gates; {REMEDY}"));
        }
        let fresh = self.structure.clone().lower(View::Test)?;
        let mut pairs = fresh.nets.iter().zip(&netlist.nets);
        if let Some((net, _)) = pairs.find(|(expected, found)| expected != found) {
            return Err(format!("`{}` no longer agrees with its cell; {REMEDY}", net.name));
        }
        let flops = |it: &Netlist| it.flops.iter().map(|flop| flop.net).collect::<Vec<_>>();
        if fresh.nets.len() > netlist.nets.len()
            || !netlist.inputs.starts_with(&fresh.inputs)
            || !netlist.outputs.starts_with(&fresh.outputs)
            || !flops(netlist).starts_with(&flops(&fresh))
            || fresh.annotations.mapping.as_ref() != Some(self)
        {
            return Err(format!("the ports or flip-flops differ from the cells'; {REMEDY}"));
        }
        Ok(())
    }

    fn check_appended(&self, netlist: &Netlist) -> Result<(), String> {
        let outputs = netlist.outputs[self.outputs.len()..].iter().map(|output| &output.net);
        let mut read = netlist.nets[self.nets..].iter().flat_map(|net| &net.fanin).chain(outputs);
        match read.find(|net| net.index() < self.nets && self.wire_of(netlist, **net).is_none()) {
            Some(&net) => Err(format!(
                "`{}` lies inside a cell; connect to one of `Mapping::wires`",
                netlist[net].name
            )),
            None => Ok(()),
        }
    }
}

/// The netlist that `equiv` compares the design's netlist with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ReferenceNetlist(pub Netlist);

impl Artifact for ReferenceNetlist {
    const KIND: &'static str = "reference";
    const DERIVED_FROM: &'static [&'static str] = &["rtl", "fsm"];
}
