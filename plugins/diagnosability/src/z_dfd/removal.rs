//! Procedure 2: removes observation points while N_p stays under a rising target.

use super::tracker::Tracker;
use super::{Analysis, Candidates};
use kensa_plugin::prelude::*;
use std::collections::BTreeSet;

/// How far the target rises in a round, in percent of all that the points take off N_p.
const STEP: u64 = 5;

/// The order in which points are considered for removal.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Random,
    /// The fewest pairs of a z-detected fault inside the point's cone and one outside, first.
    Heuristic,
}

/// A set of points met on the way.
pub struct Selection {
    /// `all`, the round's percentage, or `none`.
    pub label: String,
    /// In the netlist's order.
    pub points: Vec<NetId>,
    pub np: u64,
}

/// The sets of the paper's tables: every candidate; what the first round leaves; the first set of
/// each of `sizes` that is smaller than that; and no point at all.
pub fn select(
    analysis: &Analysis,
    candidates: &Candidates,
    order: Order,
    sizes: &BTreeSet<usize>,
    rng: &mut Rng,
) -> Vec<Selection> {
    let mut tracker = Tracker::new(analysis, &candidates.nets);
    let (np_all, np_none) = (tracker.np(), analysis.np());
    let mut kept = vec![true; candidates.nets.len()];
    let selection = |label: String, kept: &[bool], np: u64| {
        let mut points: Vec<NetId> = candidates
            .nets
            .iter()
            .zip(kept)
            .filter_map(|(&net, &kept)| kept.then_some(net))
            .collect();
        points.sort_unstable();
        Selection { label, points, np }
    };
    let mut selections = vec![selection("all".into(), &kept, np_all)];
    let z_detected = analysis.z_detections().count() as u64;
    let mut left: Vec<usize> = (0..kept.len()).collect();
    left.sort_by_key(|&point| {
        candidates.z_detected_inside[point] * (z_detected - candidates.z_detected_inside[point])
    });
    let smallest = sizes.iter().copied().find(|&size| size > 0).unwrap_or(usize::MAX);
    let mut percent = 0;
    while percent == 0 || left.len() > smallest {
        kensa_plugin::progress("removing points", kept.len() - left.len(), kept.len());
        if order == Order::Random {
            rng.shuffle(&mut left);
        }
        // The paper stops short of 100. A budget that is not met by then takes further rounds.
        let range = np_none.saturating_sub(np_all).max(u64::from(percent > 0));
        let limit = np_all + (u128::from(range) * u128::from(percent) / 100) as u64;
        let mut count = left.len();
        for &point in &left {
            if (percent == 0 || count > smallest) && tracker.try_remove(point, limit) {
                (kept[point], count) = (false, count - 1);
                if percent > 0 && sizes.contains(&count) {
                    selections.push(selection(format!("{percent}%"), &kept, tracker.np()));
                }
            }
        }
        left.retain(|&point| kept[point]);
        if percent == 0 {
            selections.push(selection("0%".into(), &kept, tracker.np()));
        }
        percent += if percent < 100 { STEP } else { percent };
    }
    selections.push(selection("none".into(), &[], np_none));
    selections
}
