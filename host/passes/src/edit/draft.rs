//! The design while it is edited, and the names that the edits give to its new wires.

use super::Checked;
use super::original::{Bit, Original};
use super::script::{Edit, Wire};
use crate::insert::parts::Parts;
use kensa_model::cells::WireId;
use kensa_model::{NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};

/// How many wires in a row may be mere other names of the next.
const MAX_ALIASES: usize = 1024;

pub struct Draft<'a> {
    pub original: &'a Original<'a>,
    pub parts: Parts,
    /// The names of the edits.
    promised: FxHashSet<&'a str>,
    pub named: BTreeMap<String, WireId>,
    /// The names that have been used, and whose edits are yet to come.
    awaited: BTreeSet<String>,
    /// Wires that give way to another once all edits are made.
    pub aliases: FxHashMap<WireId, WireId>,
    /// For a new wire, one of the design that feeds it.
    anchors: FxHashMap<WireId, WireId>,
    /// The new flip-flops that have names.
    pub flops: FxHashMap<String, Bit>,
    /// The new flip-flops that are to be scanned.
    pub scanned: Vec<Bit>,
    /// For each wire of the design that is diverted, what its readers get instead.
    pub diverted: BTreeMap<WireId, WireId>,
    /// For each output that gets a new driver, the wire that it is to show.
    pub driven: BTreeMap<WireId, WireId>,
    /// The clock input that was added to a design without one.
    pub new_clock: Option<WireId>,
}

impl<'a> Draft<'a> {
    pub fn new(original: &'a Original<'a>, edits: &'a [Edit]) -> Checked<Self> {
        let mut promised = FxHashSet::default();
        for name in edits.iter().filter_map(Edit::name) {
            Netlist::check_name(name)?;
            if !promised.insert(name) {
                return Err(format!("two edits are named `{name}`"));
            }
        }
        let mut parts = Parts::new(original.structure().clone());
        parts.mapper.lacking.clone_from(&original.lacking);
        Ok(Draft {
            original,
            parts,
            promised,
            named: BTreeMap::new(),
            awaited: BTreeSet::new(),
            aliases: FxHashMap::default(),
            anchors: FxHashMap::default(),
            flops: FxHashMap::default(),
            scanned: Vec::new(),
            diverted: BTreeMap::new(),
            driven: BTreeMap::new(),
            new_clock: None,
        })
    }

    pub fn is_old(&self, wire: WireId) -> bool {
        wire.index() < self.original.structure().wires.len()
    }

    pub fn name_of(&self, wire: WireId) -> &str {
        &self.parts.structure().wires[wire.index()]
    }

    /// Whether an edit makes it: under its own name, or as `NAME/OUTPUT`.
    fn is_promised(&self, name: &str) -> bool {
        self.promised.contains(name)
            || name.rsplit_once('/').is_some_and(|(owner, _)| self.promised.contains(owner))
    }

    pub fn wire(&mut self, wire: &Wire) -> Checked<WireId> {
        match wire {
            Wire::Net(net) => self.original.wire(NetId(*net)),
            Wire::Named(name) if self.is_promised(name) => {
                Netlist::check_name(name)?;
                if !self.named.contains_key(name) {
                    self.named.insert(name.clone(), self.parts.mapper.editor.wire(name));
                    self.awaited.insert(name.clone());
                }
                Ok(self.named[name])
            }
            Wire::Named(name) => self.original.wire(self.original.named(name)?),
        }
    }

    pub fn wires<'w>(&mut self, wires: impl IntoIterator<Item = &'w Wire>) -> Checked<Vec<WireId>> {
        wires.into_iter().map(|wire| self.wire(wire)).collect()
    }

    pub fn flop(&self, flop: &Wire) -> Checked<Bit> {
        match flop {
            Wire::Net(net) => self.original.flop(NetId(*net)),
            Wire::Named(name) if self.is_promised(name) => {
                self.flops.get(name).copied().ok_or_else(|| format!("`{name}` is not a flip-flop"))
            }
            Wire::Named(name) => self.original.flop(self.original.named(name)?),
        }
    }

    /// The wire of a name, which the caller is about to drive.
    pub fn define(&mut self, name: &str) -> Checked<WireId> {
        if self.named.contains_key(name) && !self.awaited.contains(name) {
            return Err(format!("two edits make `{name}`"));
        }
        let wire = self.wire(&Wire::Named(name.into()))?;
        self.awaited.remove(name);
        Ok(wire)
    }

    /// Gives a name to a wire that has its driver.
    pub fn define_as(&mut self, name: &str, wire: WireId) -> Checked<()> {
        if self.named.contains_key(name) {
            let stand_in = self.define(name)?;
            self.aliases.insert(stand_in, wire);
        }
        self.named.insert(name.into(), wire);
        Ok(())
    }

    /// Fails if a name was used that no edit has made.
    pub fn check_defined(&self) -> Checked<()> {
        self.awaited.first().map_or(Ok(()), |name| Err(format!("no edit makes the wire `{name}`")))
    }

    /// The wire that takes the place of `wire` in the end.
    pub fn resolved(&self, wire: WireId) -> Checked<WireId> {
        let path = std::iter::successors(Some(wire), |wire| self.aliases.get(wire).copied());
        let last = path.take(MAX_ALIASES).last().filter(|last| !self.aliases.contains_key(last));
        last.ok_or_else(|| format!("`{}` is connected only to itself", self.name_of(wire)))
    }

    /// The wire of the design that `wire` is, or that feeds it.
    pub fn anchor(&self, wire: WireId) -> Option<WireId> {
        if self.is_old(wire) { Some(wire) } else { self.anchors.get(&wire).copied() }
    }

    /// Has new cells take the supplies of a cell that drives one of `operands`. Returns its wire.
    pub fn build_near(&mut self, operands: &[WireId]) -> Option<WireId> {
        let driver = |wire: WireId| self.original.drivers[wire.index()];
        let anchors = operands.iter().filter_map(|&wire| self.anchor(wire));
        let anchor = anchors.min_by_key(|&wire| driver(wire).is_none());
        if let Some(instance) = anchor.and_then(driver) {
            self.parts.visit(instance);
        }
        anchor
    }

    pub fn set_anchor(&mut self, wire: WireId, anchor: Option<WireId>) {
        self.anchors.extend(anchor.map(|anchor| (wire, anchor)));
    }
}
