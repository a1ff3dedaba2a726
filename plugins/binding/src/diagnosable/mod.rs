//! Binds registers so that many of them observe each unit, and many dummy operations fit.
//!
//! Kubokura, Hosokawa, Yamazaki and Yoshimura, "A register binding algorithm for diagnosability
//! based on dummy operations". Their rule that the results of one unit never share a register is
//! met exactly when each result adds an observing register, so the most observing registers is also
//! the nearest that a binding can come to the rule.

mod merit;
#[cfg(test)]
mod tests;

use crate::exchange::{exchange, untied};
use crate::problem::Problem;
use kensa_plugin::model::datapath::{Binding, Groups, Sharing};
use kensa_plugin::prelude::*;
use merit::{Judge, Merit};

/// The most variables for which the exact search is tried.
const EXACT_VARIABLES: usize = 40;
/// The work of each of the two searches, in variables looked at.
const WORK: usize = 20_000_000;

struct Search<'a> {
    sharing: &'a Sharing,
    judge: &'a Judge,
    left_edge: Groups,
    best: (Merit, Groups),
    work: usize,
}

impl<'a> Search<'a> {
    fn new(sharing: &'a Sharing, judge: &'a Judge) -> Self {
        let left_edge = sharing.left_edge();
        let best = (judge.merit(&left_edge), left_edge.clone());
        Search { sharing, judge, left_edge, best, work: WORK }
    }

    fn offer(&mut self, groups: &Groups) -> Merit {
        let merit = self.judge.merit(groups);
        if merit > self.best.0 {
            self.best = (merit, groups.clone());
        }
        merit
    }

    /// Late-acceptance hill climbing over exchanges, none of which adds a register.
    fn wander(&mut self) {
        let (items, mut rng) = (self.sharing.items(), Rng::new(1));
        let (mut merit, mut groups) = self.best.clone();
        let mut history = [merit; 32];
        for turn in 0..(WORK / 4 / items.len().max(1)).min(400 * items.len()) {
            let wish = (items[rng.below(items.len())], rng.below(groups.len()));
            let Some(trial) = exchange(self.sharing, &groups, wish, untied) else { continue };
            let found = self.offer(&trial);
            if found >= merit.min(history[turn % 32]) {
                (merit, groups) = (found, trial);
            }
            history[turn % 32] = merit;
        }
    }

    /// Tries every home for the first of `free`; false if the work ran out.
    fn branch(&mut self, groups: &mut Groups, free: &[usize]) -> bool {
        let Some(left) = self.work.checked_sub(self.sharing.spans.len()) else { return false };
        self.work = left;
        let Some((&item, rest)) = free.split_first() else {
            self.offer(groups);
            return true;
        };
        if self.judge.ceiling(groups, free) <= self.best.0 {
            return true;
        }
        let sharing = self.sharing;
        let alike = |groups: &Groups| {
            groups.iter().filter(|it| sharing.span(it[0]).class == sharing.span(item).class).count()
        };
        let may_open = alike(groups) < alike(&self.left_edge);
        for home in 0..groups.len() {
            if sharing.fits(item, &groups[home]) {
                groups[home].push(item);
                let finished = self.branch(groups, rest);
                groups[home].pop();
                if !finished {
                    return false;
                }
            }
        }
        groups.push(vec![item]);
        let finished = !may_open || self.branch(groups, rest);
        groups.pop();
        finished
    }

    /// Whether the best binding found is proved to be the best there is.
    fn run(&mut self) -> bool {
        self.wander();
        let (mut fixed, free) = self.sharing.fixed_and_free();
        free.len() <= EXACT_VARIABLES && self.branch(&mut fixed, &free)
    }
}

/// The binding, with the units of left edge, and what it achieves.
pub fn bind(problem: &Problem<'_>) -> (Binding, Report) {
    let units = problem.units.left_edge();
    let judge = Judge::new(problem, &units);
    let mut search = Search::new(&problem.registers, &judge);
    let before = search.best.0;
    let optimal = search.run();
    let (after, registers) = search.best;
    let shared = judge.results(&problem.registers.items()) - after.observers;
    if shared > 0 && cfg!(target_arch = "wasm32") {
        let verdict = if optimal {
            "no binding with so few registers has fewer"
        } else {
            "the search found none with fewer"
        };
        kensa_plugin::note(&format!(
            "{shared} results share a register with another of the same unit; {verdict}"
        ));
    }
    let report = Report::new()
        .metric("observing_registers_before", before.observers)
        .metric("observing_registers", after.observers)
        .metric("dummy_slots_before", before.slots)
        .metric("dummy_slots", after.slots)
        .metric("shared_results", shared)
        .metric("optimal", optimal);
    (problem.binding(&units, &registers), report)
}
