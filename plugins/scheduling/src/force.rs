//! Force-directed scheduling and force-directed list scheduling.
//!
//! Paulin and Knight, "Force-Directed Scheduling for the Behavioral Synthesis of ASIC's", 1989.

use crate::list::{Outcome, by_rank};
use crate::problem::{Limits, Problem, Starts};
use kensa_plugin::model::datapath::Frames;
use std::collections::BTreeMap;

/// Forces that differ by less are equal.
const TIE: f64 = 1e-9;

/// An operation and a step for it.
pub type Assignment = (usize, u32);

/// The frames of a partial schedule, and the load that they put on each class of unit.
pub struct Field<'a> {
    pub problem: &'a Problem<'a>,
    pub frames: Frames,
    /// For each class and step, the expected number of busy units.
    pub distribution: Vec<Vec<f64>>,
    /// For each class and step, the summed load that an operation meets from each earlier start.
    sums: Vec<Vec<f64>>,
}

impl<'a> Field<'a> {
    pub fn new(problem: &'a Problem<'a>, frames: Frames) -> Self {
        let steps = frames.latest[problem.precedence.end()] as usize + 1;
        let (mut distribution, mut sums) = (Vec::new(), Vec::new());
        for class in 0..problem.classes.len() {
            let members = problem.operations().filter(|&at| problem.class_of[at] == Some(class));
            let cycles = members.clone().next().map_or(1, |at| problem.cycles[at] as usize);
            let load = expected_load(problem, &frames, members, steps);
            let mut sum = vec![0.0];
            for met in load.windows(cycles).map(|window| window.iter().sum::<f64>()) {
                sum.push(sum[sum.len() - 1] + met);
            }
            distribution.push(load);
            sums.push(sum);
        }
        Field { problem, frames, distribution, sums }
    }

    pub fn frame(&self, node: usize) -> (u32, u32) {
        (self.frames.earliest[node], self.frames.latest[node])
    }

    /// The frames that shrink when that of `at` becomes `frame`, its own first.
    pub fn narrowed(&self, at: usize, frame: (u32, u32)) -> Vec<(usize, (u32, u32))> {
        let precedence = &self.problem.precedence;
        let mut changed = vec![(at, frame)];
        // A node is only after `at` or only before it, so each moves at one end.
        for (edges, later) in [(&precedence.after, true), (&precedence.before, false)] {
            let mut open = vec![0];
            while let Some(from) = open.pop() {
                let (node, (first, last)) = changed[from];
                for &(next, lag) in &edges[node] {
                    let shrink = |(earliest, latest): (u32, u32)| match later {
                        true => (earliest.max(first + lag), latest),
                        false => (earliest, latest.min(last - lag)),
                    };
                    if shrink(self.frame(next)) == self.frame(next) {
                        continue;
                    }
                    let place = changed.iter().position(|it| it.0 == next).unwrap_or_else(|| {
                        changed.push((next, self.frame(next)));
                        changed.len() - 1
                    });
                    let old = changed[place].1;
                    changed[place].1 = shrink(old);
                    open.extend((shrink(old) != old).then_some(place));
                }
            }
        }
        changed
    }

    /// The self, predecessor and successor forces of narrowing a frame, with the paper's
    /// look-ahead of a third of the change.
    pub fn force(&self, at: usize, frame: (u32, u32)) -> f64 {
        let forces = self.narrowed(at, frame).into_iter().filter_map(|(node, new)| {
            let sums = &self.sums[(*self.problem.class_of.get(node)?)?];
            let pull = |(first, last): (u32, u32)| {
                let met = sums[last as usize + 1] - sums[first as usize];
                (met + f64::from(self.problem.cycles[node]) / 3.0) / f64::from(last - first + 1)
            };
            Some(pull(new) - pull(self.frame(node)))
        });
        forces.sum()
    }

    /// Every assignment of least force; none when all frames are single steps.
    fn weakest(&self) -> Vec<Assignment> {
        let (mut least, mut weakest) = (f64::INFINITY, Vec::new());
        for at in self.problem.operations() {
            let (first, last) = self.frame(at);
            for step in (first..=last).filter(|_| first < last) {
                let force = self.force(at, (step, step));
                if force < least - TIE {
                    (least, weakest) = (force, Vec::new());
                }
                weakest.extend((force < least + TIE).then_some((at, step)));
            }
        }
        weakest
    }
}

/// The distribution graph of one class. Of two exclusive branches only the heavier counts.
fn expected_load(
    problem: &Problem<'_>,
    frames: &Frames,
    members: impl Iterator<Item = usize>,
    steps: usize,
) -> Vec<f64> {
    let mut branches: BTreeMap<Vec<(u32, bool)>, Vec<f64>> = BTreeMap::new();
    for at in members {
        let guard =
            problem.behaviour.operations[at].guard.iter().map(|it| (it.variable.0, it.value));
        let load = branches.entry(guard.collect()).or_insert_with(|| vec![0.0; steps]);
        let (first, last) = (frames.earliest[at] as usize, frames.latest[at] as usize);
        for start in first..=last {
            let busy = &mut load[start..start + problem.cycles[at] as usize];
            busy.iter_mut().for_each(|it| *it += 1.0 / (last - first + 1) as f64);
        }
    }
    // The last key has no branch left inside it. A true branch waits for its false sibling.
    let mut waiting: BTreeMap<Vec<(u32, bool)>, Vec<f64>> = BTreeMap::new();
    while let Some((mut guard, mut load)) = branches.pop_last() {
        if let Some(other) = waiting.remove(&guard) {
            load.iter_mut().zip(other).for_each(|(load, other)| *load = load.max(other));
        }
        let Some((variable, value)) = guard.pop() else { return load };
        if value {
            guard.push((variable, false));
            branches.entry(guard.clone()).or_insert_with(|| vec![0.0; steps]);
            waiting.insert(guard, load);
        } else {
            let outer = branches.entry(guard).or_insert_with(|| vec![0.0; steps]);
            outer.iter_mut().zip(load).for_each(|(outer, load)| *outer += load);
        }
    }
    vec![0.0; steps]
}

/// Makes the assignment of least force until all are made. `choose` settles which among equals.
pub fn schedule(
    problem: &Problem<'_>,
    mut frames: Frames,
    mut choose: impl FnMut(&Field<'_>, &[Assignment]) -> Assignment,
) -> Vec<u32> {
    loop {
        let field = Field::new(problem, frames);
        let weakest = field.weakest();
        if weakest.is_empty() {
            return field.frames.earliest;
        }
        let (at, step) = choose(&field, &weakest);
        let narrowed = field.narrowed(at, (step, step));
        frames = field.frames;
        for (node, frame) in narrowed {
            (frames.earliest[node], frames.latest[node]) = frame;
        }
    }
}

/// List scheduling that defers the operations whose deferral has the least force, within the
/// shortest latency that is still possible.
pub fn under_limits(problem: &Problem<'_>, limits: &Limits, frames: &Frames) -> Outcome {
    by_rank(problem, limits, frames, |step, starts, ready| {
        if ready.len() < 2 {
            return;
        }
        let known: Starts =
            problem.operations().map(|at| starts[at].or(problem.fixed[at])).collect();
        let floors: Starts = known.iter().map(|start| start.or(Some(step))).collect();
        let Some(mut frames) = problem.precedence.frames(&known, problem.least_latency(&floors))
        else {
            return;
        };
        frames.earliest = problem.precedence.earliest(&floors);
        if frames.earliest.iter().zip(&frames.latest).any(|(first, last)| first > last) {
            return;
        }
        let field = Field::new(problem, frames);
        ready.sort_by_cached_key(|&at| match field.frame(at) {
            (first, last) if first < last => (-field.force(at, (first + 1, last)) / TIE) as i64,
            _ => i64::MIN,
        });
    })
}
