//! Services for telling faults and defects apart.
//!
//! A pattern tells two faults apart when they fail different sets of response columns under it.

use crate::bindings::kensa::dft::diagnosis as host;
use crate::design::flat_faults;
use crate::{Failure, Simulator};
use kensa_model::Fault;

pub use host::{Separation, Signature};
pub use kensa_model::diagnosis::{ColumnRule, FailLog, Flaw, Mismatch, Short};

/// Two faults or, without the second, a fault and the good circuit.
pub type Pair = (Fault, Option<Fault>);

/// What [`Simulator::rebuild`] made of a pattern.
#[non_exhaustive]
pub struct Rebuilt {
    /// The pattern.
    pub stimulus: Vec<bool>,
    /// Whether it tells each pair apart.
    pub apart: Vec<bool>,
    /// The work done, in steps of about 10 ns.
    pub steps: u64,
}

fn flat_pairs(pairs: &[Pair]) -> Vec<host::Pair> {
    let flat = |&(first, second): &Pair| host::Pair {
        first: first.into(),
        second: second.map(Into::into),
    };
    pairs.iter().map(flat).collect()
}

fn flat_rules(rules: &[ColumnRule]) -> Vec<host::Rule> {
    let flat = |&rule: &ColumnRule| match rule {
        ColumnRule::Held(column, value) => host::Rule::Held((column, value)),
        ColumnRule::Tied(column, source) => host::Rule::Tied((column, source)),
    };
    rules.iter().map(flat).collect()
}

fn flat_flaw(flaw: &Flaw) -> host::Flaw {
    match *flaw {
        Flaw::Fault(fault) => host::Flaw::Fault(fault.into()),
        Flaw::Bridge([a, b], Short::WiredAnd) => {
            host::Flaw::Bridge((a.0, b.0, host::Short::WiredAnd))
        }
        Flaw::Bridge([a, b], Short::WiredOr) => {
            host::Flaw::Bridge((a.0, b.0, host::Short::WiredOr))
        }
        Flaw::Bridge([a, b], Short::Dominant) => {
            host::Flaw::Bridge((a.0, b.0, host::Short::Dominant))
        }
    }
}

impl Simulator {
    /// For each pattern, the faults that it detects, by rising position in `faults`, each with a
    /// hash of the columns that fail.
    pub fn signatures(&self, faults: &[Fault]) -> Vec<Vec<Signature>> {
        host::signatures(&self.0, &flat_faults(faults))
    }

    /// For each pair, the nets on which the patterns would tell it apart, in rising order. Pairs
    /// with the same second fault share a net's hash when their first faults look alike on it.
    pub fn net_differences(&self, pairs: &[Pair]) -> Vec<Vec<Signature>> {
        host::net_differences(&self.0, &flat_pairs(pairs))
    }

    /// Whether any pattern that obeys `rules` tells each pair apart. `Impossible` is a proof.
    pub fn separate(
        &self,
        rules: &[ColumnRule],
        pairs: &[Pair],
        conflicts: Option<u64>,
    ) -> Vec<Separation> {
        host::separate(&self.0, &flat_rules(rules), &flat_pairs(pairs), conflicts)
    }

    /// Takes the pairs in order, and changes `stimulus` to tell each apart if it can do so and still
    /// tell apart the earlier ones that it did. So list first what the pattern must keep doing. It
    /// gives a pair up after `conflicts`, and changes nothing more after `steps` of work.
    pub fn rebuild(
        &self,
        rules: &[ColumnRule],
        stimulus: &[bool],
        pairs: &[Pair],
        conflicts: Option<u64>,
        steps: u64,
    ) -> Rebuilt {
        let (stimulus, apart, steps) = host::rebuild(
            &self.0,
            &flat_rules(rules),
            stimulus,
            &flat_pairs(pairs),
            conflicts,
            steps,
        );
        Rebuilt { stimulus, apart, steps }
    }

    /// The failures, on outputs and flip-flops, of each chip whose flaws all act at once.
    pub fn defect_failures(&self, defects: &[Vec<Flaw>]) -> Vec<Vec<Failure>> {
        let defects: Vec<Vec<_>> =
            defects.iter().map(|flaws| flaws.iter().map(flat_flaw).collect()).collect();
        host::defect_failures(&self.0, &defects)
    }
}
