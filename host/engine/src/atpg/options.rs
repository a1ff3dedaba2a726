//! The settings of test generation.

use super::Fill;
use crate::{Circuit, Error, Result, sat};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// How much time goes into making the set small, and into faults that resist every solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// One greedy pass.
    Fast,
    /// A more patient pass, and some compaction.
    #[default]
    Default,
    /// Long compaction, and a lower bound.
    High,
}

/// The settings of test generation.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// See [`Effort`].
    pub effort: Effort,
    /// Stimulus columns that every pattern holds at a value.
    pub held: Vec<(usize, bool)>,
    /// How many distinct patterns should detect each fault; at least 1.
    pub detections: u32,
    /// See [`Fill`].
    pub fill: Fill,
    /// Conflicts after which the search for one fault's test is aborted. Without it there is a
    /// bound for each fault, and another, by effort, on all searches that come to nothing.
    pub conflicts: Option<u64>,
    /// The effort that sets that second bound, if it is not `effort`.
    pub persistence: Option<Effort>,
    /// The seed of every random choice.
    pub seed: u64,
    /// The solver for the hardest faults.
    pub sat: sat::Backend,
    /// When to stop searching, and return what there is.
    pub time_limit: Option<TimeLimit>,
}

impl Default for Options {
    fn default() -> Self {
        let (effort, held, fill, conflicts, persistence, sat, time_limit) = Default::default();
        Options {
            effort,
            held,
            detections: 1,
            fill,
            conflicts,
            persistence,
            seed: 1,
            sat,
            time_limit,
        }
    }
}

/// A time at which searches end with what they have. Its copies tell whether one did.
#[derive(Clone)]
pub struct TimeLimit {
    pub(super) end: Instant,
    is_reached: Arc<AtomicBool>,
}

impl TimeLimit {
    /// A limit at `end`.
    pub fn at(end: Instant) -> Self {
        TimeLimit { end, is_reached: Arc::default() }
    }

    /// Whether it has cut any work short. If not, the results are those of a run without it.
    pub fn is_reached(&self) -> bool {
        self.is_reached.load(Relaxed)
    }

    pub(super) fn reach(&self) {
        self.is_reached.store(true, Relaxed);
    }
}

pub(super) fn check(circuit: &Circuit, options: &Options) -> Result<()> {
    let mut held = options.held.clone();
    held.sort_unstable();
    held.dedup();
    if held.windows(2).any(|pair| pair[0].0 == pair[1].0)
        || held.last().is_some_and(|last| last.0 >= circuit.width)
    {
        return Err(Error::Invalid(
            "a held column is held at both values, or does not exist".into(),
        ));
    }
    if options.detections == 0 {
        return Err(Error::Invalid("a fault must be detected at least once".into()));
    }
    Ok(())
}
