//! Splits one pass by faults among processes, and joins what they found.
//!
//! A shard is saved as the design that the pass was given, with its findings as one more artifact.
//! Merging runs the pass again on that design, with the findings in place of the work.

use crate::files::{self, saved};
use crate::{Context, Design, Error, InputFile, Registry, Result, Session, Step, VERSION};
use kensa_model::{Artifact, Params, Report, Vectors};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) const KIND: &str = "shard";
/// The passes that can be split.
pub(crate) const PASSES: [&str; 2] = ["atpg", "fault-sim"];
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
    fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MAX_SHARDS
    }

    /// Its positions in a list of `faults`. Neighbours share work, so they go in short runs; the
    /// runs are dealt round, so that a hard part of the circuit falls on every shard.
    pub(crate) fn positions(self, faults: usize) -> impl Iterator<Item = usize> {
        let (index, count) = (self.index as usize - 1, self.count as usize);
        let run = (faults / (16 * count)).clamp(1, 256);
        (0..faults).filter(move |at| at / run % count == index)
    }
}

/// What a shard found of one fault.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Finding {
    Detected,
    Redundant,
    Untestable,
    Aborted,
    /// The first pattern that detects it, and how many were seen to.
    Simulated(Option<u32>, u64),
}

/// The result of one shard.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Findings {
    shard: Shard,
    kensa: String,
    pass: String,
    params: Params,
    seed: u64,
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
pub(crate) enum Share {
    Whole,
    Part(Shard),
    /// All of them, and the work is done.
    Joined(Vec<Arc<Findings>>),
}

pub(crate) fn register(registry: &mut Registry) {
    registry.add_kind::<Findings>(|findings, _| {
        let is_valid = findings.shard.is_valid() && PASSES.contains(&findings.pass.as_str());
        if is_valid { Ok(()) } else { Err("its number or its pass is impossible".into()) }
    });
}

/// Puts the findings of a shard in the design, and starts its report.
pub(crate) fn keep(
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

pub(crate) fn misfit() -> Error {
    Error::Failed("a shard does not fit its design; run the shards again".into())
}

/// The findings of all shards, in the order of a list of `faults`.
pub(crate) fn gather<T: Clone>(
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

/// Every shard of one run.
pub(crate) struct Shards {
    pub design: Design,
    parts: Vec<Arc<Findings>>,
}

impl Shards {
    /// Reads the shards, and refuses any that is missing, repeated or from another run.
    pub fn read(
        paths: &[PathBuf],
        registry: &Registry,
        inputs: &mut Vec<InputFile>,
    ) -> Result<Self> {
        let mut parts: BTreeMap<u32, (String, Arc<Findings>)> = BTreeMap::new();
        let mut first = None;
        for path in paths {
            let source = files::read_source(path)?;
            inputs.push(InputFile::of(&source));
            let mut design = saved::read(&source, registry)?;
            let part = design.find::<Findings>().ok_or_else(|| {
                source.error("not a shard; make one with `--shard I/N -o FILE.kensa`")
            })?;
            design.remove(KIND);
            let hash = Sha256::digest(saved::text(&design, registry)?);
            let (name, like, its_hash, _) =
                first.get_or_insert((source.name().to_string(), Arc::clone(&part), hash, design));
            if let Some(what) = part.differs_from(like).or((hash != *its_hash).then_some("design"))
            {
                let problem =
                    format!("its {what} is not that of {name}; merge the shards of one run only");
                return Err(source.error(problem).into());
            }
            let shard = part.shard;
            if let Some((other, _)) = parts.insert(shard.index, (source.name().into(), part)) {
                return Err(source
                    .error(format!(
                        "shard {shard} is given twice, here and in {other}; leave one out"
                    ))
                    .into());
            }
        }
        let (_, like, _, design) = first.ok_or(Error::Usage("give the shards to merge".into()))?;
        let count = like.shard.count;
        let missing = Vec::from_iter(
            (1..=count).filter(|index| !parts.contains_key(index)).map(|index| index.to_string()),
        );
        if !missing.is_empty() {
            let list = kensa_formats::excerpt(&missing.join(","));
            return Err(format!("missing {} of {count} shards ({list}); run each with `--shard I/{count}`, and give its file too", missing.len()).into());
        }
        Ok(Shards { design, parts: parts.into_values().map(|(_, part)| part).collect() })
    }

    /// The pass that was split.
    pub fn step(&self) -> Step {
        let Findings { pass, params, .. } = &*self.parts[0];
        Step { pass: pass.clone(), params: params.0.clone().into_iter().collect(), place: None }
    }

    /// Sets up the session in which that pass joins them.
    pub fn prepare(&self, session: &mut Session) {
        session.seed = self.parts[0].seed;
        session.share = Share::Joined(self.parts.clone());
    }
}

impl Findings {
    fn differs_from(&self, other: &Findings) -> Option<&'static str> {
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
