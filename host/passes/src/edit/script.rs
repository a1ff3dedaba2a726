//! The edits that can be asked for, as they are written in JSON.

use kensa_model::datapath::Rtl;
use kensa_model::{Gate, Netlist};
use serde::Deserialize;
use std::collections::BTreeMap;

/// A wire or a flip-flop: a net of the netlist as it was, or a name. A name is that of an edit in
/// the list, earlier or later, and failing that of a net.
#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "a wire must be the number of a net, or a name")]
pub enum Wire {
    Net(u32),
    Named(String),
}

/// What a block is made from.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Content {
    Netlist(Box<Netlist>),
    Rtl(Box<Rtl>),
    Verilog(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Input {
    pub name: String,
    /// Whether it is only for test, and off at 0.
    #[serde(default)]
    pub test: bool,
    /// Its value throughout the test.
    pub hold: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Flop {
    pub name: String,
    pub data: Wire,
    pub clock: Option<Wire>,
    /// Without `clock`, the logic whose clock it gets, if that is not `data`.
    pub near: Option<Wire>,
    #[serde(default)]
    pub falling: bool,
    /// Asynchronous and active high.
    pub reset: Option<Wire>,
    #[serde(default)]
    pub reset_to: bool,
    #[serde(default)]
    pub scan: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Block {
    pub name: String,
    pub of: Content,
    /// The wire on each input bit.
    #[serde(default)]
    pub inputs: BTreeMap<String, Wire>,
    #[serde(default)]
    pub scan: bool,
}

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "kebab-case", deny_unknown_fields)]
pub enum Edit {
    Input(Input),
    Output {
        name: String,
        from: Wire,
    },
    TestMode {
        name: String,
        pin: Option<String>,
    },
    ScanEnable {
        name: String,
    },
    Gate {
        name: String,
        gate: Gate,
        #[serde(default)]
        inputs: Vec<Wire>,
    },
    Mux {
        name: String,
        select: Wire,
        high: Wire,
        low: Wire,
    },
    Flop(Flop),
    Latch {
        name: String,
        data: Wire,
        enable: Wire,
    },
    Cell {
        name: String,
        cell: String,
        pins: BTreeMap<String, Wire>,
    },
    Block(Block),
    Divert {
        wire: Wire,
        to: Wire,
    },
    Connect {
        instance: String,
        pin: String,
        /// Of a bus, the position from its most significant bit.
        #[serde(default)]
        bit: usize,
        to: Wire,
    },
    DriveOutput {
        output: String,
        from: Wire,
    },
    Restitch {
        chain: usize,
        cells: Vec<Wire>,
    },
    Stitch {
        name: String,
        from: Wire,
        cells: Vec<Wire>,
    },
    Release {
        chain: usize,
    },
}

impl Edit {
    /// The name by which other edits refer to what it makes.
    pub fn name(&self) -> Option<&str> {
        match self {
            Edit::Input(Input { name, .. })
            | Edit::TestMode { name, .. }
            | Edit::ScanEnable { name }
            | Edit::Gate { name, .. }
            | Edit::Mux { name, .. }
            | Edit::Flop(Flop { name, .. })
            | Edit::Latch { name, .. }
            | Edit::Cell { name, .. }
            | Edit::Block(Block { name, .. })
            | Edit::Stitch { name, .. } => Some(name),
            _ => None,
        }
    }
}
