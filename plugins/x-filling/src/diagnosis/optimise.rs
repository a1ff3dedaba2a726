//! Chooses a filling for each control word by pseudo-Boolean optimisation.
//!
//! Formulas (1) to (4) of Otsuka, Chida, Xu, Hosokawa and Yamazaki, "A don't care filling method of
//! outputs on each state transition for controllers to enhance fault diagnosability using pseudo
//! Boolean optimization". A word's candidates are all of its fillings that steer differently or,
//! where those are too many, the ones that a search over its cones came upon. Constraints join the
//! problem as solutions break them, which leaves the optimum as it is.

use super::reach::{Demand, Reach, meets};
use super::tally::{Labels, Tally, labels, told_apart};
use crate::climb::Moves;
use crate::cones::{Cones, cones};
use crate::words::{Word, Words, zero_fill, zeroed};
use kensa_plugin::model::symbolic::{Datapath, Problem, Solution};
use kensa_plugin::prelude::*;
use rustc_hash::FxHashSet;

/// Parts simulated: in listing fillings, and in each of the two searches over cones.
const LISTING_WORK: usize = 24_000_000;
const SEARCH_WORK: usize = 16_000_000;
const MOST_LISTED: usize = 1 << 16;
const ROUNDS: usize = 64;
/// The constraints that join in one round.
const NEW_DEMANDS: usize = 256;

pub struct Optimum {
    pub words: Words,
    /// Whether no filling meets more constraints, or as many with a better objective.
    pub optimal: bool,
    /// The words whose fillings were all considered.
    pub listed: usize,
    /// The last problem solved, and the objective of `words` in it.
    pub problem: Problem,
    pub objective: i64,
}

struct Candidate {
    word: Word,
    labels: Labels,
    /// Its share of formula (1), negated unless that is to be minimised.
    cost: i64,
}

struct Optimiser<'a> {
    datapath: &'a Datapath<'a>,
    reach: &'a Reach,
    minimise: bool,
    /// By row.
    pools: Vec<Vec<Candidate>>,
}

/// For each row, a position in its pool.
type Choice = Vec<usize>;

impl Optimiser<'_> {
    fn candidate(&self, word: Word) -> Candidate {
        let labels = labels(self.datapath, &word);
        Candidate {
            word,
            cost: told_apart(&labels) as i64 * if self.minimise { 1 } else { -1 },
            labels,
        }
    }

    fn tally(&self, choice: &Choice) -> Tally<'_> {
        Tally::new(self.datapath, &self.words(choice))
    }

    fn words(&self, choice: &Choice) -> Words {
        self.pools.iter().zip(choice).map(|(pool, &at)| pool[at].word.clone()).collect()
    }

    /// The constraints left unmet, and then the objective.
    fn merit(&self, choice: &Choice) -> (u64, i64) {
        let cost = self.pools.iter().zip(choice).map(|(pool, &at)| pool[at].cost).sum();
        (self.reach.count_unmet(&self.tally(choice).prints), cost)
    }

    /// Adds every filling of each word that has few enough, and counts those words.
    fn list(&mut self, given: &[Word]) -> usize {
        let limit =
            (LISTING_WORK / (self.datapath.parts.len() * given.len()).max(1)).min(MOST_LISTED);
        let mut listed = 0;
        for (row, word) in given.iter().enumerate() {
            if let (all, true) = cones(self.datapath, word, &self.datapath.points, limit) {
                let candidates: Vec<_> =
                    all.iter().map(|cone| self.candidate(zeroed(&cone.apply(word)))).collect();
                self.pools[row].extend(candidates);
                listed += 1;
            }
        }
        listed
    }

    /// Improves `choice` a cone at a time, by the objective alone or by the constraints first. Each
    /// step forward stays in its pool.
    fn search(&mut self, moves: &Moves<'_>, choice: &mut Choice, constrained: bool) {
        let (mut tally, mut rng) =
            (Tally::new(self.datapath, &self.words(choice)), Rng::new(1 + u64::from(constrained)));
        let mut unmet = if constrained { self.reach.count_unmet(&tally.prints) } else { 0 };
        let kept: Vec<usize> = self.pools.iter().map(Vec::len).collect();
        for _ in 0..(SEARCH_WORK / self.datapath.parts.len().max(1)).min(20 * moves.count()) {
            let (row, cone) = moves.pick(&mut rng);
            let now = &self.pools[row][choice[row]];
            let trial = self.candidate(cone.apply(&now.word));
            if unmet == 0 && trial.cost > now.cost {
                continue;
            }
            let left = if constrained {
                self.reach.count_unmet(&tally.prints_with(row, &trial.labels))
            } else {
                0
            };
            let order = (left, trial.cost).cmp(&(unmet, now.cost));
            if order.is_le() {
                tally.set(row, trial.labels.clone());
                if order.is_eq() && choice[row] >= kept[row] {
                    self.pools[row].pop();
                }
                (unmet, choice[row]) = (left, self.pools[row].len());
                self.pools[row].push(trial);
            }
        }
    }

    /// The candidates of a row that no other matches in both cost and demands met, cheapest first,
    /// each with a bit for each demand; and the position among them of one as good as `start`.
    fn front(
        &self,
        row: usize,
        demands: &[Demand],
        start: usize,
    ) -> (Vec<(usize, Vec<u64>)>, usize) {
        let pool = &self.pools[row];
        let met = |at: usize| -> Vec<u64> {
            let pack = |chunk: &[Demand]| {
                chunk
                    .iter()
                    .rev()
                    .fold(0, |bits, &it| bits << 1 | u64::from(meets(&pool[at].labels, it)))
            };
            demands.chunks(64).map(pack).collect()
        };
        let covers = |a: &[u64], b: &[u64]| a.iter().zip(b).all(|(a, b)| b & !a == 0);
        let mut order: Vec<usize> = (0..pool.len()).collect();
        order.sort_by_key(|&at| pool[at].cost);
        let mut front: Vec<(usize, Vec<u64>)> = Vec::new();
        for (at, bits) in order.into_iter().map(|at| (at, met(at))) {
            if !front.iter().any(|kept| covers(&kept.1, &bits)) {
                front.push((at, bits));
            }
        }
        let wanted = met(start);
        let start = front.iter().position(|kept| covers(&kept.1, &wanted)).unwrap_or(0);
        (front, start)
    }

    /// The problem, a solution as good as `best`, and the row and candidate of each of its first
    /// variables. With a `penalty`, each demand may be left unmet at that price.
    fn formulate(
        &self,
        demands: &[Demand],
        best: &Choice,
        penalty: Option<i64>,
    ) -> (Problem, Vec<bool>, Vec<(usize, usize)>) {
        let (mut problem, mut start, mut meanings) = (Problem::default(), Vec::new(), Vec::new());
        let mut helpers = vec![Vec::new(); demands.len()];
        for (row, pool) in self.pools.iter().enumerate() {
            let (front, chosen) = self.front(row, demands, best[row]);
            let variables: Vec<i32> = front.iter().map(|_| problem.variable()).collect();
            for ((at, bits), &variable) in front.iter().zip(&variables) {
                problem.objective.push((pool[*at].cost, variable));
                meanings.push((row, *at));
                start.push(variable == variables[chosen]);
                let met = helpers
                    .iter_mut()
                    .enumerate()
                    .filter(|it| bits[it.0 / 64] >> (it.0 % 64) & 1 == 1);
                met.for_each(|it| it.1.push(variable));
            }
            problem.one_of(variables, true);
        }
        for mut literals in helpers {
            if let Some(penalty) = penalty {
                start.push(!literals.iter().any(|&it| start[it as usize - 1]));
                let excuse = problem.variable();
                problem.objective.push((penalty, excuse));
                literals.push(excuse);
            }
            problem.one_of(literals, false);
        }
        (problem, start, meanings)
    }

    /// More than any choice of candidates can change the objective.
    fn penalty(&self) -> i64 {
        let spread = |pool: &Vec<Candidate>| {
            let costs = || pool.iter().map(|it| it.cost);
            costs().max().unwrap_or(0) - costs().min().unwrap_or(0)
        };
        1 + self.pools.iter().map(spread).sum::<i64>()
    }
}

/// The filling that leaves the fewest reachable constraints unmet, and then is best by formula (1).
pub fn optimise(
    datapath: &Datapath<'_>,
    given: &[Word],
    cones: &Cones,
    reach: &Reach,
    minimise: bool,
    solve: impl Fn(&Problem, &[bool]) -> Solution,
) -> Optimum {
    let mut optimiser = Optimiser { datapath, reach, minimise, pools: Vec::new() };
    optimiser.pools =
        zero_fill(given).into_iter().map(|word| vec![optimiser.candidate(word)]).collect();
    let listed = optimiser.list(given);
    let (moves, mut best) = (Moves::new(cones), vec![0; given.len()]);
    optimiser.search(&moves, &mut best, false);
    optimiser.search(&moves, &mut best, true);
    let (mut merit, penalty) = (optimiser.merit(&best), optimiser.penalty());
    let mut demands = reach.unmet(&optimiser.tally(&best).prints);
    demands.truncate(NEW_DEMANDS);
    let mut known: FxHashSet<Demand> = demands.iter().copied().collect();
    let mut round = 0;
    loop {
        let (problem, start, meanings) =
            optimiser.formulate(&demands, &best, (merit.0 > 0).then_some(penalty));
        let Solution { values, proved } = solve(&problem, &start);
        let chosen = meanings.iter().zip(values.unwrap_or(start)).filter(|it| it.1);
        let choice: Choice = chosen.map(|it| it.0.1).collect();
        let broken = reach.unmet(&optimiser.tally(&choice).prints);
        let (count, found) = (demands.len(), optimiser.merit(&choice));
        demands.extend(broken.into_iter().filter(|&it| known.insert(it)).take(NEW_DEMANDS));
        if found < merit {
            (merit, best) = (found, choice);
        }
        round += 1;
        if demands.len() == count || !proved || round == ROUNDS {
            let optimal =
                proved && demands.len() == count && listed == given.len() && cones.complete;
            let objective = merit.1 + merit.0 as i64 * penalty;
            return Optimum { words: optimiser.words(&best), optimal, listed, problem, objective };
        }
    }
}
