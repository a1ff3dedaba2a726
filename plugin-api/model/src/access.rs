//! Test access: linear maps from a tester's bits to the scan cells, and from the cells to the bits
//! that it compares, as a decompressor and a compactor make them.

use crate::protocol::Step;
use crate::script::Stage;
use crate::{Artifact, Launch, Logic, NetId, Netlist, Vectors};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The XOR of some *signals* of a load. Those are its tester bits, and after them [`Access::inner`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Parity {
    /// The numbers of the signals.
    pub signals: Vec<u32>,
    /// Whether the result is complemented.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub inverted: bool,
}

impl Parity {
    /// The XOR of these signals.
    pub fn of(signals: impl IntoIterator<Item = u32>) -> Self {
        Parity { signals: signals.into_iter().collect(), inverted: false }
    }

    /// Its values in 64 loads, given those of the signals.
    pub fn word(&self, signals: &[u64]) -> u64 {
        let start = if self.inverted { !0 } else { 0 };
        self.signals.iter().fold(start, |word, &signal| word ^ signals[signal as usize])
    }

    /// Its value in a load whose [`Access::signals`] these are.
    pub fn value(&self, signals: &[bool]) -> bool {
        self.signals.iter().fold(self.inverted, |value, &signal| value ^ signals[signal as usize])
    }
}

/// What one cell adds to a compared bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Term {
    /// Its position in [`Access::cells`].
    pub cell: u32,
    /// One of [`Access::gates`]. While that is 0 the cell adds nothing, even if it is unknown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gate: Option<u32>,
}

/// A bit that the tester compares: the XOR of what some cells have captured.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Sum {
    /// The cells.
    pub terms: Vec<Term>,
    /// What is added to them: an inversion, or bits of the *next* load that have run through a
    /// short chain.
    pub offset: Parity,
}

/// How patterns reach the scan cells other than through the plain chains. Cells and pins go by
/// name, so that it outlives changes to the netlist.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Access {
    /// The number of tester bits in a load.
    pub bits: u32,
    /// Further signals, each made of earlier ones: the state of a decompressor in each cycle, say.
    pub inner: Vec<Parity>,
    /// Every scanned flip-flop, and what a load leaves in it.
    pub cells: Vec<(String, Parity)>,
    /// Mask bits, which a pattern's load sets for its own unload.
    pub gates: Vec<Parity>,
    /// Each bit of an unload; `None` for one that is not compared.
    pub compared: Vec<Option<Sum>>,
    /// The inputs that keep a level in these patterns, unless a stage moves them.
    pub held: Vec<(String, bool)>,
    /// What is applied once, before the first load.
    pub setup: Vec<Step>,
    /// The procedure that loads a pattern and unloads the one before. Without it the maps are only a
    /// model, which nothing checks and no tester can apply.
    pub load: Vec<Stage>,
}

impl Artifact for Access {
    const KIND: &'static str = "test-access";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

impl Access {
    /// The most tester bits in a load.
    pub const MAX_BITS: u32 = 1 << 16;

    /// Adds a signal to `inner`, and returns its number. `bits` must be set by then.
    pub fn add_signal(&mut self, parity: Parity) -> u32 {
        self.inner.push(parity);
        self.bits + self.inner.len() as u32 - 1
    }

    /// Checks every number, and that the procedure has the bits of the maps.
    pub fn validate(&self) -> Result<(), String> {
        if self.bits > Self::MAX_BITS {
            return Err(format!("a load has more than the limit of {} bits", Self::MAX_BITS));
        }
        let reads_below =
            |parity: &Parity, end| parity.signals.iter().all(|&at| (at as usize) < end);
        let (bits, sums) = (self.bits as usize, || self.compared.iter().flatten());
        let mut rest = (self.cells.iter().map(|(_, parity)| parity))
            .chain(&self.gates)
            .chain(sums().map(|sum| &sum.offset));
        if !self.inner.iter().zip(bits..).all(|(parity, own)| reads_below(parity, own))
            || !rest.all(|parity| reads_below(parity, bits + self.inner.len()))
        {
            return Err("a parity reads a signal that does not come before it".into());
        }
        let exists = |term: &Term| {
            (term.cell as usize) < self.cells.len()
                && term.gate.is_none_or(|gate| (gate as usize) < self.gates.len())
        };
        if !sums().flat_map(|sum| &sum.terms).all(exists) {
            return Err("a compared bit names a cell or a gate that does not exist".into());
        }
        let names = self.cells.iter().map(|own| &own.0).chain(self.held.iter().map(|own| &own.0));
        names.into_iter().try_for_each(|name| Netlist::check_name(name))?;
        self.setup.iter().try_for_each(|step| Stage::from(step.clone()).validate())?;
        self.load.iter().try_for_each(Stage::validate)?;
        let [driven, compared] = Stage::count_bits(&self.load);
        if !self.load.is_empty() && [driven, compared] != [bits as u64, self.compared.len() as u64]
        {
            return Err(format!(
                "the procedure drives {driven} bits and compares {compared}, where the maps have {bits} and {}",
                self.compared.len()
            ));
        }
        Ok(())
    }

    /// For each of `cells`, its position among the scanned flip-flops, all of which it must name.
    pub fn places(&self, netlist: &Netlist) -> Result<Vec<usize>, String> {
        let mut left: FxHashMap<&str, usize> =
            netlist.scanned().map(|flop| netlist[flop].name.as_str()).zip(0..).collect();
        let places = self.cells.iter().map(|(name, _)| {
            let problem = || format!("it loads `{name}` twice, or that is no scanned flip-flop");
            left.remove(name.as_str()).ok_or_else(problem)
        });
        let places = places.collect::<Result<_, _>>()?;
        match left.into_keys().min() {
            Some(name) => Err(format!("it does not load the scanned flip-flop `{name}`")),
            None => Ok(places),
        }
    }

    /// The inputs of `held`.
    pub fn held_inputs(&self, netlist: &Netlist) -> Result<Vec<(NetId, bool)>, String> {
        let inputs: FxHashMap<&str, NetId> =
            netlist.inputs.iter().map(|&net| (netlist[net].name.as_str(), net)).collect();
        let find = |(name, level): &(String, bool)| match inputs.get(name.as_str()) {
            Some(&net) => Ok((net, *level)),
            None => Err(format!("it holds `{name}`, which is not an input")),
        };
        self.held.iter().map(find).collect()
    }

    /// Every signal of a load with these tester bits.
    pub fn signals(&self, bits: impl IntoIterator<Item = bool>) -> Vec<bool> {
        let mut signals = Vec::from_iter(bits);
        self.inner.iter().for_each(|parity| signals.push(parity.value(&signals)));
        signals
    }

    /// A column for each cell, and then for each gate: what these loads, a row each, leave there.
    pub fn expand(&self, bits: &Vectors) -> Vectors {
        let mut words = Vec::new();
        for group in 0..bits.len().div_ceil(64) {
            let mut signals = bits.ones()[group * bits.width()..][..bits.width()].to_vec();
            self.inner.iter().for_each(|parity| signals.push(parity.word(&signals)));
            let parities = self.cells.iter().map(|(_, parity)| parity).chain(&self.gates);
            words.extend(parities.map(|parity| parity.word(&signals)));
        }
        Vectors::from_words(self.cells.len() + self.gates.len(), bits.len(), words, Vec::new())
            .expect("the word count is right")
    }

    /// The compared bits, less their offsets, after the load of these `signals` and a capture that
    /// leaves a value in each of `cells`.
    pub fn compact(&self, signals: &[bool], captured: impl Fn(usize) -> Logic) -> Vec<Logic> {
        let gates = Vec::from_iter(self.gates.iter().map(|gate| gate.value(signals)));
        let add = |sum: &Sum| {
            let open =
                sum.terms.iter().filter(|term| term.gate.is_none_or(|at| gates[at as usize]));
            open.fold(Logic::Zero, |value, term| value ^ captured(term.cell as usize))
        };
        self.compared.iter().map(|sum| sum.as_ref().map_or(Logic::X, add)).collect()
    }
}

/// How the first patterns of a set are applied; the plain chains take the rest.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Encoded {
    /// The access that they go through.
    pub access: Arc<Access>,
    /// The tester bits of each.
    pub bits: Vectors,
    /// In rising order, the pattern and the number of each bit that is not compared after all.
    #[serde(default)]
    pub masked: Vec<(u32, u32)>,
}

impl Encoded {
    /// Loads through `access`, none of whose compares is masked.
    pub fn new(access: Arc<Access>, bits: Vectors) -> Self {
        Encoded { access, bits, masked: Vec::new() }
    }

    /// Every signal in the load of a pattern.
    pub fn signals(&self, pattern: usize) -> Vec<bool> {
        self.access.signals(self.bits.row(pattern).map(|bit| bit == Logic::One))
    }

    /// See [`Access::compact`]; the masked bits are `X`.
    pub fn expected(&self, pattern: usize, captured: impl Fn(usize) -> Logic) -> Vec<Logic> {
        let mut bits = self.access.compact(&self.signals(pattern), captured);
        let first = self.masked.partition_point(|&(own, _)| (own as usize) < pattern);
        let masked = self.masked[first..].iter().take_while(|&&(own, _)| own as usize == pattern);
        masked.for_each(|&(_, bit)| bits[bit as usize] = Logic::X);
        bits
    }

    /// For those of the rising `rows` that are its own.
    #[must_use]
    pub fn select(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let rows = Vec::from_iter(rows.into_iter().filter(|&row| row < self.bits.len()));
        let renumber = |&(pattern, bit): &(u32, u32)| {
            Some((rows.binary_search(&(pattern as usize)).ok()? as u32, bit))
        };
        let masked = self.masked.iter().filter_map(renumber).collect();
        Encoded { access: Arc::clone(&self.access), bits: self.bits.select_rows(rows), masked }
    }

    /// Checks that the bits load just what the first rows of `stimuli` have.
    pub fn validate(
        &self,
        netlist: &Netlist,
        launch: Launch,
        stimuli: &Vectors,
    ) -> Result<(), String> {
        let Encoded { access, bits, masked } = self;
        let within = |problem: String| format!("their test access: {problem}");
        access.validate().map_err(within)?;
        let places = access.places(netlist).map_err(within)?;
        let held = access.held_inputs(netlist).map_err(within)?;
        if launch == Launch::Shift {
            return Err("patterns that go through a test access cannot launch on shift".into());
        }
        let exists = |&(pattern, bit): &(u32, u32)| {
            (pattern as usize) < bits.len() && (bit as usize) < access.compared.len()
        };
        if bits.width() != access.bits as usize
            || bits.len() > stimuli.len()
            || !bits.unknown().is_empty()
            || !masked.is_sorted()
            || !masked.iter().all(exists)
        {
            return Err("the tester bits or their masks do not fit the patterns".into());
        }
        let (loaded, inputs) = (access.expand(bits), netlist.inputs.len());
        let mut levels = Vec::new();
        for (net, level) in held {
            let column = netlist.inputs.iter().position(|&input| input == net).unwrap_or(0);
            levels.push((column, level));
            levels.extend(
                (launch != Launch::None).then_some((inputs + places.len() + column, level)),
            );
        }
        let fits = |row: &usize| {
            let has = |column: usize, value: Logic| stimuli.get(*row, column) == value;
            places.iter().zip(loaded.row(*row)).all(|(place, value)| has(inputs + place, value))
                && levels.iter().all(|&(column, level)| has(column, level.into()))
        };
        match (0..bits.len()).find(|row| !fits(row)) {
            Some(row) => {
                Err(format!("pattern {row} is not what its tester bits and held pins give"))
            }
            None => Ok(()),
        }
    }
}
