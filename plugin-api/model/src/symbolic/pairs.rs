//! Which pairs of parts a set of control words tells apart.
//!
//! The four types are definition 2 of Kubokura, Hosokawa, Yamazaki and Yoshimura, "A register
//! binding algorithm for diagnosability based on dummy operations".

use super::Datapath;

/// How the control words treat two parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PairType {
    /// Type 1: some word tests both, at different points.
    DifferentPoints,
    /// Type 2: none does, but some word tests only one.
    OneTested,
    /// Type 3: whatever tests one tests both, at the same points.
    SamePoints,
    /// Type 4: no word tests either.
    Untested,
}

impl PairType {
    /// The type of two parts, from their [labels](super::Symbols::labels) under each word.
    pub fn of(labels: impl IntoIterator<Item = (u64, u64)>) -> Self {
        let mut found = PairType::Untested;
        for pair in labels {
            match pair {
                (0, 0) => {}
                (0, _) | (_, 0) => found = PairType::OneTested,
                (a, b) if a != b => return PairType::DifferentPoints,
                _ if found == PairType::Untested => found = PairType::SamePoints,
                _ => {}
            }
        }
        found
    }
}

/// The pairs among `count` things.
pub fn pairs_of(count: u64) -> u64 {
    count * count.saturating_sub(1) / 2
}

/// The pairs with equal labels.
pub fn undistinguished(labels: &[u64]) -> u64 {
    let mut sorted = labels.to_vec();
    sorted.sort_unstable();
    sorted.chunk_by(|a, b| a == b).map(|same| pairs_of(same.len() as u64)).sum()
}

/// The pairs of a datapath's parts under a set of control words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pairs {
    /// How many there are of each [`PairType`], in its order.
    pub types: [u64; 4],
    /// The pairs among [`Datapath::all_faults`].
    pub fault_pairs: u64,
    /// Those with a fault in each part of a pair of type 3 or 4.
    pub undistinguished_fault_pairs: u64,
}

impl Pairs {
    /// Counts them, from the labels of the parts under each word.
    pub fn new(datapath: &Datapath<'_>, labels: &[Vec<u64>]) -> Self {
        let mut pairs = Pairs { fault_pairs: pairs_of(datapath.all_faults()), ..Pairs::default() };
        let of_part: Vec<Vec<u64>> = datapath
            .ids()
            .map(|part| labels.iter().map(|word| word[part.index()]).collect())
            .collect();
        for (a, first) in datapath.ids().zip(&of_part) {
            for (b, second) in datapath.ids().zip(&of_part).take(a.index()) {
                let found = PairType::of(first.iter().copied().zip(second.iter().copied()));
                pairs.types[found as usize] += 1;
                if matches!(found, PairType::SamePoints | PairType::Untested) {
                    pairs.undistinguished_fault_pairs += datapath.faults(a) * datapath.faults(b);
                }
            }
        }
        pairs
    }

    /// The estimate of the fault pairs that can be told apart.
    pub fn distinguishable_fault_pairs(&self) -> u64 {
        self.fault_pairs - self.undistinguished_fault_pairs
    }
}
