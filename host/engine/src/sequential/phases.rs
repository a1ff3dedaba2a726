//! The states that the good machine can reach, abstracted to a few phases, and the faults that
//! provably never reach an output from them.
//!
//! A phase is one value of the control flip-flops, with what is known of the others in it. Proofs
//! start both machines in the reset state with 0 for what is unknown: a test must work from every
//! state that the start allows, so showing that it fails from one is enough.

use super::machine::{Machine, Site};
use super::simulate::{Lanes, Rails, blank, in_lane, outside, rails, read, settle};
use crate::{Control, Result};
use kensa_model::Logic;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const MAX_PHASES: usize = 2048;

pub(super) struct Phases {
    /// For each phase, the flip-flops; `X` where they can be either. The first holds the start.
    pub states: Vec<Vec<Logic>>,
    successors: Vec<Vec<usize>>,
    /// The number of states of the controller, or 1.
    pub period: usize,
}

impl Phases {
    /// The finest phases that are not too many.
    pub fn new(machine: &Machine, control: &Control) -> Result<Self> {
        let [own, status] = &machine.control;
        for flops in [[&own[..], status].concat(), own.clone(), Vec::new()] {
            if let Some(mut phases) = Self::explore(machine, &flops, control)? {
                let key = |state: &Vec<Logic>| Vec::from_iter(own.iter().map(|&at| state[at]));
                phases.period = BTreeSet::from_iter(phases.states.iter().map(key)).len();
                return Ok(phases);
            }
        }
        unreachable!("without control flip-flops there is one phase")
    }

    fn explore(machine: &Machine, flops: &[usize], control: &Control) -> Result<Option<Self>> {
        let key = |state: &[Logic]| Vec::from_iter(flops.iter().map(|&at| state[at]));
        let start: Vec<Logic> = machine.start.iter().map(|&it| (it == Logic::One).into()).collect();
        let mut known = FxHashMap::from_iter([(key(&start), 0)]);
        let mut phases = Phases { states: vec![start], successors: vec![Vec::new()], period: 1 };
        let (mut open, mut values) = (BTreeSet::from([0]), blank(machine));
        while let Some(phase) = open.pop_first() {
            control.check()?;
            let held = values[machine.first_state()..].iter_mut().zip(&phases.states[phase]);
            held.for_each(|(node, &value)| *node = rails(value));
            settle(machine, &[], &mut values);
            let mut next: Vec<Logic> =
                machine.next.iter().map(|&it| in_lane(read(&values, it), 0)).collect();
            let free: Vec<usize> =
                flops.iter().copied().filter(|&at| next[at] == Logic::X).collect();
            if free.len() > 6 || phases.states.len() > MAX_PHASES {
                return Ok(None);
            }
            phases.successors[phase].clear();
            for choice in 0..1 << free.len() {
                (0..).zip(&free).for_each(|(bit, &at)| next[at] = (choice >> bit & 1 == 1).into());
                let target = *known.entry(key(&next)).or_insert_with(|| {
                    open.insert(phases.states.len());
                    phases.states.push(next.clone());
                    phases.successors.push(Vec::new());
                    phases.states.len() - 1
                });
                for (held, &new) in phases.states[target].iter_mut().zip(&next) {
                    if *held != new && std::mem::replace(held, Logic::X) != Logic::X {
                        open.insert(target);
                    }
                }
                phases.successors[phase].push(target);
            }
        }
        Ok(Some(phases))
    }

    /// Those of `faults`, positions in `sites`, whose effects are blocked or overwritten in every
    /// phase before they reach an output.
    pub fn invisible(
        &self,
        machine: &Machine,
        sites: &[Site],
        faults: &[usize],
        control: &Control,
    ) -> Result<Vec<usize>> {
        outside(sites, faults, |group| self.visible(machine, group, control))
    }

    /// The least fixed point of the flip-flops that may differ from the good machine's in each
    /// phase; it gives the lanes in which an output may.
    fn visible(&self, machine: &Machine, sites: &[Site], control: &Control) -> Result<Lanes> {
        let mut tainted = vec![vec![Lanes::NONE; machine.start.len()]; self.states.len()];
        let (mut values, mut differs) = (blank(machine), vec![Lanes::NONE; machine.nodes()]);
        let (mut open, mut visible) = (BTreeSet::from_iter(0..self.states.len()), Lanes::NONE);
        let mut phase = 0;
        // Sweeping round the phases follows the machine's own order.
        while let Some(&next) = open.range(phase..).next().or(open.first()) {
            control.check()?;
            phase = next;
            open.remove(&phase);
            for (at, node) in (machine.first_state()..machine.first_step()).enumerate() {
                differs[node] = tainted[phase][at];
                values[node] = rails(self.states[phase][at]).map(|it| it.without(differs[node]));
            }
            settle(machine, sites, &mut values);
            spread(machine, sites, &values, &mut differs);
            visible =
                machine.observed.iter().fold(visible, |sum, &it| sum.or(differs[it as usize / 2]));
            for &target in &self.successors[phase] {
                for (held, &literal) in tainted[target].iter_mut().zip(&machine.next) {
                    let new = differs[literal as usize / 2].without(visible).without(*held);
                    if new != Lanes::NONE {
                        *held = held.or(new);
                        open.insert(target);
                    }
                }
            }
        }
        Ok(visible)
    }
}

/// A node may differ where an operand may or a fault acts, unless it has the good machine's known
/// value.
fn spread(machine: &Machine, sites: &[Site], values: &[Rails], differs: &mut [Lanes]) {
    let mut sites = (1..).zip(sites).peekable();
    for (at, step) in machine.steps.iter().enumerate() {
        let [a, b] = step.operands.map(|literal| differs[literal as usize / 2]);
        let (mut lanes, node) = (a.or(b), machine.first_step() + at);
        while let Some((lane, site)) = sites.next_if(|it| it.1.step as usize == at) {
            let operand = step.operands.get(site.place as usize);
            let good = operand.map(|&it| in_lane(read(values, it), 0));
            // An operand that is stuck at its good value passes on no difference of its own.
            match good == Some(site.value.into()) {
                true => lanes.put(lane, [b, a][site.place as usize].get(lane)),
                false => lanes.put(lane, true),
            }
        }
        let [one, zero] = values[node];
        let agreed = one.and(Lanes::splat(one.get(0))).or(zero.and(Lanes::splat(zero.get(0))));
        differs[node] = lanes.without(agreed);
    }
}
