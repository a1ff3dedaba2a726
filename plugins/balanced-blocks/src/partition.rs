//! Divides the modules into blocks, which may overlap: simply, then for fewer holds, then for
//! shorter plans.

use crate::block::{Block, Cycle};
use crate::estimate::{Features, Formula};
use crate::plan::{Plan, Planner};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::rc::Rc;

/// Steps of planning and comparing after which a search keeps what it has.
const WORK: u64 = 6_000_000;

/// For each block, its modules in rising order.
pub type Partition = Vec<Vec<usize>>;

pub struct Planned {
    pub block: Block,
    pub plan: Plan,
    pub features: Features,
}

#[derive(Clone, Copy)]
pub struct Score {
    pub holds: usize,
    pub links: usize,
    /// Estimated patterns times plan length, over all blocks.
    pub time: u64,
}

pub struct Partitioner<'a> {
    pub planner: &'a Planner<'a>,
    pub formula: Formula,
    pub max_holds: usize,
    pub max_depth: Cycle,
    /// Every set of modules tried so far.
    pub tried: BTreeMap<Vec<usize>, Option<Rc<Planned>>>,
}

impl Partitioner<'_> {
    fn block(&self, members: &[usize]) -> Option<Block> {
        let (work, modules) = (&self.planner.work, self.planner.modules);
        work.set(work.get() + (members.len() + modules.edges.len() / 4) as u64);
        Block::new(modules, members).filter(|it| it.depth() <= self.max_depth)
    }

    /// `None` unless the modules form a block within the depth limit, and it has a plan.
    pub fn planned(&mut self, members: &[usize]) -> Option<Rc<Planned>> {
        if !self.tried.contains_key(members) {
            let made = self.block(members).and_then(|block| {
                let features = Features::of(self.planner.modules, &block);
                Some(Rc::new(Planned { plan: self.planner.plan(&block)?, block, features }))
            });
            self.tried.insert(members.to_vec(), made);
        }
        self.tried[members].clone()
    }

    pub fn score(&mut self, partition: &[Vec<usize>]) -> Option<Score> {
        self.planner.work.set(self.planner.work.get() + partition.len() as u64);
        let blocks = partition.iter().map(|it| self.planned(it)).collect::<Option<Vec<_>>>()?;
        Some(Score {
            holds: BTreeSet::from_iter(blocks.iter().flat_map(|it| &it.plan.holds)).len(),
            links: BTreeSet::from_iter(blocks.iter().flat_map(|it| &it.plan.links)).len(),
            time: blocks
                .iter()
                .map(|it| self.formula.patterns(it.features) * it.plan.length())
                .sum(),
        })
    }

    /// The holds past the limit and the new connections, and then the time.
    pub fn rank(&mut self, partition: &[Vec<usize>]) -> (usize, u64) {
        let (score, allowed) = (self.score(partition), self.max_holds);
        score.map_or((usize::MAX, 0), |it| (it.holds.saturating_sub(allowed) + it.links, it.time))
    }

    /// One block for each module.
    pub fn by_module(&self) -> Partition {
        self.planner.modules.tested().map(|it| vec![it]).collect()
    }

    /// For each module, the registers between it and the inputs, or the outputs.
    fn distances(&self, from_inputs: bool) -> Vec<usize> {
        let modules = self.planner.modules;
        let arcs = || {
            modules
                .edges
                .iter()
                .map(|it| if from_inputs { (it.from, it.to) } else { (it.to, it.from) })
        };
        let mut distances = vec![0; modules.all.len()];
        arcs().filter(|arc| arc.0 != arc.1).for_each(|arc| distances[arc.1] = usize::MAX);
        let mut open = VecDeque::from_iter((0..distances.len()).filter(|&it| distances[it] == 0));
        while let Some(module) = open.pop_front() {
            for (_, next) in arcs().filter(|arc| arc.0 == module) {
                if distances[next] == usize::MAX {
                    distances[next] = distances[module] + 1;
                    open.push_back(next);
                }
            }
        }
        distances
    }

    /// Grows blocks from the inputs and from the outputs, a level at a time, until they meet.
    pub fn simple(&mut self) -> Partition {
        let (distances, modules) =
            ([self.distances(true), self.distances(false)], self.planner.modules);
        let mut partition = Partition::new();
        for side in 0..2 {
            let is_near = |&it: &usize| usize::from(distances[1][it] < distances[0][it]) == side;
            let is_inside = |&it: &usize| {
                modules.all[it].gates > 0 || distances[0][it].min(distances[1][it]) > 0
            };
            let mut order =
                Vec::from_iter((0..modules.all.len()).filter(is_near).filter(is_inside));
            order.sort_by_key(|&it| distances[side][it]);
            let mut blocks = Partition::new();
            for module in order {
                match blocks.iter_mut().find(|it| self.block(&with(it, &[module])).is_some()) {
                    Some(block) => *block = with(block, &[module]),
                    None => blocks.push(vec![module]),
                }
            }
            for block in blocks {
                let tested = Vec::from_iter(
                    block.iter().filter(|&&it| modules.all[it].gates > 0).map(|&it| vec![it]),
                );
                partition.extend(if tested.is_empty() || self.planned(&block).is_none() {
                    tested
                } else {
                    vec![block]
                });
            }
        }
        partition
    }

    /// What one change to the block at `at` can make of a partition: it grows by a neighbour or by
    /// another block, or it gives up a module, or it goes.
    fn changes(&self, partition: &Partition, at: usize) -> Vec<Vec<(usize, Vec<usize>)>> {
        let (modules, block) = (self.planner.modules, &partition[at]);
        let others = || partition.iter().enumerate().filter(|it| it.0 != at);
        let is_spare = |module: &usize| {
            modules.all[*module].gates == 0 || others().any(|it| it.1.contains(module))
        };
        let crossing =
            modules.edges.iter().filter(|it| block.contains(&it.from) != block.contains(&it.to));
        let mut changes =
            Vec::from_iter(crossing.map(|it| vec![(at, with(block, &[it.from, it.to]))]));
        changes.extend(
            others()
                .take(at)
                .map(|(other, more)| vec![(at, with(block, more)), (other, Vec::new())]),
        );
        changes.extend(block.iter().all(is_spare).then(|| vec![(at, Vec::new())]));
        for module in block {
            let rest = (at, Vec::from_iter(block.iter().copied().filter(|it| it != module)));
            if is_spare(module) {
                changes.push(vec![rest]);
            } else if block.len() > 1 {
                let homes = others().map(|(other, home)| (other, with(home, &[*module])));
                changes.extend(
                    homes
                        .chain([(partition.len(), vec![*module])])
                        .map(|home| vec![rest.clone(), home]),
                );
            }
        }
        changes
    }

    /// Makes the best change of each block in turn, while any helps. With `holds_only`, a change
    /// must save a hold or a connection.
    pub fn improve(&mut self, mut partition: Partition, holds_only: bool) -> Partition {
        let (end, mut rank) = (self.planner.work.get() + WORK, self.rank(&partition));
        let (mut at, mut idle) = (0, 0);
        while idle < partition.len() && !(holds_only && rank.0 == 0) {
            (at, idle) = ((at + 1) % partition.len(), idle + 1);
            let (before, mut best) = (rank, None);
            for change in self.changes(&partition, at) {
                if self.planner.work.get() > end {
                    return best.unwrap_or(partition);
                }
                let mut changed = [&partition[..], &[Vec::new()]].concat();
                change.into_iter().for_each(|(at, block)| changed[at] = block);
                changed.retain(|block| !block.is_empty());
                let new = self.rank(&changed);
                if new < rank && (!holds_only || new.0 < before.0) {
                    (rank, best, idle) = (new, Some(changed), 0);
                }
            }
            partition = best.unwrap_or(partition);
        }
        partition
    }

    /// The partition after each stage: by module, simple, hold-reducing and plan-shortening. The
    /// last stage also starts from the first, so that it is never worse.
    pub fn stages(&mut self) -> [Partition; 4] {
        let simple = self.simple();
        let reduced = self.improve(simple.clone(), true);
        let [first, second] =
            [reduced.clone(), self.by_module()].map(|start| self.improve(start, false));
        let best = if self.rank(&second) < self.rank(&first) { second } else { first };
        [self.by_module(), simple, reduced, best]
    }
}

fn with(block: &[usize], more: &[usize]) -> Vec<usize> {
    BTreeSet::from_iter(block.iter().chain(more).copied()).into_iter().collect()
}
