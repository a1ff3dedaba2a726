//! What is known of each fault, and the order from hard to easy.
//!
//! A search for each fault that random patterns miss ranks it best, and finds those without a test.
//! On a large circuit that would cost more than all the packing. There an estimate ranks them, and
//! only a fault that comes to begin a pattern is searched for alone.

use super::crew::Crew;
use super::explore::explore;
use super::problem::{Inputs, Problem, inputs_of};
use super::search::{Attempt, Builder, Tactic};
use crate::{Detail, Result, Status};
use kensa_model::{Rng, Vectors};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

const RANDOM_PATTERNS: usize = 1024;
/// Random detections beyond which faults count as equally easy.
const EASY: u32 = 48;
/// The fewest faults that one builder takes. Shares do not depend on the thread count.
const SHARE: usize = 128;
/// Conflicts after which structural search leaves a fault to the SAT solver.
pub const CONFLICTS: u32 = 1000;
/// The most stimulus bits that one wave of searches keeps.
const WAVE_BITS: usize = 1 << 27;
/// The faults whose searches tell what all would cost.
const PROBES: usize = 64;
/// A problem is large from so many steps of those searches, or so many nodes: half a second's work.
const LARGE_STEPS: u64 = 40_000_000;
const LARGE_NODES: usize = 20_000;
/// A search is dear from so many steps for each node of the circuit.
const DEAR_STEPS: u64 = 4;
/// How many of the random patterns are varied in search of more.
const PARENTS: usize = 64;

pub struct Triage {
    /// [`Status::Undetected`] for a fault that has a test, or may have one.
    pub status: Vec<Status>,
    /// Those faults, the hardest first.
    pub order: Vec<u32>,
    /// Whether there is so much to do that patterns are built side by side.
    pub is_large: bool,
    /// Whether a search costs so much that any test at hand is to be preferred.
    pub shuns_search: bool,
    /// Whether proofs by search have cost so much that they are left to the solver.
    pub shuns_proofs: bool,
    /// About how many steps it takes to find a test of a hard fault.
    pub search_steps: u64,
    /// The tests that took the SAT solver to find.
    pub solved: FxHashMap<u32, Vec<(usize, bool)>>,
    /// Tests to vary in search of more, the most remarkable last.
    pub parents: Vec<Inputs>,
    /// How many random patterns detect each fault, and how much a test of it binds.
    ease: Vec<u32>,
    demands: Vec<u32>,
    /// The first of the random patterns that detects each, if one does.
    random_rows: Vec<u16>,
    /// Sets of patterns that are at hand, the random one first; and the set and row of one for some
    /// of the faults.
    sets: Vec<Vectors>,
    rows: FxHashMap<u32, (usize, u32)>,
    rng: Rng,
}

/// How the search for one fault ended, the literals that its test implies, and that test if it was dear.
type Searched = (Attempt, u32, Option<Inputs>);

impl Triage {
    /// Simulates random patterns.
    pub fn new(problem: &Problem<'_>) -> Result<Self> {
        let (mut rng, faults) = (Rng::new(problem.options.seed), problem.targets.len());
        let random = super::random_stimuli(
            problem.circuit,
            &problem.options.held,
            RANDOM_PATTERNS,
            &mut rng,
        );
        let found = problem.simulator.fold(
            problem.targets,
            &random,
            Detail::Detection,
            (0, 0),
            |(count, first), effect| {
                if *count == 0 {
                    *first = effect.patterns().next().unwrap_or(0) as u16;
                }
                *count = (*count + effect.count()).min(EASY);
                *count < EASY
            },
        )?;
        problem.count_detected(found.iter().filter(|&&(count, _)| count > 0).count());
        let (ease, random_rows) = found.into_iter().unzip();
        Ok(Triage {
            status: vec![Status::Undetected; faults],
            order: Vec::new(),
            is_large: problem.circuit.size() > LARGE_NODES,
            shuns_search: false,
            shuns_proofs: false,
            search_steps: 0,
            solved: FxHashMap::default(),
            parents: Vec::new(),
            ease,
            random_rows,
            demands: vec![0; faults],
            sets: vec![random],
            rows: FxHashMap::default(),
            rng,
        })
    }

    pub fn random(&self) -> &Vectors {
        &self.sets[0]
    }

    pub fn at_hand(&self) -> impl Iterator<Item = Inputs> {
        self.sets.iter().flat_map(|set| (0..set.len()).map(|row| inputs_of(set, row)))
    }

    /// The faults that the random patterns miss.
    pub fn missed(&self) -> Vec<u32> {
        (0..).zip(&self.ease).filter(|(_, ease)| **ease == 0).map(|(fault, _)| fault).collect()
    }

    /// Whether the random patterns detect every fault that has a test.
    pub fn is_by_chance(&self) -> bool {
        self.order.iter().all(|&fault| self.ease[fault as usize] > 0)
    }

    pub fn is_open(&self, fault: u32) -> bool {
        self.status[fault as usize] == Status::Undetected
    }

    /// A pattern at hand that detects `fault`.
    pub fn pattern(&self, fault: u32) -> Option<Inputs> {
        let at = fault as usize;
        let by_chance = (self.ease[at] > 0).then_some((0, self.random_rows[at].into()));
        let (set, row) = self.rows.get(&fault).copied().or(by_chance)?;
        Some(inputs_of(&self.sets[set], row as usize))
    }

    /// Keeps patterns, with the row of one that detects each of some faults.
    pub fn keep(&mut self, set: Vectors, rows: impl Iterator<Item = (u32, u32)>) {
        self.rows.extend(rows.map(|(fault, row)| (fault, (self.sets.len(), row))));
        self.sets.push(set);
    }

    /// Ranks a fault before all others.
    pub fn put_first(&mut self, fault: u32) {
        self.demands[fault as usize] = u32::MAX;
    }

    /// Whether searching for each of `open` would be a large job. If it is, those that a glance shows
    /// to have no test are taken out.
    pub fn probe(
        &mut self,
        problem: &Problem<'_>,
        crew: &Crew<'_>,
        open: &mut Vec<u32>,
    ) -> Result<bool> {
        let is_refused = |fault: &u32| crew.lead.refuses(&problem.targets[*fault as usize]);
        let (refused, rest): (Vec<u32>, Vec<u32>) = open.iter().partition(|it| is_refused(it));
        if rest.len() <= PROBES {
            return Ok(false);
        }
        let sample = Vec::from_iter(rest.iter().copied().step_by(rest.len() / PROBES));
        let steps = sample.par_chunks(PROBES / 4).map(|faults| {
            crew.lend(u64::from(faults[0]), |builder| {
                let before = builder.work();
                search(problem, builder, faults, Tactic::THOROUGH, false)?;
                Ok(builder.work() - before)
            })
        });
        self.search_steps = steps.sum::<Result<u64>>()? / sample.len() as u64;
        if self.search_steps * (rest.len() as u64) < LARGE_STEPS {
            return Ok(false);
        }
        refused.into_iter().for_each(|fault| self.status[fault as usize] = Status::Untestable);
        self.shuns_search = self.search_steps > DEAR_STEPS * problem.circuit.size() as u64;
        (*open, self.is_large) = (rest, true);
        Ok(true)
    }

    /// The random patterns that detect the rarest faults.
    pub fn first_parents(&self) -> Vec<Inputs> {
        let mut rare = Vec::from_iter((0..self.ease.len()).filter(|&fault| self.ease[fault] > 0));
        rare.sort_by_key(|&fault| self.ease[fault]);
        let rows = rare.iter().take(PARENTS).rev().map(|&fault| self.random_rows[fault]);
        std::iter::once(0).chain(rows).map(|row| inputs_of(self.random(), row.into())).collect()
    }

    /// Under a time limit, spends up to a quarter of it on the faults that come cheapest, so that
    /// they are not lost if it ends the packing. Nothing else uses these patterns.
    pub fn insure(&mut self, problem: &Problem<'_>, open: &[u32]) -> Result<()> {
        let Some(limit) = &problem.options.time_limit else { return Ok(()) };
        let now = Instant::now();
        let control = problem.control.until(now + limit.end.saturating_duration_since(now) / 4);
        let mut parents = self.first_parents();
        let given = parents.len();
        explore(problem, &control, &mut parents, open, self.search_steps)?;
        self.sets.push(problem.pack(&parents[given..]));
        Ok(())
    }

    /// Estimates how much a test of each of `open` binds, from the odds along its easiest path.
    pub fn estimate(&mut self, problem: &Problem<'_>, open: &[u32]) {
        let onward = problem.guide.onward_prices(problem.circuit);
        for &fault in open {
            let target = &problem.targets[fault as usize];
            let needs: f32 = target.needs.iter().map(|&need| problem.guide.price(need)).sum();
            self.demands[fault as usize] = (16.0 * (needs + onward[target.node as usize])) as u32;
        }
    }

    /// Puts the faults that may have a test in order.
    pub fn rank(&mut self) {
        let mut order = Vec::from_iter((0..self.ease.len() as u32).filter(|&it| self.is_open(it)));
        self.rng.shuffle(&mut order);
        order.sort_by_key(|&it| (self.ease[it as usize], Reverse(self.demands[it as usize])));
        self.order = order;
    }

    /// Ranks the faults that `patterns` detect. Nothing needs proving, or solving again.
    pub fn adopt(
        &mut self,
        problem: &Problem<'_>,
        crew: &Crew<'_>,
        patterns: &[Inputs],
    ) -> Result<()> {
        let stimuli = problem.pack(patterns);
        let found = problem.simulator.detectors(problem.targets, &stimuli, 4)?;
        self.order = (0..found.len() as u32).filter(|&it| !found[it as usize].is_empty()).collect();
        let mut hard = self.missed();
        hard.retain(|&fault| !found[fault as usize].is_empty());
        self.probe(problem, crew, &mut hard)?;
        self.estimate(problem, &hard);
        self.shuns_search = self.is_large;
        self.rng.shuffle(&mut self.order);
        self.order.sort_by_key(|&fault| {
            let at = fault as usize;
            (self.ease[at], found[at].len(), Reverse(self.demands[at]))
        });
        self.keep(
            stimuli,
            (0..).zip(&found).filter_map(|(fault, rows)| Some((fault, *rows.first()?))),
        );
        Ok(())
    }

    /// Searches for a sample of the `open` faults, drops those that its tests happen to detect,
    /// and goes on with a larger sample. Where tests come cheap, one sample is followed by the rest.
    /// Returns the faults that it gave up on.
    pub fn search(
        &mut self,
        problem: &Problem<'_>,
        crew: &Crew<'_>,
        mut open: Vec<u32>,
    ) -> Result<Vec<u32>> {
        let (total, mut resisting) = (open.len(), Vec::new());
        let (mut size, most) = (2 * SHARE, (WAVE_BITS / problem.circuit.width.max(1)).max(SHARE));
        while !open.is_empty() {
            let (done, stride) = (total - open.len(), open.len().div_ceil(size));
            let mut places = 0..;
            let is_sampled = |_: &mut u32| places.next().is_some_and(|at| at % stride == 0);
            let wave = Vec::from_iter(open.extract_if(.., is_sampled));
            let keep = size <= most && !open.is_empty();
            let searched = search_all(problem, crew, &wave, keep, (done, total))?;
            let (mut tests, mut rows, mut demands) = (Vec::new(), Vec::new(), Vec::new());
            for (fault, (attempt, demand, test)) in wave.into_iter().zip(searched) {
                match attempt {
                    Attempt::Added => self.demands[fault as usize] = demand,
                    Attempt::Impossible => self.status[fault as usize] = Status::Untestable,
                    Attempt::GaveUp => resisting.push(fault),
                }
                if let Some(test) = test {
                    rows.push((fault, tests.len() as u32));
                    tests.push(test);
                    demands.push(demand);
                }
            }
            let stimuli = problem.pack(&tests);
            let lucky = problem.take_detected(&mut open, &stimuli)?;
            lucky
                .iter()
                .for_each(|&(fault, row)| self.demands[fault as usize] = demands[row as usize]);
            let pays = 4 * lucky.len() > size;
            self.keep(stimuli, rows.into_iter().chain(lucky));
            size = if pays { (size + size / 2).min(most) } else { usize::MAX };
        }
        Ok(resisting)
    }
}

/// Seeks a test for each fault alone, on all cores.
fn search_all(
    problem: &Problem<'_>,
    crew: &Crew<'_>,
    faults: &[u32],
    keep: bool,
    (done, total): (usize, usize),
) -> Result<Vec<Searched>> {
    let begun = AtomicUsize::new(done);
    let share = if keep { SHARE / 2 } else { SHARE }.max(problem.circuit.size() / 1024);
    let shares = faults.par_chunks(share).with_max_len(1).enumerate().map(|(at, faults)| {
        problem.step("proving hard faults", begun.fetch_add(faults.len(), Relaxed), total)?;
        crew.lend((done + at + 1) as u64, |builder| {
            search(problem, builder, faults, CONFLICTS, keep)
        })
    });
    Ok(shares.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// With `keep`, a test is returned if finding it cost more than simulating it will.
fn search(
    problem: &Problem<'_>,
    builder: &mut Builder<'_>,
    faults: &[u32],
    conflicts: u32,
    keep: bool,
) -> Result<Vec<Searched>> {
    problem.start_at_random(builder);
    let tactic = Tactic { conflicts: problem.at_most(conflicts), flip_price: Some(1.0) };
    let search = |&fault: &u32| {
        problem.control.check()?;
        builder.release();
        let before = builder.work();
        let attempt = builder.add(&problem.targets[fault as usize], tactic);
        let is_dear = builder.work() - before > problem.circuit.size() as u64;
        let test =
            (keep && is_dear && attempt == Attempt::Added).then(|| problem.echo(builder.inputs()));
        let demand = builder.implied().len() as u32;
        if test.is_some() {
            // Tests that differ detect more by chance.
            problem.start_at_random(builder);
        }
        Ok((attempt, demand, test))
    };
    faults.iter().map(search).collect()
}
