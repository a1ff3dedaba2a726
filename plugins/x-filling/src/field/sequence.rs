//! A walk through the controller that takes every `k` consecutive transitions `n` times.
//!
//! A place is a state with the last `k - 1` rows taken. The walk leaves by the row that is owed
//! most, and when nothing is owed there, goes the shortest way to a place where something is.

use kensa_plugin::model::fsm::{Fsm, StateId};
use kensa_plugin::model::symbolic::StatusSequence;
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

pub struct Walk {
    /// The row of the controller in each cycle.
    pub rows: Vec<usize>,
    /// The runs of `k` rows that can follow reset, and how many of them it takes too seldom.
    pub runs: usize,
    pub missed: usize,
}

struct Step {
    row: usize,
    to: usize,
    owed: usize,
}

fn too_long() -> Box<dyn std::error::Error> {
    format!(
        "the status sequence would pass the limit of {} cycles; lower `k` or `n`",
        StatusSequence::MAX_CYCLES
    )
    .into()
}

/// The steps out of each place. The first place is reset.
fn places(fsm: &Fsm, k: usize, n: usize) -> Result<(Vec<Vec<Step>>, Vec<StateId>)> {
    let mut exits = vec![Vec::new(); fsm.states.len()];
    fsm.transitions.iter().enumerate().for_each(|(row, it)| exits[it.from.index()].push(row));
    let (mut found, mut steps) = (vec![(fsm.reset, Vec::new())], Vec::new());
    let (mut numbers, mut owed_in_all) = (FxHashMap::from_iter([(found[0].clone(), 0)]), 0);
    while let Some((state, history)) = found.get(steps.len()).cloned() {
        let is_full = history.len() + 1 == k;
        let mut out = Vec::new();
        for &row in &exits[state.index()] {
            let history: Vec<usize> =
                history.iter().copied().chain([row]).skip(usize::from(is_full)).collect();
            let to = *numbers
                .entry((fsm.transitions[row].to.unwrap_or(fsm.reset), history))
                .or_insert_with_key(|place| {
                    found.push(place.clone());
                    found.len() - 1
                });
            out.push(Step { row, to, owed: if is_full { n } else { 0 } });
        }
        owed_in_all += out.iter().map(|step| step.owed).sum::<usize>();
        if owed_in_all.max(found.len() / 4) > StatusSequence::MAX_CYCLES {
            return Err(too_long());
        }
        steps.push(out);
    }
    Ok((steps, found.into_iter().map(|place| place.0).collect()))
}

/// The shortest way from one place to any that is `wanted`, as the exit to take at each.
fn way(steps: &[Vec<Step>], from: usize, wanted: impl Fn(usize) -> bool) -> Option<Vec<usize>> {
    let (mut queue, mut came) =
        (VecDeque::from([from]), FxHashMap::<usize, (usize, usize)>::default());
    while let Some(mut place) = queue.pop_front() {
        if wanted(place) {
            let mut exits = Vec::new();
            while place != from {
                let (before, exit) = came[&place];
                exits.push(exit);
                place = before;
            }
            exits.reverse();
            return Some(exits);
        }
        for (exit, step) in steps[place].iter().enumerate() {
            came.entry(step.to).or_insert_with(|| {
                queue.push_back(step.to);
                (place, exit)
            });
        }
    }
    None
}

/// The walk ends with a cycle in the reset state, where it can, so that its last results are seen.
pub fn cover(fsm: &Fsm, k: usize, n: usize) -> Result<Walk> {
    let (mut steps, states) = places(fsm, k, n)?;
    let runs = steps.iter().flatten().filter(|step| step.owed > 0).count();
    let (mut rows, mut place, mut ended) = (Vec::new(), 0, false);
    while !ended {
        let owes = |place: usize| steps[place].iter().any(|step| step.owed > 0);
        let exits = match way(&steps, place, owes) {
            Some(exits) if exits.is_empty() => {
                Vec::from_iter((0..steps[place].len()).max_by_key(|&exit| steps[place][exit].owed))
            }
            Some(exits) => exits,
            None => {
                ended = true;
                let home = way(&steps, place, |place| {
                    states[place] == fsm.reset && !steps[place].is_empty()
                });
                home.map_or(Vec::new(), |exits| [exits, vec![0]].concat())
            }
        };
        for exit in exits {
            let step = &mut steps[place][exit];
            step.owed = step.owed.saturating_sub(1);
            rows.push(step.row);
            place = step.to;
        }
        if rows.len() > StatusSequence::MAX_CYCLES {
            return Err(too_long());
        }
    }
    if rows.is_empty() {
        return Err("the controller has no row for its reset state; add one".into());
    }
    Ok(Walk { rows, runs, missed: steps.iter().flatten().filter(|step| step.owed > 0).count() })
}

impl Walk {
    /// The status that steers the controller this way. Lines that a row ignores are random.
    pub fn status(&self, fsm: &Fsm, mut rng: Rng) -> StatusSequence {
        let mut status = Vectors::new(fsm.inputs.len());
        for &row in &self.rows {
            status.push(
                fsm.transitions[row]
                    .input
                    .iter()
                    .map(|bit| bit.known().unwrap_or_else(|| rng.flip()).into()),
            );
        }
        StatusSequence { status }
    }
}
