//! Changes to the hardware, which the host builds from the design's library and checks.
//!
//! ```no_run
//! # use kensa_plugin::prelude::*;
//! # fn force_high(design: &mut Design, net: NetId) -> Result<()> {
//! let mut edits = Edits::new();
//! let mode = edits.test_mode(None);
//! let cell = edits.flop("point", net, NewFlop::scanned());
//! let active = edits.gate("active", Gate::And, &[mode, cell]);
//! let forced = edits.gate("forced", Gate::Or, &[net.into(), active]);
//! edits.divert(net, forced);
//! design.edit(&edits)?;
//! # Ok(()) }
//! ```

use crate::bindings::kensa::dft::editing;
use crate::{Design, Result};
use kensa_model::cells::Names;
use kensa_model::datapath::Rtl;
use kensa_model::{Gate, NetId, Netlist, Value, json};
use std::collections::BTreeMap;

/// A wire or a flip-flop: a net of the design, or one that an edit makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wire(Source);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Source {
    Net(NetId),
    /// An index among the names of the edits.
    New(usize),
}

impl From<NetId> for Wire {
    fn from(net: NetId) -> Self {
        Wire(Source::Net(net))
    }
}

/// What an edit's wire is to be called: text, which is made distinct, or a wire from [`Edits::later`].
pub enum Name<'a> {
    /// This, or nearly.
    Wish(&'a str),
    /// The wire that earlier edits already use.
    Promised(Wire),
}

impl<'a, T: AsRef<str> + ?Sized> From<&'a T> for Name<'a> {
    fn from(wish: &'a T) -> Self {
        Name::Wish(wish.as_ref())
    }
}

impl From<Wire> for Name<'_> {
    fn from(wire: Wire) -> Self {
        Name::Promised(wire)
    }
}

/// What a new flip-flop is like. By default it is not scanned, has no reset, and acts on the rising
/// edge of the clock input of the logic that feeds it.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct NewFlop {
    /// Whether it joins the shortest chain of its clock or, without chains, is marked as scanned.
    pub scan: bool,
    /// Its clock.
    pub clock: Option<Wire>,
    /// Without `clock`, the logic whose clock it gets, if that is not its data.
    pub near: Option<Wire>,
    /// Whether it acts on the falling edge.
    pub falling: bool,
    /// An asynchronous reset that is active high, and the value that it gives.
    pub reset: Option<(Wire, bool)>,
}

impl NewFlop {
    /// A scan cell.
    pub fn scanned() -> Self {
        NewFlop { scan: true, ..Self::default() }
    }
}

/// What a block is made from.
#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Block<'a> {
    /// Gates. Flip-flops add the input `clock`, and those with a reset value `reset`.
    Netlist(&'a Netlist),
    /// A datapath with its controller, and those two inputs.
    Rtl(&'a Rtl),
    /// The Verilog that Kensa reads without Yosys: gates, `assign`, and an `always` for each register.
    Verilog(&'a str),
}

/// A list of edits, for [`Design::edit`]. Nets are those of the netlist before any of them.
#[derive(Default)]
pub struct Edits {
    list: Vec<Value>,
    names: Vec<String>,
    taken: Names,
}

/// What a list of edits did.
#[derive(Clone, Debug, serde::Deserialize)]
#[non_exhaustive]
pub struct Edited {
    /// The area of the cells before, in the library's unit.
    pub area_before: f64,
    /// Their area now.
    pub area_after: f64,
    /// How many cells of the design were left without work, and taken out.
    pub removed: usize,
    nets: BTreeMap<String, NetId>,
    #[serde(skip)]
    names: Vec<String>,
}

impl Edited {
    /// The net, in the new netlist, of a wire that an edit made.
    pub fn net(&self, wire: Wire) -> Option<NetId> {
        let Source::New(at) = wire.0 else { return None };
        self.nets.get(self.names.get(at)?).copied()
    }
}

impl Design {
    /// Applies all of `edits` or, with an error that says why, none. It replaces the netlist, so
    /// the pass must name that among its products, and nets must be asked for anew.
    pub fn edit(&mut self, edits: &Edits) -> Result<Edited> {
        let answer = editing::apply(&self.0, &serde_json::to_string(&edits.list)?)?;
        Ok(Edited { names: edits.names.clone(), ..serde_json::from_str(&answer)? })
    }
}

impl Edits {
    /// No edits yet.
    pub fn new() -> Self {
        Self::default()
    }

    fn json(&self, wire: impl Into<Wire>) -> Value {
        match wire.into().0 {
            Source::Net(net) => net.0.into(),
            Source::New(at) => self.names.get(at).cloned().into(),
        }
    }

    fn list<W: Into<Wire> + Copy>(&self, wires: &[W]) -> Value {
        wires.iter().map(|&wire| self.json(wire)).collect()
    }

    fn map(&self, wires: &[(&str, Wire)]) -> Value {
        Value::Object(wires.iter().map(|&(name, wire)| (name.into(), self.json(wire))).collect())
    }

    fn named(&mut self, name: String) -> Wire {
        self.names.push(name);
        Wire(Source::New(self.names.len() - 1))
    }

    fn push(&mut self, name: Name<'_>, mut edit: Value) -> Wire {
        let wire = match name {
            Name::Wish(wish) => self.later(wish),
            Name::Promised(wire) => wire,
        };
        edit["name"] = self.json(wire);
        self.list.push(edit);
        wire
    }

    /// A wire that a later edit will make, by taking it for its name. That is how to close a loop.
    pub fn later(&mut self, wish: &str) -> Wire {
        let name = self.taken.fresh(wish);
        self.named(name)
    }

    fn port(&mut self, name: &str, edit: Value) -> Wire {
        self.taken.fresh(name);
        let wire = self.named(name.into());
        self.push(wire.into(), edit)
    }

    /// A new input of exactly this name.
    pub fn input(&mut self, name: &str) -> Wire {
        self.port(name, json!({"do": "input"}))
    }

    /// The same, only for test and off at 0, where `equiv` ties it. Patterns keep it at `hold`, if given.
    pub fn test_input(&mut self, name: &str, hold: Option<bool>) -> Wire {
        self.port(name, json!({"do": "input", "test": true, "hold": hold}))
    }

    /// A new output of exactly this name.
    pub fn output(&mut self, name: &str, from: impl Into<Wire>) {
        self.list.push(json!({"do": "output", "name": name, "from": self.json(from)}));
    }

    /// A wire that is 1 throughout the test: from `pin`, or else from the design's test mode pin,
    /// or else from a new one. An input that the design works with must be the user's choice.
    pub fn test_mode(&mut self, pin: Option<&str>) -> Wire {
        self.push("in_test".into(), json!({"do": "test-mode", "pin": pin}))
    }

    /// A wire that is 1 during shift, from the design's scan enable or else a new one.
    pub fn scan_enable(&mut self) -> Wire {
        self.push("in_shift".into(), json!({"do": "scan-enable"}))
    }

    /// A logic gate of any width, or a constant.
    pub fn gate<'a>(&mut self, name: impl Into<Name<'a>>, gate: Gate, inputs: &[Wire]) -> Wire {
        self.push(name.into(), json!({"do": "gate", "gate": gate, "inputs": self.list(inputs)}))
    }

    /// `high` while `select` is 1, and else `low`.
    pub fn mux<'a>(
        &mut self,
        name: impl Into<Name<'a>>,
        select: Wire,
        high: Wire,
        low: Wire,
    ) -> Wire {
        let [select, high, low] = [select, high, low].map(|wire| self.json(wire));
        self.push(name.into(), json!({"do": "mux", "select": select, "high": high, "low": low}))
    }

    /// A flip-flop. The result is its output, and stands for it in a chain.
    pub fn flop<'a>(
        &mut self,
        name: impl Into<Name<'a>>,
        data: impl Into<Wire>,
        kind: NewFlop,
    ) -> Wire {
        let (reset, value) = kind.reset.unzip();
        let [clock, near, reset] =
            [kind.clock, kind.near, reset].map(|wire| wire.map(|wire| self.json(wire)));
        let edit = json!({
            "do": "flop", "data": self.json(data), "clock": clock, "near": near,
            "falling": kind.falling, "reset": reset, "reset-to": value == Some(true), "scan": kind.scan,
        });
        self.push(name.into(), edit)
    }

    /// A latch that is open while `enable` is 1.
    pub fn latch<'a>(&mut self, name: impl Into<Name<'a>>, data: Wire, enable: Wire) -> Wire {
        self.push(
            name.into(),
            json!({"do": "latch", "data": self.json(data), "enable": self.json(enable)}),
        )
    }

    /// An instance of a library cell, with a wire on each input. See [`Edits::output_of`].
    pub fn cell<'a>(
        &mut self,
        name: impl Into<Name<'a>>,
        cell: &str,
        pins: &[(&str, Wire)],
    ) -> Wire {
        self.push(name.into(), json!({"do": "cell", "cell": cell, "pins": self.map(pins)}))
    }

    /// A block, built from the design's library, with a wire on each input bit. With `scan`, its
    /// flip-flops are scan cells. See [`Edits::output_of`].
    pub fn block<'a>(
        &mut self,
        name: impl Into<Name<'a>>,
        block: Block<'_>,
        inputs: &[(&str, Wire)],
        scan: bool,
    ) -> Wire {
        self.push(
            name.into(),
            json!({"do": "block", "of": block, "inputs": self.map(inputs), "scan": scan}),
        )
    }

    /// An output bit of a cell or a block, such as `Q` or `state[3]`.
    pub fn output_of(&mut self, owner: Wire, output: &str) -> Wire {
        let name = format!("{}/{output}", self.json(owner).as_str().unwrap_or_default());
        self.named(name)
    }

    /// Puts logic on a wire: the design's readers of `wire` get `to` instead. New logic and the
    /// scan chains still read `wire` itself.
    pub fn divert(&mut self, wire: NetId, to: Wire) {
        self.list.push(json!({"do": "divert", "wire": wire, "to": self.json(to)}));
    }

    /// Connects one input pin of an instance; of a bus, the one at `bit` from its most significant.
    pub fn connect(&mut self, instance: &str, pin: &str, bit: usize, to: Wire) {
        self.list.push(json!({"do": "connect", "instance": instance, "pin": pin, "bit": bit, "to": self.json(to)}));
    }

    /// Has an output show `from`. Inside the design, its net keeps the value that it had.
    pub fn drive_output(&mut self, output: &str, from: Wire) {
        self.list.push(json!({"do": "drive-output", "output": output, "from": self.json(from)}));
    }

    /// Gives a chain these flip-flops, from its scan input on. No cell may be left without a chain.
    pub fn restitch<W: Into<Wire> + Copy>(&mut self, chain: usize, cells: &[W]) {
        self.list.push(json!({"do": "restitch", "chain": chain, "cells": self.list(cells)}));
    }

    /// Makes a chain that begins at any wire, and returns its end. No bit is complemented in it.
    pub fn stitch<'a, W: Into<Wire> + Copy>(
        &mut self,
        name: impl Into<Name<'a>>,
        from: Wire,
        cells: &[W],
    ) -> Wire {
        self.push(
            name.into(),
            json!({"do": "stitch", "from": self.json(from), "cells": self.list(cells)}),
        )
    }

    /// Says that a chain is meant to stop shifting from pin to pin, as behind a test access port.
    pub fn release(&mut self, chain: usize) {
        self.list.push(json!({"do": "release", "chain": chain}));
    }
}
