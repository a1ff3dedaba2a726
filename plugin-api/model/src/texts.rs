//! Millions of names, without an allocation for each.

use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::BuildHasher;

/// A list of strings in one buffer.
#[derive(Clone, Default)]
pub struct Texts {
    letters: String,
    ends: Vec<usize>,
}

impl Texts {
    /// Appends `text`, and returns its index.
    pub fn push(&mut self, text: &str) -> usize {
        self.letters.push_str(text);
        self.ends.push(self.letters.len());
        self.ends.len() - 1
    }

    pub fn get(&self, at: usize) -> &str {
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.letters[start..self.ends[at]]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len()).map(|at| self.get(at))
    }
}

pub fn hash(text: &str) -> u64 {
    FxBuildHasher.hash_one(text)
}

/// Tells which of many names may occur twice. Sorting their hashes takes a third of the memory of a
/// set of them all, and stays in the cache.
pub struct Repeats(FxHashSet<u64>);

impl Repeats {
    pub fn among<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let mut hashes = Vec::from_iter(names.map(hash));
        hashes.sort_unstable();
        let twins = hashes.windows(2).filter(|pair| pair[0] == pair[1]);
        Repeats(twins.map(|pair| pair[0]).collect())
    }

    /// True of every name that occurs twice, and of hardly any other.
    pub fn may_have(&self, name: &str) -> bool {
        !self.0.is_empty() && self.0.contains(&hash(name))
    }
}
