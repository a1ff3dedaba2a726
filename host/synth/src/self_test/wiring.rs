//! Adds test hardware to a copy of a design, under names that the design does not use.

use kensa_model::datapath::{ElementId, Kind, Operator, Rtl};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Wiring {
    pub rtl: Rtl,
    names: FxHashSet<String>,
    made: FxHashMap<(Kind, u32, Vec<ElementId>), ElementId>,
}

impl Wiring {
    /// Every register gets a reset value, since one unknown bit would spoil the signature.
    pub fn new(design: &Rtl) -> Self {
        let mut rtl = design.clone();
        for element in &mut rtl.elements {
            if let Kind::Register { reset, .. } = element.kind {
                element.kind = Kind::Register { scanned: false, reset: reset.or(Some(0)) };
            }
        }
        let names = rtl.elements.iter().map(|element| element.name.clone()).collect();
        Wiring { rtl, names, made: FxHashMap::default() }
    }

    pub fn add(&mut self, wish: &str, kind: Kind, width: u32, inputs: &[ElementId]) -> ElementId {
        let mut name = wish.to_string();
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
        self.rtl.add(name, kind, width, inputs)
    }

    /// A register whose inputs are yet to be connected.
    pub fn register(&mut self, name: &str, width: u32, reset: u64) -> ElementId {
        self.add(name, Kind::Register { scanned: false, reset: Some(reset) }, width, &[])
    }

    /// A numbered element, made only once.
    pub fn wire(&mut self, kind: Kind, width: u32, inputs: &[ElementId]) -> ElementId {
        let key = (kind, width, inputs.to_vec());
        if let Some(&made) = self.made.get(&key) {
            return made;
        }
        let made = self.add(&format!("test_{}", self.made.len()), kind, width, inputs);
        self.made.insert(key, made);
        made
    }

    pub fn constant(&mut self, value: u64, width: u32) -> ElementId {
        self.wire(Kind::Constant(value), width, &[])
    }

    pub fn unit(&mut self, operator: Operator, inputs: &[ElementId]) -> ElementId {
        self.wire(Kind::Unit(operator), operator.result_width(self.rtl[inputs[0]].width), inputs)
    }

    pub fn slice(&mut self, word: ElementId, low: u32, width: u32) -> ElementId {
        self.wire(Kind::Split { low }, width, &[word])
    }

    pub fn join(&mut self, parts: &[ElementId]) -> ElementId {
        self.wire(Kind::Join, parts.iter().map(|&part| self.rtl[part].width).sum(), parts)
    }

    /// The exclusive OR of one or more words.
    pub fn parity(&mut self, words: &[ElementId]) -> ElementId {
        words[1..].iter().fold(words[0], |sum, &word| self.unit(Operator::Xor, &[sum, word]))
    }
}
