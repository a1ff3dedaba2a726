//! Which operations may share a unit, and which variables a register: lifetimes, compatibility
//! and the left-edge algorithm (Kurdahi and Parker, "REAL", DAC 1987).

use super::{Behaviour, Condition, Operator, Schedule, Timeline, exclusive};

/// The claim of one operation on a unit, or of one variable on a register.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span {
    /// The unit's operator, or [`Operator::Copy`] for a register; and the width.
    pub class: (Operator, u32),
    /// An operation's first step, or the step at whose end a variable is first written.
    pub from: u32,
    /// The step after an operation's last, or the last step in which a variable is needed.
    pub to: u32,
    /// The branch to which the claim is confined.
    pub guard: Vec<Condition>,
    /// The name of the unit or register that the designer chose.
    pub fixed: Option<String>,
    /// Whether it is the variable of an input.
    pub is_input: bool,
}

/// A partition of items, a group for each unit or register.
pub type Groups = Vec<Vec<usize>>;

/// A compatibility graph. Its items are operations or variables, by index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sharing {
    /// For each item, its claim; none for a copy, or for a variable that nothing touches.
    pub spans: Vec<Option<Span>>,
}

impl Sharing {
    /// The claims of the operations on units.
    pub fn units(behaviour: &Behaviour, schedule: &Schedule) -> Self {
        let spans = behaviour.operations.iter().enumerate().map(|(at, operation)| {
            Some(Span {
                class: operation.class()?,
                from: schedule.starts[at],
                to: schedule.finish(at) + 1,
                guard: operation.guard.clone(),
                fixed: operation.fixed_unit.clone(),
                is_input: false,
            })
        });
        Sharing { spans: spans.collect() }
    }

    /// The lifetimes of the variables.
    pub fn registers(behaviour: &Behaviour, schedule: &Schedule) -> Self {
        let timeline = schedule.timeline(behaviour);
        let mut spans: Vec<Option<Span>> = vec![None; behaviour.variables.len()];
        let mut touch = |at: usize, first: u32, to: u32, guard: &[Condition]| {
            let variable = &behaviour.variables[at];
            let span = spans[at].get_or_insert_with(|| Span {
                class: (Operator::Copy, variable.width),
                from: first,
                to,
                guard: guard.to_vec(),
                fixed: variable.fixed_register.clone(),
                is_input: false,
            });
            (span.from, span.to) = (span.from.min(first), span.to.max(to));
            span.guard.truncate(span.guard.iter().zip(guard).take_while(|(a, b)| a == b).count());
        };
        for (at, operation) in behaviour.operations.iter().enumerate() {
            let (start, finish) = (schedule.starts[at], schedule.finish(at));
            operation.reads().for_each(|it| touch(it.index(), start - 1, finish, &operation.guard));
            touch(operation.result.index(), finish, finish + 1, &operation.guard);
        }
        for (it, &step) in behaviour.loops.iter().zip(&timeline.decisions) {
            it.condition.iter().for_each(|flag| touch(flag.variable.index(), step - 1, step, &[]));
        }
        for port in &behaviour.outputs {
            touch(port.variable.index(), timeline.latency, timeline.latency + 1, &[]);
        }
        let mut sharing = Sharing { spans };
        sharing.place_inputs(behaviour, schedule, &timeline);
        for span in sharing.spans.iter_mut().flatten() {
            // What enters a loop alive must survive every turn of it.
            for steps in &timeline.loops {
                if span.from < *steps.start() && span.to >= *steps.start() {
                    span.to = span.to.max(steps.end() + 1);
                }
            }
        }
        sharing
    }

    /// An input is taken once, in a step outside every loop, before anything touches its variable.
    fn place_inputs(&mut self, behaviour: &Behaviour, schedule: &Schedule, timeline: &Timeline) {
        let mut first_write = vec![u32::MAX; self.spans.len()];
        for (at, operation) in behaviour.operations.iter().enumerate() {
            let first = &mut first_write[operation.result.index()];
            *first = schedule.finish(at).min(*first);
        }
        for at in behaviour.inputs.iter().map(|port| port.variable.index()) {
            let Some(span) = &mut self.spans[at] else { continue };
            span.guard.clear();
            span.is_input = true;
            span.from = if schedule.inputs_first { 0 } else { span.from.min(first_write[at] - 1) };
            for steps in timeline.loops.iter().rev() {
                if steps.contains(&span.from) {
                    span.from = steps.start() - 1;
                }
            }
        }
    }

    /// The claim of an item that has one.
    pub fn span(&self, item: usize) -> &Span {
        self.spans[item].as_ref().expect("an item with a claim")
    }

    /// The items with a claim, by their left edge; results come before inputs of the same step.
    pub fn items(&self) -> Vec<usize> {
        let mut items: Vec<usize> =
            (0..self.spans.len()).filter(|&item| self.spans[item].is_some()).collect();
        items.sort_by_key(|&item| (self.span(item).from, self.span(item).is_input));
        items
    }

    /// Whether two different items may share.
    pub fn compatible(&self, a: usize, b: usize) -> bool {
        let (a, b) = (self.span(a), self.span(b));
        // Exclusive operations share only in lockstep, which keeps first fit optimal.
        let may_overlap = || a.class.0 == Operator::Copy || (a.from, a.to) == (b.from, b.to);
        a.class == b.class
            && (a.to <= b.from || b.to <= a.from || exclusive(&a.guard, &b.guard) && may_overlap())
            && (a.fixed.is_none() || b.fixed.is_none() || a.fixed == b.fixed)
    }

    /// Whether `item` may share with every other member of `group`.
    pub fn fits(&self, item: usize, group: &[usize]) -> bool {
        group.iter().rev().all(|&member| member == item || self.compatible(item, member))
    }

    /// The groups that the designer fixed, and the other items by their left edge.
    pub fn fixed_and_free(&self) -> (Groups, Vec<usize>) {
        let (fixed, free): (Vec<usize>, Vec<usize>) =
            self.items().into_iter().partition(|&item| self.span(item).fixed.is_some());
        let mut groups = Groups::new();
        for item in fixed {
            match groups.iter_mut().find(|it| self.span(it[0]).fixed == self.span(item).fixed) {
                Some(group) => group.push(item),
                None => groups.push(vec![item]),
            }
        }
        (groups, free)
    }

    /// Puts each item, from the earliest on, in the first group that has room.
    pub fn left_edge(&self) -> Groups {
        let (mut groups, free) = self.fixed_and_free();
        for item in free {
            match groups.iter_mut().find(|group| self.fits(item, group)) {
                Some(group) => group.push(item),
                None => groups.push(vec![item]),
            }
        }
        groups
    }

    /// Checks that `groups` share only what may be shared, and as the designer fixed it.
    pub fn check<'a>(
        &self,
        groups: &Groups,
        resource: &str,
        name: impl Fn(usize) -> &'a str,
    ) -> Result<(), String> {
        let mut homes = rustc_hash::FxHashMap::default();
        for (home, group) in groups.iter().enumerate() {
            for (at, &item) in group.iter().enumerate() {
                if let Some(&other) = group[..at].iter().find(|&&it| !self.compatible(item, it)) {
                    return Err(format!(
                        "`{}` and `{}` cannot share a {resource}: they overlap in time, or differ \
                         in kind, width or fixed {resource}",
                        name(other),
                        name(item)
                    ));
                }
                if let Some(fixed) = &self.span(item).fixed
                    && *homes.entry(fixed).or_insert(home) != home
                {
                    return Err(format!("`{}` is not in its {resource} `{fixed}`", name(item)));
                }
            }
        }
        Ok(())
    }
}
