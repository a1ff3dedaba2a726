//! Knows a netlist that is still as it was lowered, so that checking it needs no second lowering.

use super::Mapping;
use crate::Netlist;
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};

/// A digest of a mapping and of the gates that it stands for. It is never stored or sent, so what
/// comes from a file or a plugin has none; and it is no part of a mapping's value.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Seal {
    inputs: usize,
    digest: Option<u64>,
}

impl PartialEq for Seal {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Hash for Seal {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl Mapping {
    fn digest(&self, netlist: &Netlist, inputs: usize) -> Option<u64> {
        let mut hasher = FxHasher::default();
        self.hash(&mut hasher);
        netlist.nets.get(..self.nets)?.hash(&mut hasher);
        netlist.inputs.get(..inputs)?.hash(&mut hasher);
        netlist.outputs.get(..self.outputs.len())?.hash(&mut hasher);
        netlist.flops.get(..self.flops.len())?.iter().for_each(|flop| flop.net.hash(&mut hasher));
        Some(hasher.finish())
    }

    /// Records that `netlist` has just been lowered from it.
    pub(super) fn seal(&mut self, netlist: &Netlist) {
        let inputs = netlist.inputs.len();
        self.seal = Seal { inputs, digest: self.digest(netlist, inputs) };
    }

    /// Whether it is as it was sealed, and `netlist` has only been appended to.
    pub(super) fn is_sealed(&self, netlist: &Netlist) -> bool {
        let Seal { inputs, digest } = self.seal;
        digest.is_some() && digest == self.digest(netlist, inputs)
    }
}
