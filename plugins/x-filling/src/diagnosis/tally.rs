//! Where each control word tests each part, kept up to date while the words change.

use crate::words::Word;
use kensa_plugin::model::symbolic::{Datapath, Outlook, pairs_of, undistinguished};
use kensa_plugin::prelude::*;

/// For each part, a number that stands for its observation points under one word.
pub type Labels = Vec<u64>;

pub fn labels(datapath: &Datapath<'_>, word: &[Logic]) -> Labels {
    datapath.scan(&datapath.steer(word), Outlook::Pessimistic).labels()
}

/// The pairs of parts that one word tells apart.
pub fn told_apart(labels: &[u64]) -> u64 {
    pairs_of(labels.len() as u64) - undistinguished(labels)
}

pub struct Tally<'a> {
    pub datapath: &'a Datapath<'a>,
    /// By row.
    pub labels: Vec<Labels>,
    /// For each part, a hash of its labels in all rows; 0 if none tests it.
    pub prints: Vec<u64>,
}

fn share(row: usize, label: u64) -> u64 {
    Rng::mix(label).wrapping_mul(Rng::mix(row as u64 + 1) | 1)
}

impl<'a> Tally<'a> {
    pub fn new(datapath: &'a Datapath<'a>, words: &[Word]) -> Self {
        let prints = vec![0; datapath.parts.len()];
        let mut tally = Tally { datapath, labels: vec![prints.clone(); words.len()], prints };
        words.iter().enumerate().for_each(|(row, word)| tally.set(row, labels(datapath, word)));
        tally
    }

    /// What `prints` would be with other labels in one row.
    pub fn prints_with(&self, row: usize, labels: &[u64]) -> Vec<u64> {
        let changed = |((&print, &old), &new): ((&u64, &u64), &u64)| {
            if old == new {
                print
            } else {
                print.wrapping_sub(share(row, old)).wrapping_add(share(row, new))
            }
        };
        self.prints.iter().zip(&self.labels[row]).zip(labels).map(changed).collect()
    }

    pub fn set(&mut self, row: usize, labels: Labels) {
        self.prints = self.prints_with(row, &labels);
        self.labels[row] = labels;
    }

    /// Formula (1): the pairs that each word tells apart, summed over the words.
    pub fn told_apart(&self) -> u64 {
        self.labels.iter().map(|labels| told_apart(labels)).sum()
    }
}
