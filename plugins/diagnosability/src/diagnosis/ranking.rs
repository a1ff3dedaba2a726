//! Ranks suspects by how likely each makes the log.
//!
//! A score is a log-likelihood. Each failing pattern that a suspect accounts for adds a fixed amount.
//! A fault that should have failed patterns which passed can still be a defect that acts only now and
//! then, as a bridge does; it pays for the chance of acting under just those patterns. The best
//! suspect is taken for the first defect, the failures that it leaves are ranked again, and so on.

use super::evidence::{Evidence, Observed, Residue, Tally};
use crate::wires;
use kensa_plugin::prelude::*;
use kensa_plugin::{Failure, FaultList};
use rustc_hash::FxHashMap;

/// What accounting for one failing pattern is worth.
const PATTERN_WORTH: f64 = 8.0;
/// The price of a fault that acts only now and then on less than a whole wire, where no bridge can.
const BRANCH_PRICE: f64 = 3.0;
/// The price of a wire that fails both ways.
const BOTH_WAYS_PRICE: f64 = 1.0;
const MOST_DEFECTS: usize = 8;

/// Where the wires are among the collapsed faults.
pub struct Sites {
    /// The position in the list of each stem fault's class.
    classes: FxHashMap<Fault, u32>,
    /// For each class, the wires stuck at 0 in it, each with the class of that wire stuck at 1.
    partners: Vec<Vec<(Line, u32)>>,
    has_wire: Vec<bool>,
}

impl Sites {
    pub fn new(netlist: &Netlist, list: &FaultList) -> Result<Self> {
        let members = (0..list.faults.len())
            .flat_map(|at| list.members(at).iter().map(move |&it| (it, at as u32)));
        let (classes, count) = (members.collect(), list.faults.len());
        let mut sites =
            Sites { classes, partners: vec![Vec::new(); count], has_wire: vec![false; count] };
        let data = wires::data(netlist, &netlist.evaluation_order()?);
        let mut stems: Vec<Line> = netlist
            .ids()
            .filter(|net| data[net.index()])
            .map(|net| wires::stem(netlist, net))
            .collect();
        stems.sort_unstable();
        stems.dedup();
        for line in stems {
            if let [Some(low), Some(high)] =
                [false, true].map(|stuck| sites.class(Fault { line, stuck }))
            {
                sites.partners[low as usize].push((line, high));
                [low, high].into_iter().for_each(|class| sites.has_wire[class as usize] = true);
            }
        }
        Ok(sites)
    }

    pub fn class(&self, fault: Fault) -> Option<u32> {
        self.classes.get(&fault).copied()
    }
}

/// Faults that predict the same failures, or wires that do when each fails both ways.
#[derive(Clone, Default)]
pub struct Suspect {
    /// From 1; suspects that are equally likely share it.
    pub rank: usize,
    /// Which of the chip's defects it may be, from 1.
    pub defect: usize,
    /// Positions in the fault list or, past its end, among the conditional faults; none for wires.
    pub faults: Vec<u32>,
    pub lines: Vec<Line>,
    pub tally: Tally,
}

impl Suspect {
    pub fn size(&self) -> usize {
        self.faults.len() + self.lines.len()
    }

    pub fn behaviour(&self) -> &'static str {
        match (self.lines.is_empty(), self.tally.mispredicted) {
            (false, _) => "both-ways",
            (true, 0) => "always",
            (true, _) => "sometimes",
        }
    }
}

struct Candidate {
    suspect: Suspect,
    evidence: Evidence,
    /// What it loses whichever failures are left.
    price: f64,
    /// How far its score fell short of the best, in thousandths, for the defect that it came nearest.
    shortfall: Option<(i64, usize)>,
}

/// Ranks the faults of `predictions`, which come in rising order. Returns the first `top`, and
/// all of the first rank.
pub fn rank<'a>(
    observed: &Observed,
    predictions: impl Iterator<Item = (u32, &'a [Failure])>,
    sites: &Sites,
    top: usize,
) -> Vec<Suspect> {
    let mut candidates = candidates(observed, predictions, sites);
    let mut residue = Residue::new(observed);
    for defect in 1..=MOST_DEFECTS {
        let score = |(at, candidate): (usize, &Candidate)| {
            let share = residue.share(&candidate.evidence.hits);
            (share > 0.0)
                .then(|| ((1e3 * (PATTERN_WORTH * share - candidate.price)).round() as i64, at))
        };
        let scores: Vec<(i64, usize)> = candidates.iter().enumerate().filter_map(score).collect();
        let Some(&(best, chosen)) = scores.iter().min_by_key(|(score, _)| -score) else { break };
        if best <= 0 && defect > 1 {
            break;
        }
        for (score, at) in scores {
            let (own, shortfall) = ((best - score, defect), &mut candidates[at].shortfall);
            *shortfall = Some(shortfall.map_or(own, |earlier| earlier.min(own)));
        }
        residue.remove(&candidates[chosen].evidence.hits);
    }
    candidates.retain(|candidate| candidate.shortfall.is_some());
    candidates.sort_by_key(|candidate| (candidate.shortfall, candidate.evidence.tally.unconfirmed));
    let ranks = (1..).zip(candidates.chunk_by(|a, b| a.shortfall == b.shortfall));
    let suspects = ranks.flat_map(|(rank, tied)| {
        let defect = tied[0].shortfall.map_or(0, |(_, defect)| defect);
        tied.iter().map(move |it| Suspect {
            rank,
            defect,
            tally: it.evidence.tally,
            ..it.suspect.clone()
        })
    });
    suspects
        .enumerate()
        .take_while(|(at, suspect)| *at < top || suspect.rank == 1)
        .map(|it| it.1)
        .collect()
}

fn candidates<'a>(
    observed: &Observed,
    predictions: impl Iterator<Item = (u32, &'a [Failure])>,
    sites: &Sites,
) -> Vec<Candidate> {
    let mut found: Vec<(Suspect, Evidence)> = Vec::new();
    let (mut by_response, mut places) = (FxHashMap::default(), Vec::new());
    for (fault, failures) in predictions {
        let fold = |hash: u64, it: &Failure| {
            Rng::mix(
                Rng::mix(hash ^ it.patterns)
                    .wrapping_add(u64::from(it.group) << 32 | u64::from(it.column)),
            )
        };
        let at = *by_response.entry(failures.iter().fold(1, fold)).or_insert_with(|| {
            found.push((Suspect::default(), observed.weigh(failures)));
            found.len() - 1
        });
        found[at].0.faults.push(fault);
        places.push((fault, at));
    }
    let mut by_halves = FxHashMap::default();
    for &(fault, low) in &places {
        for &(line, partner) in sites.partners.get(fault as usize).into_iter().flatten() {
            let Ok(high) = places.binary_search_by_key(&partner, |it| it.0).map(|at| places[at].1)
            else {
                continue;
            };
            let at = *by_halves.entry((low.min(high), low.max(high))).or_insert_with(|| {
                found.push((Suspect::default(), found[low].1.and(&found[high].1)));
                found.len() - 1
            });
            found[at].0.lines.push(line);
        }
    }
    let price = |(suspect, evidence): (Suspect, Evidence)| {
        let Tally { right_patterns, wrong_patterns, .. } = evidence.tally;
        let is_wire =
            suspect.faults.iter().any(|&fault| sites.has_wire.get(fault as usize) == Some(&true));
        let price = match (suspect.lines.is_empty(), wrong_patterns) {
            (true, 0) => 0.0,
            (true, _) => {
                surprise(right_patterns, wrong_patterns) + if is_wire { 0.0 } else { BRANCH_PRICE }
            }
            (false, _) => surprise(right_patterns, wrong_patterns) + BOTH_WAYS_PRICE,
        };
        Candidate { suspect, evidence, price, shortfall: None }
    };
    found.into_iter().map(price).collect()
}

/// Minus the logarithm of the chance that a defect which acts at some unknown rate does so under
/// just these patterns: ln((n + 1) C(n, right)) for n patterns in all.
fn surprise(right: u32, wrong: u32) -> f64 {
    let all = f64::from(right + wrong);
    let factors = (0..right.min(wrong)).map(f64::from).map(|at| ((all - at) / (at + 1.0)).ln());
    (all + 1.0).ln() + factors.sum::<f64>()
}
