//! Cuts the pool down to what matters for a sequence: the faults that no other implies, and the
//! tests that no other between the same two states outdoes.

use super::pool::Pool;
use crate::Result;
use crate::fsm::members;
use kensa_model::fsm::{FsmTest, FsmTests};
use std::cmp::Reverse;

/// The pool and two sets drawn from it, in their stored form.
pub fn export(pool: &Pool<'_>, stuck_at: &[usize], n_detection: &[usize]) -> Result<FsmTests> {
    let keys = key_faults(pool)?;
    let mut detects: Vec<Vec<u32>> = vec![Vec::new(); pool.tests.len()];
    for (key, &fault) in (0..).zip(&keys) {
        members(&pool.detected_by[fault]).for_each(|test| detects[test].push(key));
    }
    let mut kept = vec![false; pool.tests.len()];
    stuck_at.iter().chain(n_detection).for_each(|&test| kept[test] = true);
    let arc = |test: usize| (pool.tests[test].from, pool.tests[test].to);
    let mut order: Vec<usize> = (0..pool.tests.len()).collect();
    order.sort_by_key(|&test| (arc(test), Reverse(detects[test].len()), !kept[test]));
    for parallel in order.chunk_by(|&a, &b| arc(a) == arc(b)) {
        let mut best: Vec<usize> = Vec::new();
        for &test in parallel.iter().filter(|&&test| !detects[test].is_empty()) {
            pool.control.check()?;
            let outdoes = |&other: &usize| {
                detects[test].iter().all(|&key| pool.detects(other, keys[key as usize]))
            };
            if !best.iter().any(outdoes) {
                best.push(test);
                kept[test] = true;
            }
        }
    }
    let mut tests = FsmTests::default();
    let mut places = vec![0; pool.tests.len()];
    for test in order.into_iter().filter(|&test| kept[test]) {
        places[test] = tests.tests.len() as u32;
        let (found, detects) = (pool.tests[test], std::mem::take(&mut detects[test]));
        tests.tests.push(FsmTest { from: found.from, inputs: found.inputs, to: found.to, detects });
    }
    tests.key_faults = keys.len();
    tests.stuck_at = stuck_at.iter().map(|&test| places[test]).collect();
    tests.n_detection = n_detection.iter().map(|&test| places[test]).collect();
    Ok(tests)
}

/// The testable faults, less each whose tests include all those of another.
fn key_faults(pool: &Pool<'_>) -> Result<Vec<usize>> {
    let mut order: Vec<usize> = (0..pool.faults.len()).collect();
    order.sort_by_cached_key(|&fault| pool.count(fault));
    let mut keys: Vec<(usize, usize)> = Vec::new();
    for fault in order {
        pool.control.check()?;
        let tests = &pool.detected_by[fault];
        let Some(first) = members(tests).next() else { continue };
        let implies = |&(key, sample): &(usize, usize)| {
            pool.detects(sample, fault)
                && pool.detected_by[key].iter().zip(tests).all(|(key, own)| key & !own == 0)
        };
        if !keys.iter().any(implies) {
            keys.push((fault, first));
        }
    }
    Ok(keys.into_iter().map(|(fault, _)| fault).collect())
}
