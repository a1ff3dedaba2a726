//! Chooses points by the pairs of look-alike faults that they really split.
//!
//! That is maximum coverage. Points are first picked greedily; each is then taken out in turn and
//! the best one put in its place, which never loses and often gains.

use super::Choice;
use crate::study::{Study, pairs};
use crate::wires;
use crate::z_dfd::{Analysis, Candidates};
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;

/// Rounds of exchanges, and the labels that they may change for each one that the greedy choice did.
const ROUNDS: usize = 12;
const EXCHANGE_EFFORT: u64 = 20;
const LEAST_EXCHANGE_WORK: u64 = 20_000_000;

/// What observing one net does: for each fault that it parts from the first of its class, a hash
/// that the faults which stay together share.
type Split = Vec<(u32, u64)>;

pub fn choose(design: &Design, study: &mut Study, budget: usize) -> Result<Choice> {
    let analysis = Analysis::of(study)?;
    let (np_before, candidates) =
        (analysis.np(), Candidates::before_rules(&study.netlist, &analysis.graph).len());
    let mut allowed = wires::data(&study.netlist, &analysis.graph.order);
    study.netlist.outputs.iter().for_each(|output| allowed[output.net.index()] = false);
    drop(analysis);

    let classes = study.simulator.response_classes(&study.detected);
    let mut selector = Selector::new(&classes, splits(study, &classes, &allowed));
    let before = selector.pairs;
    let greedy = selector.select(budget, &mut kensa_plugin::rng());
    let mut points: Vec<NetId> = selector.chosen.iter().map(|&net| NetId(net)).collect();
    points.sort_unstable();
    let after = selector.pairs;
    let ranked = selector.rank();

    let netlist = &mut study.netlist;
    let outputs = netlist.outputs.len();
    points.iter().for_each(|&net| netlist.add_output("", net));
    let probed = Simulator::with_probes(design, &study.patterns, &points);
    let np_after = Analysis::simulate(netlist, &probed, &study.detected)?.np();
    netlist.outputs.truncate(outputs);

    let left = std::iter::once(before).chain(ranked.iter().map(|&(_, left)| left));
    let rows = ranked
        .iter()
        .zip(left.clone())
        .map(|(&(net, left), was)| row![netlist[NetId(net)].name.as_str(), was - left, left]);
    let details = Report::new()
        .metric("undistinguished_after_greedy", greedy)
        .table("points", &["net", "pairs_split", "pairs_left"], rows)
        .series(
            "undistinguished",
            ("observation points", "undistinguished pairs"),
            left.enumerate().map(|(at, left)| (at as f64, left as f64)),
        );
    Ok(Choice {
        candidates,
        points,
        np: [np_before, np_after],
        undistinguished: [before, after],
        details,
    })
}

/// The split of each net. Only faults that share their class are simulated.
fn splits(study: &Study, classes: &[u32], allowed: &[bool]) -> Vec<Split> {
    const BATCH: usize = 1 << 17;
    let mut firsts = FxHashMap::default();
    let paired =
        (0..).zip(classes).map(|(fault, class)| (fault, *firsts.entry(class).or_insert(fault)));
    let paired: Vec<(u32, u32)> = paired.filter(|(fault, first)| fault != first).collect();
    let mut splits = vec![Split::new(); allowed.len()];
    for batch in paired.chunks(BATCH) {
        let spell = |&(fault, first): &(u32, u32)| {
            (study.detected[fault as usize], Some(study.detected[first as usize]))
        };
        let differences =
            study.simulator.net_differences(&batch.iter().map(spell).collect::<Vec<_>>());
        for (&(fault, _), nets) in batch.iter().zip(differences) {
            for net in nets.into_iter().filter(|net| allowed[net.index as usize]) {
                splits[net.index as usize]
                    .push((fault, Rng::mix(net.hash ^ Rng::new(net.index.into()).word())));
            }
        }
    }
    splits
}

struct Selector<'a> {
    classes: &'a [u32],
    splits: Vec<Split>,
    /// For each class, the nets that split it.
    splitters: FxHashMap<u32, Vec<u32>>,
    /// For each fault, a number that it shares with those that it still looks like.
    labels: Vec<u64>,
    sizes: FxHashMap<u64, u64>,
    pairs: u64,
    chosen: Vec<u32>,
    is_chosen: Vec<bool>,
    /// Nets by a bound on their gain, which other points can only lower, and a random tie-break.
    bounds: BinaryHeap<(u64, u32, u32)>,
    /// The bound and tie-break of each net's one valid entry there.
    entries: Vec<(u64, u32)>,
    work: u64,
}

impl<'a> Selector<'a> {
    fn new(classes: &'a [u32], splits: Vec<Split>) -> Self {
        let mut splitters: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
        for (net, split) in (0..).zip(&splits) {
            for &(fault, _) in split {
                let nets = splitters.entry(classes[fault as usize]).or_default();
                nets.extend((nets.last() != Some(&net)).then_some(net));
            }
        }
        let labels: Vec<u64> = classes.iter().map(|&class| Rng::new(class.into()).word()).collect();
        let mut sizes: FxHashMap<u64, u64> = FxHashMap::default();
        labels.iter().for_each(|&label| *sizes.entry(label).or_default() += 1);
        sizes.retain(|_, size| *size > 1);
        let pairs = sizes.values().copied().map(pairs).sum();
        let (is_chosen, entries) = (vec![false; splits.len()], vec![(0, 0); splits.len()]);
        let (chosen, bounds, work) = Default::default();
        Selector {
            classes,
            splits,
            splitters,
            labels,
            sizes,
            pairs,
            chosen,
            is_chosen,
            bounds,
            entries,
            work,
        }
    }

    /// Observes a net, or stops doing so.
    fn toggle(&mut self, net: u32) {
        for &(fault, hash) in &self.splits[net as usize] {
            let label = &mut self.labels[fault as usize];
            let left = self.sizes.remove(label).expect("each fault is counted") - 1;
            self.sizes.extend((left > 0).then_some((*label, left)));
            *label ^= hash;
            let joined = self.sizes.entry(*label).or_default();
            self.pairs = self.pairs - left + *joined;
            *joined += 1;
        }
        self.is_chosen[net as usize] ^= true;
        self.work += self.splits[net as usize].len() as u64;
    }

    /// The pairs that a net which is not observed would split.
    fn gain(&mut self, net: u32) -> u64 {
        let before = self.pairs;
        self.toggle(net);
        let gain = before - self.pairs;
        self.toggle(net);
        gain
    }

    fn enter(&mut self, net: u32, tie_break: u32) {
        let gain = self.gain(net);
        self.entries[net as usize] = (gain, tie_break);
        self.bounds.extend((gain > 0).then_some((gain, tie_break, net)));
    }

    /// Observes the entered net with the greatest gain, if any has one.
    fn add_best(&mut self) -> Option<u32> {
        loop {
            let (bound, tie_break, net) = self.bounds.pop()?;
            if self.is_chosen[net as usize] || self.entries[net as usize] != (bound, tie_break) {
                continue;
            }
            if self.gain(net) == bound {
                self.toggle(net);
                return Some(net);
            }
            self.enter(net, tie_break);
        }
    }

    /// Chooses at most `budget` nets, and returns the pairs that the greedy choice alone leaves.
    fn select(&mut self, budget: usize, rng: &mut Rng) -> u64 {
        (0..self.splits.len() as u32).for_each(|net| self.enter(net, rng.word() as u32));
        self.chosen = std::iter::from_fn(|| self.add_best()).take(budget).collect();
        let (greedy, limit) = (self.pairs, LEAST_EXCHANGE_WORK.max(EXCHANGE_EFFORT * self.work));
        for round in 0..ROUNDS {
            kensa_plugin::progress("exchanging points", round, ROUNDS);
            for net in std::mem::take(&mut self.chosen) {
                let kept = if self.work < limit { self.exchange(net, rng) } else { Some(net) };
                self.chosen.extend(kept);
            }
        }
        greedy
    }

    /// Takes a point out and puts the best one in. Ties go at random, which opens later exchanges.
    fn exchange(&mut self, net: u32, rng: &mut Rng) -> Option<u32> {
        self.toggle(net);
        let mut classes: Vec<u32> =
            self.splits[net as usize].iter().map(|it| self.classes[it.0 as usize]).collect();
        classes.sort_unstable();
        classes.dedup();
        let mut rivals: Vec<u32> =
            classes.iter().flat_map(|class| &self.splitters[class]).copied().collect();
        rivals.sort_unstable();
        rivals.dedup();
        rivals.retain(|&rival| !self.is_chosen[rival as usize]);
        rivals.into_iter().for_each(|rival| self.enter(rival, rng.word() as u32));
        self.add_best()
    }

    /// The chosen nets, the most useful first, each with the pairs left once it is observed.
    fn rank(mut self) -> Vec<(u32, u64)> {
        let chosen = std::mem::take(&mut self.chosen);
        self.bounds.clear();
        chosen.iter().for_each(|&net| self.toggle(net));
        chosen.iter().for_each(|&net| self.enter(net, 0));
        std::iter::from_fn(|| Some((self.add_best()?, self.pairs))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exchange_mends_a_greedy_choice() {
        // Six pairs. The first net splits four, but the other two between them split all.
        let classes: Vec<u32> = (0..12).map(|fault| fault / 2).collect();
        let split =
            |net: u64, pairs: &[u32]| pairs.iter().map(|pair| (2 * pair + 1, 1 << net)).collect();
        let splits = vec![split(0, &[0, 1, 3, 4]), split(1, &[0, 1, 2]), split(2, &[3, 4, 5])];
        let mut selector = Selector::new(&classes, splits);
        assert_eq!((selector.select(2, &mut Rng::new(1)), selector.pairs), (1, 0));
        assert_eq!(selector.rank(), [(2, 3), (1, 0)]);
    }
}
