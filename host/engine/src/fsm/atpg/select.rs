//! Draws test sets from the pool: a small one, and one that detects each fault several times.
//!
//! The second follows the two strategies of Hosokawa and Yamazaki's n-detection method as Inoue,
//! Hosokawa and Fujiwara state them: a different path for each detection, and long paths first.

use super::pool::Pool;
use crate::Result;
use crate::fsm::effects::Effects;
use crate::fsm::gates::Gates;
use crate::fsm::members;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// A growing test set, and what each test of the pool would add to it.
struct Selection<'a> {
    pool: &'a Pool<'a>,
    chosen: Vec<usize>,
    is_chosen: Vec<u64>,
    /// For each fault, the detections that it still lacks.
    lacking: Vec<usize>,
    /// For each fault, more the fewer tests it has.
    rarity: Vec<u64>,
    /// For each test, the summed rarity of the lacking faults that it detects.
    gains: Vec<u64>,
}

impl<'a> Selection<'a> {
    /// An empty set, and the testable faults, those with the fewest tests first.
    fn new(pool: &'a Pool<'a>, detections: usize) -> Result<(Self, Vec<usize>)> {
        let counts: Vec<usize> = (0..pool.faults.len()).map(|fault| pool.count(fault)).collect();
        let mut order: Vec<usize> = (0..counts.len()).filter(|&fault| counts[fault] > 0).collect();
        order.sort_by_key(|&fault| counts[fault]);
        let rarity: Vec<u64> =
            counts.iter().map(|count| (1 << 20) / (count.isqrt() as u64 + 1)).collect();
        let mut gains = vec![0; pool.tests.len()];
        for &fault in &order {
            pool.control.check()?;
            members(&pool.detected_by[fault]).for_each(|test| gains[test] += rarity[fault]);
        }
        let lacking = counts.iter().map(|&count| count.min(detections)).collect();
        let is_chosen = vec![0; pool.values.len()];
        Ok((Selection { pool, chosen: Vec::new(), is_chosen, lacking, rarity, gains }, order))
    }

    /// Adds and returns the most useful test of `among` that is not in the set; one must be.
    fn choose(&mut self, among: &[u64]) -> usize {
        let fresh = members(among).filter(|test| self.is_chosen[test / 64] >> (test % 64) & 1 == 0);
        let best = fresh.max_by_key(|&test| (self.gains[test], Reverse(test)));
        let best = best.expect("a test is left to choose");
        self.chosen.push(best);
        self.is_chosen[best / 64] |= 1 << (best % 64);
        for (fault, lacking) in self.lacking.iter_mut().enumerate() {
            if *lacking > 0 && self.pool.detects(best, fault) {
                *lacking -= 1;
                if *lacking == 0 {
                    let tests = members(&self.pool.detected_by[fault]);
                    tests.for_each(|test| self.gains[test] -= self.rarity[fault]);
                }
            }
        }
        best
    }

    fn satisfy(&mut self, fault: usize) {
        while self.lacking[fault] > 0 {
            self.choose(&self.pool.detected_by[fault]);
        }
    }
}

/// Tests that detect every testable fault, none of them needless.
pub fn cover(pool: &Pool<'_>) -> Result<Vec<usize>> {
    let (mut selection, order) = Selection::new(pool, 1)?;
    for &fault in &order {
        pool.control.check()?;
        selection.satisfy(fault);
    }
    let detected =
        |test: usize| order.iter().copied().filter(move |&fault| pool.detects(test, fault));
    let mut hits = vec![0u32; pool.faults.len()];
    selection.chosen.iter().flat_map(|&test| detected(test)).for_each(|fault| hits[fault] += 1);
    selection.chosen.retain(|&test| {
        let needed = detected(test).any(|fault| hits[fault] == 1);
        detected(test).filter(|_| !needed).for_each(|fault| hits[fault] -= 1);
        needed
    });
    Ok(selection.chosen)
}

/// Tests that detect each fault `detections` times where the pool can, and along that many
/// different paths where it can.
pub fn n_detection(pool: &Pool<'_>, detections: usize) -> Result<Vec<usize>> {
    let (mut selection, order) = Selection::new(pool, detections)?;
    let (mut effects, heights) = (Effects::new(pool.gates), heights(pool.gates));
    let has = |tests: &[u64], test: usize| tests[test / 64] >> (test % 64) & 1 == 1;
    for (done, &fault) in order.iter().enumerate() {
        pool.control.step("choosing paths", done, order.len())?;
        let mut unused = lines_by_length(pool, fault, &mut effects, &heights);
        let mut paths = 0;
        for &test in selection.chosen.iter().filter(|&&test| pool.detects(test, fault)) {
            paths += usize::from(unused.extract_if(.., |tests| has(tests, test)).count() > 0);
        }
        while paths < detections && !unused.is_empty() {
            let mut among = unused[0].clone();
            for tests in &unused[1..] {
                if among.iter().zip(tests).any(|(a, b)| a & b != 0) {
                    among.iter_mut().zip(tests).for_each(|(a, b)| *a &= b);
                }
            }
            let test = selection.choose(&among);
            unused.retain(|tests| !has(tests, test));
            paths += 1;
        }
    }
    order.iter().for_each(|&fault| selection.satisfy(fault));
    Ok(selection.chosen)
}

/// For each node, the most gates between it and a terminal.
fn heights(gates: &Gates) -> Vec<usize> {
    let mut heights = vec![0; gates.len()];
    for node in (0..gates.len()).rev() {
        heights[node] = gates.fanout(node).map(|reader| heights[reader] + 1).max().unwrap_or(0);
    }
    heights
}

/// For each node that a fault can be seen through, the tests that do so; the nodes on the longest
/// paths come first.
fn lines_by_length(
    pool: &Pool<'_>,
    fault: usize,
    effects: &mut Effects<'_>,
    heights: &[usize],
) -> Vec<Vec<u64>> {
    let mut through: BTreeMap<usize, Vec<u64>> = BTreeMap::new();
    let seen = vec![!0; pool.gates.terminals().len()];
    for (block, &detected) in pool.detected_by[fault].iter().enumerate().filter(|(_, d)| **d != 0) {
        for &(node, lanes) in effects.sensitised(pool.faults[fault], &pool.values[block], &seen) {
            if lanes & detected != 0 {
                let tests = through.entry(node).or_insert_with(|| vec![0; pool.values.len()]);
                tests[block] = lanes & detected;
            }
        }
    }
    let mut depths: BTreeMap<usize, usize> = BTreeMap::new();
    for &node in through.keys() {
        let deepest = pool.gates.fanin(node).iter().filter_map(|fanin| depths.get(fanin)).max();
        depths.insert(node, deepest.map_or(0, |depth| depth + 1));
    }
    let mut lines: Vec<(usize, Vec<u64>)> = through.into_iter().collect();
    lines.sort_by_key(|(node, _)| Reverse(depths[node] + heights[*node]));
    lines.into_iter().map(|(_, tests)| tests).collect()
}
