//! Rebuilds one pattern around its essential faults, with as many of other patterns' as fit.

use super::cover::Cover;
use super::problem::{Inputs, Problem};
use super::search::{Attempt, Builder, Recipe, Tactic};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// A way to detect each of some faults.
pub type Recipes = FxHashMap<u32, Recipe>;

pub struct Rebuilder<'p, 'a, 'b> {
    pub problem: &'p Problem<'a>,
    pub builder: &'p mut Builder<'b>,
    pub cover: &'p Cover,
    pub weights: &'p [u32],
    pub recipes: &'p Recipes,
    /// Conflicts for each fault that the pattern tries to take on.
    pub conflicts: u32,
}

impl Rebuilder<'_, '_, '_> {
    /// The faults, heaviest first and otherwise at random.
    fn by_weight(&mut self, faults: &[u32]) -> Vec<u32> {
        let mut faults = faults.to_vec();
        self.builder.rng.shuffle(&mut faults);
        faults.sort_by_key(|&fault| Reverse(self.weights[fault as usize]));
        faults
    }

    fn add(&mut self, fault: u32, tactic: Tactic) -> bool {
        self.builder.add(&self.problem.targets[fault as usize], tactic) == Attempt::Added
    }

    /// The new inputs of pattern `group[lane]`, unless they are the old. All of `group` are being rebuilt.
    pub fn rebuild(
        &mut self,
        group: &[usize],
        lane: usize,
        duties: &[u32],
        homeless: &[u32],
    ) -> Option<Inputs> {
        let cover = self.cover;
        let old = cover.patterns[group[lane]].as_ref()?;
        let (essentials, homeless) = (self.by_weight(duties), self.by_weight(homeless));
        let tactic = Tactic::packing(self.conflicts);
        let before = self.builder.work();
        let intruder = homeless.get(self.builder.rng.below(homeless.len()));
        if !intruder.is_some_and(|&intruder| self.force(old, intruder, &essentials)) {
            self.builder.start(old);
            essentials.iter().for_each(|&fault| _ = self.add(fault, Tactic::KEEP));
        }
        homeless.iter().for_each(|&fault| _ = self.add(fault, tactic));

        // A fault that two patterns detect binds neither. Empty the weakest, or else loosen any.
        let mut donors: Vec<usize> = cover.alive().filter(|other| !group.contains(other)).collect();
        self.builder.rng.shuffle(&mut donors);
        let mut allowance = self.builder.work() - before + 1000;
        if homeless.is_empty() {
            donors.sort_by_key(|&donor| cover.essential_counts[donor]);
        } else {
            allowance /= 3;
        }
        let offered = || donors.iter().flat_map(|&donor| cover.essentials(donor));
        if !self.recipes.is_empty() {
            self.follow_recipes(offered(), allowance);
        }
        let limit = self.builder.work() + allowance;
        for fault in offered().skip(lane).step_by(group.len()) {
            self.add(fault, tactic);
            if self.builder.work() > limit {
                break;
            }
        }
        Some(self.problem.echo(self.builder.inputs())).filter(|inputs| inputs != old)
    }

    /// Takes on the faults whose recipes fit at a glance, which costs little for those that do not.
    fn follow_recipes(&mut self, faults: impl Iterator<Item = u32>, allowance: u64) {
        let limit = self.builder.work() + allowance;
        for (fault, recipe) in faults.filter_map(|it| Some((it, self.recipes.get(&it)?))) {
            if self.builder.may_follow(recipe) {
                self.builder.follow(&self.problem.targets[fault as usize], recipe, self.conflicts);
            }
            if self.builder.work() > limit {
                break;
            }
        }
    }

    /// Starts a pattern with `intruder`, and then what still fits of its old faults; `false` as
    /// soon as those lost outweigh it.
    fn force(&mut self, old: &Inputs, intruder: u32, essentials: &[u32]) -> bool {
        self.builder.start(old);
        let keep = Tactic { conflicts: self.conflicts.max(Tactic::KEEP.conflicts), ..Tactic::KEEP };
        let mut margin = i64::from(self.weights[intruder as usize]);
        self.add(intruder, Tactic::packing(Tactic::THOROUGH))
            && essentials.iter().all(|&fault| {
                margin -=
                    if self.add(fault, keep) { 0 } else { i64::from(self.weights[fault as usize]) };
                margin >= 0
            })
    }
}
