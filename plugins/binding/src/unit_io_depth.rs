//! Binding by merging, so that each input and output of each unit comes near a port.
//!
//! Sato, Masuda, Nishimaki, Hosokawa and Fujiwara, "A Binding Method to Reduce Sequential Depth
//! for Inputs and Outputs of Operational Units", section 4.

use crate::exchange::Merger;
use crate::problem::{Allowance, Problem};
use kensa_plugin::model::datapath::{Binding, Depths, Groups, Operand, Structure};
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The depth of an input that only constants reach.
pub const INFINITE: u32 = 1 << 20;
const OUTPUT: usize = 2;

/// A unit's left input, right input and output depths.
pub type Profile = [u32; 3];

pub struct Binder<'a> {
    problem: &'a Problem<'a>,
    swapped: Vec<bool>,
    pub units: Merger<'a>,
    pub registers: Merger<'a>,
    allowance: Allowance,
}

pub fn bind(problem: &Problem<'_>) -> Binding {
    let mut binder = Binder::new(problem);
    binder.share_units();
    let mut hopeless = BTreeSet::new();
    while binder.share_a_register(&mut hopeless) {}
    binder.binding(&binder.units.groups, &binder.registers.groups)
}

/// Step 2: within each class of unit, as many constants on the left as on the right.
fn balance_constants(problem: &Problem<'_>) -> Vec<bool> {
    let operations = &problem.behaviour.operations;
    let mut swapped = vec![false; operations.len()];
    for class in BTreeSet::from_iter(
        operations.iter().filter(|it| it.operator.commutes()).map(|it| it.class()),
    ) {
        let mut sides = [Vec::new(), Vec::new()];
        for at in problem.units.items().into_iter().filter(|&at| operations[at].class() == class) {
            match operations[at].operands[..] {
                [Operand::Constant(_), Operand::Variable(_)] => sides[0].push(at),
                [Operand::Variable(_), Operand::Constant(_)] => sides[1].push(at),
                _ => {}
            }
        }
        sides.sort_by_key(Vec::len);
        let surplus = (sides[1].len() - sides[0].len()) / 2;
        // Taken from the early steps, they can pair up with those of the late ones.
        sides[1].iter().take(surplus).for_each(|&at| swapped[at] = true);
    }
    swapped
}

impl<'a> Binder<'a> {
    /// A unit for each operation and a register for each variable.
    pub fn new(problem: &'a Problem<'a>) -> Self {
        let (units, registers) = (Merger::new(&problem.units), Merger::new(&problem.registers));
        Binder {
            problem,
            swapped: balance_constants(problem),
            units,
            registers,
            allowance: Allowance::default(),
        }
    }

    fn binding(&self, units: &Groups, registers: &Groups) -> Binding {
        let mut binding = self.problem.binding(units, registers);
        binding.swapped.clone_from(&self.swapped);
        binding
    }

    /// The datapath as merged so far, its depths, and the profile of each unit.
    pub fn analyse(&self) -> (Structure, Depths, Vec<Profile>) {
        let binding = self.binding(&self.units.clusters, &self.registers.clusters);
        let structure = Structure::of_binding(self.problem.behaviour, &binding);
        let depths = structure.depths();
        let profile = |node: usize| {
            let input = |side: usize| {
                structure.inputs[node].get(side).map_or(Some(0), |&it| depths.input(it))
            };
            [input(0), input(1), depths.output(node)].map(|depth| depth.unwrap_or(INFINITE))
        };
        let profiles = (self.registers.clusters.len()..)
            .take(self.units.clusters.len())
            .map(profile)
            .collect();
        (structure, depths, profiles)
    }

    /// Step 3: the unit with the worst depth takes the partner that leaves the best profile, and
    /// among equals the one with the fewest operations.
    pub fn share_units(&mut self) {
        let mut profiles = self.analyse().2;
        let mut finished = vec![false; profiles.len()];
        let urgency =
            |it: Profile| (it.into_iter().max(), it[0].max(it[1]), it.iter().sum::<u32>());
        let merged = |a: Profile, b: Profile| [0, 1, 2].map(|at| a[at].min(b[at]));
        while let Some(worst) = (0..profiles.len())
            .filter(|&it| !finished[it])
            .min_by_key(|&it| Reverse(urgency(profiles[it])))
        {
            let mut partners: Vec<usize> =
                (0..profiles.len()).filter(|&it| self.units.compatible(worst, it)).collect();
            partners.sort_by_key(|&it| {
                let left = merged(profiles[worst], profiles[it]);
                let constants =
                    |profile: Profile| profile.iter().filter(|&&depth| depth == INFINITE).count();
                (
                    constants(left),
                    Reverse(constants(profiles[it])),
                    urgency(left),
                    self.units.clusters[it].len(),
                )
            });
            let affordable = |_: &usize| self.allowance.spend(self.problem.size() / 8);
            match partners
                .into_iter()
                .take_while(affordable)
                .find(|&it| self.units.merge(worst, it))
            {
                Some(partner) => {
                    profiles[worst.min(partner)] = merged(profiles[worst], profiles[partner]);
                    finished[worst.min(partner)] = false;
                    profiles.remove(worst.max(partner));
                    finished.remove(worst.max(partner));
                }
                None => finished[worst] = true,
            }
        }
        self.units.clusters.clone_from(&self.units.groups);
    }

    /// How many other registers this one could still share with.
    pub fn shareable(&self, register: usize) -> usize {
        self.allowance.spend(self.problem.size() / 16);
        (0..self.registers.clusters.len())
            .filter(|&it| self.registers.compatible(register, it))
            .count()
    }

    /// Step 1 of register binding, for the deepest input or output of a unit that is not known to
    /// be `hopeless`. False when there is none.
    pub fn share_a_register(&mut self, hopeless: &mut BTreeSet<(usize, usize)>) -> bool {
        let (structure, depths, profiles) = self.analyse();
        let count = self.registers.clusters.len();
        let sides = (0..profiles.len()).flat_map(|unit| [0, 1, OUTPUT].map(|side| (unit, side)));
        let deep = sides
            .filter(|it| (1..INFINITE).contains(&profiles[it.0][it.1]) && !hopeless.contains(it));
        let deepest =
            deep.min_by_key(|&(unit, side)| (Reverse(profiles[unit][side]), side == OUTPUT));
        let Some((unit, side)) = deepest.filter(|_| self.allowance.spend(self.problem.size()))
        else {
            return false;
        };
        let mut own: Vec<usize> = match side {
            OUTPUT => {
                (0..count).filter(|&it| structure.inputs[it].contains(&(count + unit))).collect()
            }
            _ => structure.inputs[structure.inputs[count + unit][side]].clone(),
        };
        own.sort_by_cached_key(|&it| (self.shareable(it), it));
        let depth = |it: usize| if side == OUTPUT { depths.output(it) } else { depths.input(it) };
        for register in own {
            let nearer = |&it: &usize| depth(it).is_some_and(|depth| depth < profiles[unit][side]);
            let mut partners: Vec<usize> = (0..count)
                .filter(nearer)
                .filter(|&it| self.registers.compatible(register, it))
                .collect();
            partners.sort_by_cached_key(|&it| (depth(it), self.shareable(it)));
            if partners.into_iter().any(|it| self.registers.merge(register, it)) {
                return true;
            }
        }
        hopeless.insert((unit, side))
    }
}
