//! Splits one pass by faults among processes, and joins what they found.
//!
//! A shard is saved as the design that the pass was given, with its findings as one more artifact.
//! Merging runs the pass again on that design, with the findings in place of the work.

use crate::{Catalogue, Context, Error, Result, VERSION};
use kensa_model::{Artifact, Params, Report, Vectors};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The kind of a shard's findings.
pub const KIND: &str = "shard";
/// The passes that can be split.
pub const PASSES: [&str; 2] = ["atpg", "fault-sim"];
const MAX_SHARDS: u32 = 100_000;

/// One of several shares of a fault list, written `I/N` with I from 1 to N.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    index: u32,
    count: u32,
}

impl std::str::FromStr for Shard {
    type Err = String;
    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let (index, count) = text.split_once('/').unwrap_or_default();
        let shard = index.trim().parse().ok().zip(count.trim().parse().ok());
        let shard = shard.map(|(index, count)| Shard { index, count });
        shard
            .filter(|shard| shard.is_valid())
            .ok_or_else(|| format!("write I/N, with I from 1 to N, and N at most {MAX_SHARDS}"))
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

impl Shard {
    /// Its number, from 1.
    pub fn index(self) -> u32 {
        self.index
    }

    /// How many shards there are.
    pub fn count(self) -> u32 {
        self.count
    }

    fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MAX_SHARDS
    }

    /// Its positions in a list of `faults`. Neighbours share work, so they go in short runs; the
    /// runs are dealt round, so that a hard part of the circuit falls on every shard.
    pub fn positions(self, faults: usize) -> impl Iterator<Item = usize> {
        let (index, count) = (self.index as usize - 1, self.count as usize);
        let run = (faults / (16 * count)).clamp(1, 256);
        (0..faults).filter(move |at| at / run % count == index)
    }
}

/// What a shard found of one fault.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Finding {
    /// A pattern detects it.
    Detected,
    /// It has no test at all.
    Redundant,
    /// It has no test under the constraints.
    Untestable,
    /// The search gave up.
    Aborted,
    /// The first pattern that detects it, and how many were seen to.
    Simulated(Option<u32>, u64),
}

/// The result of one shard.
#[derive(Clone, Serialize, Deserialize)]
pub struct Findings {
    /// Which shard it is.
    pub shard: Shard,
    kensa: String,
    /// The pass that was split.
    pub pass: String,
    /// Its parameters.
    pub params: Params,
    /// Its seed.
    pub seed: u64,
    faults: Vec<Finding>,
    /// The tests that it generated.
    pub stimuli: Option<Vectors>,
}

impl Artifact for Findings {
    const KIND: &'static str = KIND;
    const DERIVED_FROM: &'static [&'static str] = &["netlist", "patterns"];
}

/// The faults that a pass works on.
#[derive(Clone)]
pub enum Share {
    /// All of them.
    Whole,
    /// Those of one shard.
    Part(Shard),
    /// All of them, and the work is done.
    Joined(Vec<Arc<Findings>>),
}

/// Adds the kind of a shard's findings.
pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Findings>(|findings, _| {
        let is_valid = findings.shard.is_valid() && PASSES.contains(&findings.pass.as_str());
        if is_valid { Ok(()) } else { Err("its number or its pass is impossible".into()) }
    });
}

/// Puts the findings of a shard in the design, and starts its report.
pub fn keep(
    context: &mut Context<'_>,
    pass: &str,
    shard: Shard,
    faults: Vec<Finding>,
    stimuli: Option<Vectors>,
) -> Report {
    let report = Report::new().metric("shard", shard.to_string()).metric("faults", faults.len());
    let (params, seed) = (context.params.clone(), context.session.seed);
    context.design.set(Findings {
        shard,
        kensa: VERSION.into(),
        pass: pass.into(),
        params,
        seed,
        faults,
        stimuli,
    });
    report
}

/// The error for findings that are not of this design.
pub fn misfit() -> Error {
    Error::Failed("a shard does not fit its design; run the shards again".into())
}

/// The findings of all shards, in the order of a list of `faults`.
pub fn gather<T: Clone>(
    parts: &[Arc<Findings>],
    faults: usize,
    read: impl Fn(Finding) -> Option<T>,
) -> Result<Vec<T>> {
    let mut all = vec![None; faults];
    for part in parts {
        if part.shard.positions(faults).count() != part.faults.len() {
            return Err(misfit());
        }
        part.shard
            .positions(faults)
            .zip(&part.faults)
            .for_each(|(at, &found)| all[at] = read(found));
    }
    all.into_iter().collect::<Option<_>>().ok_or_else(misfit)
}

impl Findings {
    /// What shows that the two are not of one run, if anything does.
    pub fn differs_from(&self, other: &Findings) -> Option<&'static str> {
        let differences = [
            ("number of shards", self.shard.count != other.shard.count),
            ("version of Kensa", self.kensa != other.kensa),
            ("pass", self.pass != other.pass),
            ("set of parameters", self.params != other.params),
            ("seed", self.seed != other.seed),
        ];
        differences.into_iter().find_map(|(what, differs)| differs.then_some(what))
    }
}
