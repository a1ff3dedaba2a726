//! A behaviour to schedule, and the units that a partial schedule occupies.

use kensa_plugin::model::datapath::{
    Behaviour, Frames, Operator, Precedence, Schedule, Sharing, exclusive,
};

/// A step for each operation that has one yet.
pub type Starts = Vec<Option<u32>>;

/// For each class of unit, how many there may be.
pub type Limits = Vec<usize>;

pub struct Problem<'a> {
    pub behaviour: &'a Behaviour,
    pub cycles: Vec<u32>,
    pub precedence: Precedence,
    /// The steps that the designer fixed.
    pub fixed: Starts,
    /// The kinds of unit, each an operator and a width.
    pub classes: Vec<(Operator, u32)>,
    /// For each operation, its place in `classes`; none for a copy.
    pub class_of: Vec<Option<usize>>,
}

impl<'a> Problem<'a> {
    pub fn new(behaviour: &'a Behaviour, cycles: impl Fn(Operator) -> u32) -> Self {
        let operations = &behaviour.operations;
        let cycles: Vec<u32> = operations.iter().map(|it| cycles(it.operator)).collect();
        let mut classes: Vec<_> = operations.iter().filter_map(|it| it.class()).collect();
        classes.sort_unstable();
        classes.dedup();
        Problem {
            behaviour,
            precedence: Precedence::new(behaviour, &cycles),
            cycles,
            fixed: operations.iter().map(|it| it.fixed_step).collect(),
            class_of: operations
                .iter()
                .map(|it| classes.binary_search(&it.class()?).ok())
                .collect(),
            classes,
        }
    }

    pub fn operations(&self) -> std::ops::Range<usize> {
        0..self.cycles.len()
    }

    /// The length of the critical path, given these starts.
    pub fn least_latency(&self, starts: &Starts) -> u32 {
        self.precedence.earliest(starts)[self.precedence.end()] - 1
    }

    /// The frames of the designer's problem within `latency`.
    pub fn frames(&self, latency: u32) -> Result<Frames, String> {
        self.precedence.frames(&self.fixed, latency).ok_or_else(|| {
            let earliest = self.precedence.earliest(&self.fixed);
            match self.operations().find(|&at| self.fixed[at].is_some_and(|it| it < earliest[at])) {
                Some(at) => format!(
                    "`{}` is fixed too early: what it waits for allows step {} at the earliest",
                    self.behaviour.operations[at].name, earliest[at]
                ),
                None => format!(
                    "the critical path takes {} steps; raise `latency`",
                    self.least_latency(&self.fixed)
                ),
            }
        })
    }

    pub fn schedule(&self, starts: &[u32]) -> Schedule {
        Schedule::new(starts[self.operations()].to_vec(), self.cycles.clone())
    }

    /// The units of each class that the left-edge algorithm needs for `schedule`.
    pub fn units(&self, schedule: &Schedule) -> Limits {
        let mut units = vec![0; self.classes.len()];
        let groups = Sharing::units(self.behaviour, schedule).left_edge();
        groups.iter().filter_map(|group| self.class_of[group[0]]).for_each(|it| units[it] += 1);
        units
    }
}

/// The units in use in each step.
pub struct Occupancy<'a> {
    problem: &'a Problem<'a>,
    limits: &'a Limits,
    /// For each class and step, the groups of exclusive operations that start there, a unit each.
    starting: Vec<Vec<Vec<Vec<usize>>>>,
}

impl<'a> Occupancy<'a> {
    /// With the fixed operations in place; or else the class that they overfill.
    pub fn new(problem: &'a Problem<'a>, limits: &'a Limits) -> Result<Self, usize> {
        let mut occupancy = Occupancy { problem, limits, starting: vec![Vec::new(); limits.len()] };
        for at in problem.operations() {
            if problem.fixed[at].is_some_and(|step| !occupancy.take(at, step)) {
                return Err(problem.class_of[at].unwrap_or_default());
            }
        }
        Ok(occupancy)
    }

    /// Gives the operation a unit from `step` on, if there is one.
    pub fn take(&mut self, at: usize, step: u32) -> bool {
        let Some(class) = self.problem.class_of[at] else { return true };
        let (step, cycles) = (step as usize, self.problem.cycles[at] as usize);
        let starting = &mut self.starting[class];
        starting.resize(starting.len().max(step + cycles), Vec::new());
        let guard = |at: usize| &self.problem.behaviour.operations[at].guard;
        let shares =
            |group: &&mut Vec<usize>| group.iter().all(|&it| exclusive(guard(it), guard(at)));
        if let Some(group) = starting[step].iter_mut().find(shares) {
            group.push(at);
            return true;
        }
        let busy = |step: usize| {
            starting[(step + 1).saturating_sub(cycles)..=step].iter().map(Vec::len).sum::<usize>()
        };
        let free = (step..step + cycles).all(|step| busy(step) < self.limits[class]);
        starting[step].extend(free.then(|| vec![at]));
        free
    }
}
