//! Each fault's response to each pattern, as a hash, and what follows from them without ever
//! listing fault pairs.

use kensa_plugin::diagnosis::Signature;
use kensa_plugin::prelude::*;

/// A fault's position in the dictionary.
pub type Entry = u32;

#[derive(Clone)]
pub struct Dictionary {
    /// For each pattern, the faults that it detects, each with a hash of the pattern and the response.
    rows: Vec<Vec<(Entry, u64)>>,
    /// For each fault, the XOR of its hashes: 0 when it is undetected.
    totals: Vec<u64>,
    /// The faults in use by total, and then from the last.
    sorted: Vec<Entry>,
}

/// Faults that are alike under every pattern, as one pattern sees them.
#[derive(Clone, Copy)]
pub struct Class<'a> {
    pub members: &'a [Entry],
    pub is_detected: bool,
}

impl Dictionary {
    pub fn new(faults: usize, signatures: Vec<Vec<Signature>>) -> Self {
        let sorted = (0..faults as Entry).collect();
        let mut dictionary = Dictionary { rows: Vec::new(), totals: vec![0; faults], sorted };
        signatures
            .into_iter()
            .enumerate()
            .for_each(|(pattern, row)| dictionary.store(pattern, row));
        dictionary.sort();
        dictionary
    }

    /// Replaces the responses to a pattern, or adds those to one more.
    pub fn set(&mut self, pattern: usize, signatures: Vec<Signature>) {
        self.store(pattern, signatures);
        self.sort();
    }

    fn store(&mut self, pattern: usize, signatures: Vec<Signature>) {
        let key = Rng::new(!(pattern as u64)).word();
        let row = signatures
            .into_iter()
            .map(|it| (it.index, Rng::mix(it.hash.wrapping_add(key))))
            .collect();
        self.rows.resize_with(self.rows.len().max(pattern + 1), Vec::new);
        let old = std::mem::replace(&mut self.rows[pattern], row);
        old.iter()
            .chain(&self.rows[pattern])
            .for_each(|&(fault, hash)| self.totals[fault as usize] ^= hash);
    }

    fn sort(&mut self) {
        let mut keyed: Vec<(u64, Entry)> =
            self.sorted.iter().map(|&it| (self.total(it), !it)).collect();
        keyed.sort_unstable();
        self.sorted = keyed.into_iter().map(|(_, fault)| !fault).collect();
    }

    /// Leaves the other faults out of every class from now on.
    pub fn retain(&mut self, keep: impl Fn(Entry) -> bool) {
        self.sorted.retain(|&fault| keep(fault));
    }

    /// A number that two faults share exactly when no pattern tells them apart.
    pub fn total(&self, fault: Entry) -> u64 {
        self.totals[fault as usize]
    }

    /// The faults that a pattern detects.
    pub fn detected(&self, pattern: usize) -> impl ExactSizeIterator<Item = Entry> {
        self.rows[pattern].iter().map(|&(fault, _)| fault)
    }

    /// The response classes, each with its last fault first.
    pub fn classes(&self) -> impl Iterator<Item = &[Entry]> {
        self.sorted.chunk_by(|&a, &b| self.total(a) == self.total(b))
    }

    fn class(&self, total: u64) -> &[Entry] {
        let rest = &self.sorted[self.sorted.partition_point(|&it| self.total(it) < total)..];
        &rest[..rest.iter().take_while(|&&it| self.total(it) == total).count()]
    }

    /// The groups of two or more classes that only `pattern` tells apart. Without the pattern, a
    /// class's total is less its hash there; classes that then agree are such a group.
    pub fn essential_groups(&self, pattern: usize) -> Vec<Vec<Class<'_>>> {
        let totals = self.rows[pattern]
            .iter()
            .map(|&(fault, hash)| (self.total(fault) ^ hash, self.total(fault)));
        let mut totals: Vec<(u64, u64)> = totals.collect();
        totals.sort_unstable();
        totals.dedup();
        let group = |same: &[(u64, u64)]| {
            let undetected = Class { members: self.class(same[0].0), is_detected: false };
            if same.len() == 1 && undetected.members.is_empty() {
                return None;
            }
            let detected = same
                .iter()
                .map(|&(_, total)| Class { members: self.class(total), is_detected: true });
            let classes: Vec<Class<'_>> =
                detected.chain([undetected]).filter(|it| !it.members.is_empty()).collect();
            (classes.len() > 1).then_some(classes)
        };
        totals.chunk_by(|a, b| a.0 == b.0).filter_map(group).collect()
    }
}
