//! The methods against brute force, on designs small enough for it.

use crate::cones::Cones;
use crate::diagnosis::optimise::optimise;
use crate::diagnosis::reach::Reach;
use crate::diagnosis::tally::{Labels, Tally, labels};
use crate::field::estimate::{Curve, Estimator, counted};
use crate::field::{sequence, symbols};
use crate::words::{Word, Words, dont_cares, open, zero_fill};
use kensa_engine::{Control, pseudo_boolean};
use kensa_formats::{Source, datapath::beh};
use kensa_plugin::model::datapath::{Binding, Precedence, Rtl, Schedule, build_rtl};
use kensa_plugin::model::symbolic::{Datapath, Outlook, Pairs};
use kensa_plugin::prelude::*;
use std::collections::BTreeMap;

const TINY: [&str; 3] = [
    "input u4 a, b; output u4 y; y = (a + b) * b;",
    "input u4 a, b; output u4 y; y = (a - b) - a;",
    "input u4 a, b; output u4 y; y = (a * b) + (a * a);",
];
const BRANCHES: &str = include_str!("../../../circuits/x-filling/thermostat.beh");

fn synthesise(text: &str) -> Rtl {
    let behaviour = beh::read(&Source::new("t.beh", text).unwrap()).unwrap();
    let cycles = vec![1; behaviour.operations.len()];
    let starts = Precedence::new(&behaviour, &cycles).earliest(&vec![None; cycles.len()])
        [..cycles.len()]
        .to_vec();
    let schedule = Schedule::new(starts, cycles);
    build_rtl(&behaviour, &schedule, &Binding::left_edge(&behaviour, &schedule)).unwrap().rtl
}

fn keeps_specified_bits(given: &Words, filled: &Words) -> bool {
    given
        .iter()
        .flatten()
        .zip(filled.iter().flatten())
        .all(|(was, is)| *was == Logic::X || was == is)
}

/// What each of the 2^n fillings of a word shows, with a last part that nothing tests.
fn outcomes(datapath: &Datapath<'_>, word: &Word) -> Vec<Labels> {
    let fill = |mut bits: u32| {
        let mut next = || (bits & 1 == 1, bits >>= 1).0;
        let word: Word =
            word.iter().map(|bit| bit.known().unwrap_or_else(&mut next).into()).collect();
        [labels(datapath, &word), vec![0]].concat()
    };
    let mut all: Vec<Labels> = (0..1 << dont_cares(std::slice::from_ref(word))).map(fill).collect();
    all.sort_unstable();
    all.dedup();
    all
}

#[test]
fn the_diagnosis_filling_and_what_it_calls_reachable_agree_with_brute_force() {
    for (text, minimise) in TINY.into_iter().flat_map(|text| [(text, false), (text, true)]) {
        let rtl = synthesise(text);
        let (datapath, given) = open(&rtl).unwrap();
        let parts = datapath.parts.len();
        let rows: Vec<Vec<Labels>> = given.iter().map(|word| outcomes(&datapath, word)).collect();
        let separable =
            |a: usize, b: usize| rows.iter().flatten().any(|labels| labels[a] != labels[b]);
        let leaders: Vec<usize> =
            (0..=parts).filter(|&a| (0..a).all(|b| separable(a, b))).collect();
        // Every combination of fillings, merged where they leave the same pairs together.
        let pairs: Vec<(usize, usize)> = leaders
            .iter()
            .flat_map(|&a| leaders.iter().filter(move |&&b| b < a).map(move |&b| (a, b)))
            .collect();
        let mut reached = BTreeMap::from([(pairs, 0i64)]);
        for outcomes in &rows {
            let mut next = BTreeMap::new();
            for labels in outcomes {
                let apart = (0..parts)
                    .map(|a| (0..a).filter(|&b| labels[a] != labels[b]).count() as i64)
                    .sum::<i64>();
                for (together, cost) in &reached {
                    let left: Vec<_> =
                        together.iter().copied().filter(|&(a, b)| labels[a] == labels[b]).collect();
                    let least = next.entry(left).or_insert(i64::MAX);
                    *least = (*least).min(cost + if minimise { apart } else { -apart });
                }
            }
            reached = next;
        }
        let best =
            reached.iter().map(|(together, &cost)| (together.len() as u64, cost)).min().unwrap();
        let cones = Cones::new(&datapath, &given);
        let reach = Reach::new(&datapath, &cones);
        let solve = |problem: &_, start: &[bool]| {
            pseudo_boolean::minimise(problem, start, u64::MAX, &Control::default()).unwrap()
        };
        let found = optimise(&datapath, &given, &cones, &reach, minimise, solve);
        let tally = Tally::new(&datapath, &found.words);
        assert!(found.optimal && keeps_specified_bits(&given, &found.words));
        assert_eq!(reach.groups.len() + 1, leaders.len());
        assert_eq!(
            (reach.count_unmet(&tally.prints), tally.told_apart()),
            (best.0, best.1.unsigned_abs()),
            "{text}"
        );
    }
}

#[test]
fn every_filling_lies_between_the_two_outlooks() {
    let rtl = synthesise(BRANCHES);
    let (datapath, given) = open(&rtl).unwrap();
    let walk = sequence::cover(rtl.controller.as_ref().unwrap(), 2, 1).unwrap();
    let mut estimator = Estimator::new(&datapath, &walk.rows, Vec::new(), &given);
    let [low, high] =
        [Outlook::Pessimistic, Outlook::Optimistic].map(|it| estimator.simulate(&given, it));
    assert!(datapath.ids().any(|part| low.cycles(part) < high.cycles(part)));
    for seed in 0..50 {
        let filled = estimator
            .simulate(&crate::words::random_fill(&given, Rng::new(seed)), Outlook::Pessimistic);
        assert!(
            datapath
                .ids()
                .all(|part| (low.cycles(part)..=high.cycles(part)).contains(&filled.cycles(part)))
        );
    }
}

#[test]
fn the_walk_takes_every_run_of_transitions_often_enough() {
    let fsm = synthesise(BRANCHES).controller.unwrap();
    let follows = |a: usize, b: usize| fsm.transitions[a].to == Some(fsm.transitions[b].from);
    let mut runs: Vec<Vec<usize>> = (0..fsm.transitions.len()).map(|row| vec![row]).collect();
    for (k, n) in [(1, 3), (2, 2), (3, 1)] {
        let walk = sequence::cover(&fsm, k, n).unwrap();
        assert!(
            fsm.transitions[walk.rows[0]].from == fsm.reset
                && walk.rows.windows(2).all(|it| follows(it[0], it[1]))
        );
        assert!(runs.iter().all(|run| walk.rows.windows(k).filter(|it| it == run).count() >= n));
        assert_eq!((walk.runs, walk.missed), (runs.len(), 0));
        let longer = |run: &Vec<usize>| {
            Vec::from_iter(
                (0..fsm.transitions.len())
                    .filter(|&row| follows(run[k - 1], row))
                    .map(|row| [&run[..], &[row]].concat()),
            )
        };
        runs = runs.iter().flat_map(longer).collect();
    }
}

#[test]
fn symbol_filling_raises_the_pessimistic_estimate() {
    let rtl = synthesise(BRANCHES);
    let (datapath, given) = open(&rtl).unwrap();
    let walk = sequence::cover(rtl.controller.as_ref().unwrap(), 1, 2).unwrap();
    let curve = Curve {
        faults: 1,
        coverage: (0..200).map(|patterns| 1.0 - 0.9f64.powi(patterns)).collect(),
    };
    let mut estimator = Estimator::new(
        &datapath,
        &walk.rows,
        counted(&rtl).map(|id| (id, curve.clone())).collect(),
        &given,
    );
    let filled = symbols::fill(&mut estimator, &given).unwrap();
    assert!(keeps_specified_bits(&given, &filled));
    assert!(
        estimator.estimate(&filled, Outlook::Pessimistic)
            > estimator.estimate(&given, Outlook::Pessimistic)
    );
}

#[test]
fn dummy_operations_split_as_many_pairs_as_they_claim() {
    let rtl = synthesise(BRANCHES);
    let (datapath, given) = open(&rtl).unwrap();
    let mut filled = given.clone();
    let claimed: u64 =
        crate::dummy::place(&datapath, &mut filled).iter().map(|dummy| dummy.gain).sum();
    let [before, after] = [&given, &filled]
        .map(|words| Pairs::new(&datapath, &Tally::new(&datapath, &zero_fill(words)).labels).types);
    assert!(keeps_specified_bits(&given, &filled) && after[2] < before[2]);
    assert_eq!(before[2] + before[3] - claimed, after[2] + after[3]);
}
