//! Settles the faults that resist a short structural search, by the cheapest means first.
//!
//! Simulation finds most of the tests, and windows on the circuit give most of the proofs. The whole
//! circuit goes to the SAT solver last, under rising limits, so that no one fault holds up the rest.

use super::crew::Crew;
use super::explore::explore;
use super::miter::Window;
use super::problem::{Answer, Inputs, Problem};
use super::search::{Attempt, Tactic};
use super::triage::{CONFLICTS, Triage};
use super::waste::Waste;
use crate::{Result, Status};
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Most redundancy is local. Each window, with the conflicts that it gets.
const WINDOWS: [(Window, u32); 2] =
    [(Window { ahead: 64, behind: 500 }, 300), (Window { ahead: 256, behind: 3000 }, 2000)];
/// The conflicts that the whole circuit gets for a fault, time after time.
const LIMITS: [u64; 3] = [2_000, 30_000, Problem::MOST_CONFLICTS];
/// The regions or faults that are worked on before their tests are tried on the others.
const WAVE: usize = 32;
/// About the steps that one of these faults costs a solver.
const PRICE: u64 = 10_000_000;

/// Takes from `open` the faults that variations of the known tests detect, at up to `price` steps each.
pub fn vary(
    problem: &Problem<'_>,
    triage: &mut Triage,
    mut open: Vec<u32>,
    price: u64,
) -> Result<Vec<u32>> {
    if open.is_empty() {
        return Ok(open);
    }
    if triage.parents.is_empty() {
        triage.parents = triage.first_parents();
    }
    let given = triage.parents.len();
    let mut found = explore(problem, &problem.control, &mut triage.parents, &open, price)?;
    found.sort_unstable();
    open.retain(|fault| found.binary_search_by_key(fault, |found| found.0).is_err());
    found.iter().for_each(|&(fault, _)| triage.put_first(fault));
    triage.keep(problem.pack(&triage.parents[given..]), found.into_iter());
    problem.control.check()?;
    Ok(open)
}

/// Finds a test or a proof for each of `open`, or aborts it.
pub fn settle(
    problem: &Problem<'_>,
    crew: &mut Crew<'_>,
    triage: &mut Triage,
    open: Vec<u32>,
) -> Result<()> {
    let open = vary(problem, triage, open, PRICE)?;
    let mut stage = Stage { problem, triage, open };
    if stage.open.is_empty() {
        return Ok(());
    }
    for (window, conflicts) in WINDOWS {
        stage.solve(window, problem.at_most(conflicts).into(), &mut Waste::unbounded())?;
    }
    stage.search(crew)?;
    let (mut waste, most) = (Waste::new(problem), problem.most_conflicts());
    let mut tried = None;
    for limit in LIMITS.into_iter().filter(|&limit| limit < most).chain([most]) {
        // What is left of the budget goes to one last try, if that is longer than the one before.
        let limit = waste.limit(limit);
        if tried.replace(limit) < Some(limit) {
            stage.solve(Window::WHOLE, limit, &mut waste)?;
        }
    }
    stage.open.iter().for_each(|&fault| stage.triage.status[fault as usize] = Status::Aborted);
    Ok(())
}

struct Stage<'p, 'a> {
    problem: &'p Problem<'a>,
    triage: &'p mut Triage,
    open: Vec<u32>,
}

impl Stage<'_, '_> {
    /// Takes in the answers of a wave, and tries its tests and their variations on the other faults.
    fn learn(&mut self, answers: impl Iterator<Item = (u32, Answer)>) -> Result<()> {
        let (Stage { problem, triage, open }, mut tests) = (self, Vec::<Inputs>::new());
        for (fault, answer) in answers {
            match answer {
                Answer::Test(test) => {
                    let mut rng = kensa_model::Rng::new(problem.seed(fault.into()));
                    tests.push(problem.random_inputs(&test, &mut rng));
                    triage.solved.insert(fault, test);
                }
                Answer::Impossible => triage.status[fault as usize] = Status::Untestable,
                Answer::GaveUp => {}
            }
        }
        open.retain(|&fault| triage.is_open(fault));
        if !tests.is_empty() {
            let stimuli = problem.pack(&tests);
            let found = problem.take_detected(open, &stimuli)?;
            problem.count_detected(problem.detected() + found.len());
            found.iter().for_each(|&(fault, _)| triage.put_first(fault));
            triage.keep(stimuli, found.into_iter());
            triage.parents.extend(tests);
            *open = vary(problem, triage, std::mem::take(open), PRICE / 4)?;
        }
        Ok(())
    }

    /// A longer structural search, where only a short one has been made.
    fn search(&mut self, crew: &mut Crew<'_>) -> Result<()> {
        let problem = self.problem;
        let conflicts = problem.at_most(CONFLICTS);
        let was_short = self.triage.shuns_search || self.triage.shuns_proofs;
        let mut waiting = if was_short && conflicts > 0 { self.open.clone() } else { Vec::new() };
        kensa_model::Rng::new(problem.seed(0)).shuffle(&mut waiting);
        let total = waiting.len();
        while !waiting.is_empty() {
            problem.step("searching longer", total - waiting.len(), total)?;
            let wave = waiting.split_off(waiting.len().saturating_sub(WAVE));
            let answers = crew.aside(wave.len(), |builder, lane| {
                problem.control.check()?;
                problem.start_at_random(builder);
                let tactic = Tactic { conflicts, flip_price: Some(1.0) };
                Ok(match builder.add(&problem.targets[wave[lane] as usize], tactic) {
                    Attempt::Added => {
                        Answer::Test(builder.inputs().into_iter().enumerate().collect())
                    }
                    Attempt::Impossible => Answer::Impossible,
                    Attempt::GaveUp => Answer::GaveUp,
                })
            })?;
            let failures = answers.iter().filter(|it| matches!(it, Answer::GaveUp)).count();
            self.learn(wave.into_iter().zip(answers))?;
            if 4 * failures > 3 * WAVE {
                break;
            }
            waiting.retain(|fault| self.open.contains(fault));
        }
        Ok(())
    }

    /// Hands the faults to the SAT solver, a region at a time, while its failures fit in `waste`.
    fn solve(&mut self, window: Window, limit: u64, waste: &mut Waste) -> Result<()> {
        let problem = self.problem;
        let mut regions: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for &fault in &self.open {
            let (stem, _) = problem.circuit.lift(&problem.targets[fault as usize]);
            regions.entry(stem).or_default().push(fault);
        }
        let mut waiting = Vec::from_iter(regions.into_values());
        kensa_model::Rng::new(problem.seed(limit)).shuffle(&mut waiting);
        let total = waiting.len();
        let most = if window == Window::WHOLE { WAVE } else { 32 * WAVE };
        while !waiting.is_empty() && waste.affords(limit) > 0 {
            problem.step("solving the hardest faults", total - waiting.len(), total)?;
            let size = waste.affords(limit).min(most as u64) as usize;
            let wave = waiting.split_off(waiting.len().saturating_sub(size));
            let solve = |faults: &Vec<u32>| problem.solve_region(faults, &[], window, limit);
            let answers: Vec<_> =
                wave.par_iter().with_max_len(1).map(solve).collect::<Result<_>>()?;
            let answers = Vec::from_iter(answers.into_iter().flatten());
            let failures = answers.iter().filter(|it| matches!(it, Answer::GaveUp)).count();
            waste.spend(failures, limit);
            self.learn(wave.into_iter().flatten().zip(answers))?;
            let open = rustc_hash::FxHashSet::from_iter(&self.open);
            waiting.iter_mut().for_each(|faults| faults.retain(|fault| open.contains(fault)));
            waiting.retain(|faults| !faults.is_empty());
        }
        Ok(())
    }
}
