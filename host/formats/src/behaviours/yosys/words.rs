//! Builds word-level elements from the numbered bits of a flattened design.

use kensa_model::datapath::{ElementId, Kind, Operator, Rtl};
use kensa_model::partial_scan::RtlBuilder;
use rustc_hash::FxHashMap;

pub struct Words {
    pub builder: RtlBuilder,
    /// What the elements that are added next are named after.
    pub label: String,
    drivers: FxHashMap<usize, (ElementId, u32)>,
}

/// `name` as the model allows it.
pub fn plain(name: &str) -> String {
    name.replace(|it: char| it.is_whitespace() || it.is_control(), "_")
}

impl Words {
    pub fn new(name: &str) -> Self {
        Words {
            builder: RtlBuilder::new(Rtl::new(plain(name))),
            label: String::new(),
            drivers: FxHashMap::default(),
        }
    }

    pub fn width(&self, word: ElementId) -> u32 {
        self.builder.rtl[word].width
    }

    /// Adds an element that drives `bits`, and whose inputs follow. `None` if one has a driver.
    pub fn declare(&mut self, name: &str, kind: Kind, bits: &[usize]) -> Option<ElementId> {
        let id = self.builder.add(&plain(name), kind, bits.len() as u32, &[]);
        let mut places = bits.iter().zip(0..);
        places
            .all(|(&bit, at)| bit > 1 && self.drivers.insert(bit, (id, at)).is_none())
            .then_some(id)
    }

    pub fn add(&mut self, part: &str, kind: Kind, width: u32, inputs: &[ElementId]) -> ElementId {
        self.builder.add(&format!("{}.{part}", self.label), kind, width, inputs)
    }

    /// The word of these bits, of which there is one at least. Those without a driver are 0.
    pub fn read(&mut self, bits: &[usize]) -> ElementId {
        let mut sources = Vec::new();
        let is_constant = |bit: &usize| !self.drivers.contains_key(bit);
        let runs = Vec::from_iter(
            bits.chunk_by(|a, b| is_constant(a) == is_constant(b)).flat_map(|run| run.chunks(64)),
        );
        for run in runs {
            if self.drivers.contains_key(&run[0]) {
                sources.extend(run.iter().map(|bit| self.drivers[bit]));
            } else {
                let value = run.iter().rev().fold(0, |word, &bit| word << 1 | u64::from(bit == 1));
                let constant = self.add("constant", Kind::Constant(value), run.len() as u32, &[]);
                sources.extend((0..run.len() as u32).map(|bit| (constant, bit)));
            }
        }
        self.builder.gather(&format!("{}.bits", self.label), &sources)
    }

    pub fn fit(&mut self, word: ElementId, width: u32, signed: bool) -> ElementId {
        match self.width(word).cmp(&width) {
            std::cmp::Ordering::Equal => word,
            std::cmp::Ordering::Less => self.add("wide", Kind::Extend { signed }, width, &[word]),
            std::cmp::Ordering::Greater => self.add("low", Kind::Split { low: 0 }, width, &[word]),
        }
    }

    pub fn unit(&mut self, operator: Operator, inputs: &[ElementId]) -> ElementId {
        let width = operator.result_width(self.width(inputs[0]));
        self.add(&operator.name(), Kind::Unit(operator), width, inputs)
    }

    pub fn invert_if(&mut self, invert: bool, word: ElementId) -> ElementId {
        if invert { self.unit(Operator::Not, &[word]) } else { word }
    }

    /// Whether `word` equals, or differs from, a word whose bits are all `bit`.
    pub fn compare(&mut self, operator: Operator, word: ElementId, bit: usize) -> ElementId {
        let constant = self.read(&vec![bit; self.width(word) as usize]);
        self.unit(operator, &[word, constant])
    }

    pub fn mux(&mut self, select: ElementId, low: ElementId, high: ElementId) -> ElementId {
        self.add("mux", Kind::Mux, self.width(low), &[low, high, select])
    }

    /// The parity of `bits`, folding halves onto one another.
    pub fn parity(&mut self, bits: &[usize]) -> ElementId {
        let word = self.read(bits);
        let mut word = self.fit(word, (bits.len() as u32).next_power_of_two(), false);
        while self.width(word) > 1 {
            let half = self.width(word) / 2;
            let halves = [0, half].map(|low| self.add("half", Kind::Split { low }, half, &[word]));
            word = self.unit(Operator::Xor, &halves);
        }
        word
    }
}
