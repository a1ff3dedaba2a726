//! What a netlist's source said beyond its logic, kept so that it can be written back.

use super::{Direction, WireId};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// Verilog text and hierarchy, keyed by name so that they outlast edits. None of it affects the
/// logic, and an entry whose name is gone is passed over.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Details {
    /// The attributes, with their brackets, of instances, wires and ports; those of the top module
    /// are under the empty name.
    pub attributes: BTreeMap<String, String>,
    /// The attributes of assignments and of primitives without a name, by the wire that they drive.
    pub driver_attributes: BTreeMap<String, String>,
    /// The parameter values of instances: the text inside `#(...)`.
    pub parameters: BTreeMap<String, String>,
    /// What each stored bit of a cell starts from in simulation, by the cell's name.
    pub initial: BTreeMap<String, Vec<Option<bool>>>,
    /// The cells that are user-defined primitives, each with its definition if the netlist's own
    /// file held it.
    pub primitives: BTreeMap<String, Option<String>>,
    /// The wires that were declared `supply0` or `supply1`.
    pub supplies: BTreeMap<String, bool>,
    /// The ports, wires and buses that were declared `signed`; and as `INSTANCE PIN`, the pins of
    /// black boxes that were given a signed value.
    pub signed: BTreeSet<String>,
    /// The inner buses, whose wires are named `NAME[INDEX]`, and the signals that nothing uses;
    /// and as `INSTANCE array`, the range of an array of black boxes that is kept whole.
    pub declarations: BTreeMap<String, Declaration>,
    /// The black boxes and cells without logic that the netlist's own file defined, each with its
    /// definition if that is only a heading.
    pub stubs: BTreeMap<String, Option<String>>,
    /// Whether it had delays, which are not kept.
    pub had_delays: bool,
    /// The module instances that were flattened, each before those inside it.
    pub blocks: Vec<Block>,
    /// Whether `blocks` are written as modules.
    pub keep_hierarchy: bool,
}

impl Details {
    /// Whether there is nothing to keep.
    pub fn is_empty(&self) -> bool {
        *self == Details::default()
    }
}

/// A signal that is not simply one wire of the design.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Declaration {
    /// The left and right index of a bus.
    pub range: Option<(i32, i32)>,
    /// The index of the block that it is in, unless that is the top.
    pub block: Option<usize>,
}

/// An instance of a module, whose contents are now part of the flat design.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Block {
    /// Its path, with `/` between levels.
    pub path: String,
    /// The name of its module.
    pub module: String,
    /// The attributes of its module.
    pub attributes: String,
    /// The index of the block that it is in, unless that is the top.
    pub parent: Option<usize>,
    /// Its ports, in order.
    pub ports: Vec<BlockPort>,
    /// The indices of the instances inside it, at any depth. Later ones go by their names.
    pub instances: Range<usize>,
    /// The indices of the wires inside it, likewise.
    pub wires: Range<usize>,
}

/// A port of a [`Block`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct BlockPort {
    /// Its name.
    pub name: String,
    /// Its direction.
    pub direction: Direction,
    /// The left and right index of a bus.
    pub range: Option<(i32, i32)>,
    /// Its bits, from the left. One that is open outside is a wire of the block.
    pub wires: Vec<WireId>,
}
