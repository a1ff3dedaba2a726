//! Adds elements to an RTL design under fresh names, and makes words out of single bits.

use crate::datapath::{ElementId, Kind, Rtl};
use rustc_hash::{FxHashMap, FxHashSet};

/// An RTL design under construction.
pub struct RtlBuilder {
    /// The design so far.
    pub rtl: Rtl,
    /// The block of the elements that are added next.
    pub block: String,
    names: FxHashSet<String>,
    repeats: FxHashMap<String, u32>,
}

impl RtlBuilder {
    /// Continues `rtl`.
    pub fn new(rtl: Rtl) -> Self {
        let names = rtl.elements.iter().map(|element| element.name.clone());
        let names = names.chain([Rtl::CONTROLLER.into()]).collect();
        RtlBuilder { rtl, block: String::new(), names, repeats: FxHashMap::default() }
    }

    /// Appends an element named `wish`, with a number after it if that name is taken.
    pub fn add(&mut self, wish: &str, kind: Kind, width: u32, inputs: &[ElementId]) -> ElementId {
        let mut name = wish.to_string();
        while !self.names.insert(name.clone()) {
            let repeats = self.repeats.entry(wish.into()).or_insert(1);
            *repeats += 1;
            name = format!("{wish}_{repeats}");
        }
        let id = self.rtl.add(name, kind, width, inputs);
        self.rtl[id].block.clone_from(&self.block);
        id
    }

    /// The word made of these bits of elements, the lowest first; there must be one at least.
    pub fn gather(&mut self, wish: &str, bits: &[(ElementId, u32)]) -> ElementId {
        let mut parts = Vec::new();
        for run in bits.chunk_by(|a, b| a.0 == b.0 && a.1 + 1 == b.1) {
            let ((source, low), width) = (run[0], run.len() as u32);
            parts.push(match width == self.rtl[source].width {
                true => source,
                false => self.add(wish, Kind::Split { low }, width, &[source]),
            });
        }
        match parts[..] {
            [whole] => whole,
            _ => self.add(wish, Kind::Join, bits.len() as u32, &parts),
        }
    }
}
