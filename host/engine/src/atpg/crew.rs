//! Builders that work side by side, with results that do not depend on the thread count.
//!
//! Work comes in rounds of lanes. How many lanes a round has follows from the problem alone, and
//! each lane gets a builder that is as good as new, with a seed from its number.

use super::problem::Problem;
use super::search::Builder;
use crate::Result;
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The most lanes that build patterns at once: their patterns are simulated as one word.
pub const MOST_LANES: usize = 64;

pub struct Crew<'a> {
    problem: &'a Problem<'a>,
    /// It takes the rounds of one lane, and its random numbers serve the work between rounds.
    pub lead: Builder<'a>,
    /// No more builders are made than there are threads.
    idle: Mutex<Vec<Builder<'a>>>,
    /// The lanes so far that the others took, and their work.
    lanes: u64,
    work: u64,
}

impl<'a> Crew<'a> {
    pub fn new(problem: &'a Problem<'a>) -> Self {
        Crew { problem, lead: problem.builder(0), idle: Mutex::default(), lanes: 0, work: 0 }
    }

    /// The steps that rounds have taken.
    pub fn work(&self) -> u64 {
        self.lead.work() + self.work
    }

    /// Does a job with a builder that is as good as new, on a stream of random numbers.
    pub fn lend<T>(&self, stream: u64, job: impl FnOnce(&mut Builder<'a>) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let found = idle().pop();
        let mut builder = found.unwrap_or_else(|| self.problem.builder(stream));
        builder.renew(self.problem.seed(stream));
        let result = job(&mut builder);
        idle().push(builder);
        result
    }

    /// What `job` makes of each lane.
    pub fn round<T: Send>(
        &mut self,
        lanes: usize,
        job: impl Fn(&mut Builder<'a>, usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        if lanes == 1 {
            return Ok(vec![job(&mut self.lead, 0)?]);
        }
        let results = self.aside(lanes, |builder, lane| {
            let before = builder.work();
            Ok((job(builder, lane)?, builder.work() - before))
        })?;
        self.work += results.iter().map(|(_, work)| work).sum::<u64>();
        Ok(results.into_iter().map(|(result, _)| result).collect())
    }

    /// The same for work that is not counted.
    pub fn aside<T: Send>(
        &mut self,
        lanes: usize,
        job: impl Fn(&mut Builder<'a>, usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let first = self.lanes + 1;
        self.lanes += lanes as u64;
        let lane =
            |lane: usize| self.lend((first + lane as u64) << 32, |builder| job(builder, lane));
        (0..lanes).into_par_iter().with_max_len(1).map(lane).collect()
    }
}
