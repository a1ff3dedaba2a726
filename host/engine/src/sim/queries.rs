//! The questions that passes ask of fault simulation. Each answer has an entry for each target.

use super::roster::set_bits;
use super::{Detail, Effect, Roster, Simulator};
use crate::{Result, Target};
use kensa_model::{Rng, Vectors};
use rustc_hash::FxHashMap;

/// The failures of one response column under 64 patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Failure {
    /// The patterns are those from `64 * group`.
    pub group: u32,
    /// The response column.
    pub column: u32,
    /// A bit for each pattern that fails.
    pub patterns: u64,
}

impl Simulator<'_> {
    /// Folds the effects of each fault into a state; see [`Roster::run`].
    pub fn fold<S: Send + Clone>(
        &self,
        targets: &[Target],
        stimuli: &Vectors,
        detail: Detail,
        start: S,
        visit: impl Fn(&mut S, &Effect<'_>) -> bool + Sync,
    ) -> Result<Vec<S>> {
        let mut roster = Roster::new(self.circuit, targets, 0..targets.len(), |_| start.clone());
        roster.run(self, stimuli, detail, visit)?;
        Ok(roster.into_states())
    }

    /// The first pattern that detects each fault.
    pub fn first_detections(
        &self,
        targets: &[Target],
        stimuli: &Vectors,
    ) -> Result<Vec<Option<u32>>> {
        self.fold(targets, stimuli, Detail::Detection, None, |first, effect| {
            *first = effect.patterns().next().map(|pattern| pattern as u32);
            false
        })
    }

    /// The first pattern that detects each fault and, without `dropping`, how many do.
    pub fn grade(
        &self,
        targets: &[Target],
        stimuli: &Vectors,
        dropping: bool,
    ) -> Result<Vec<(Option<u32>, u64)>> {
        self.fold(targets, stimuli, Detail::Detection, (None, 0), |(first, count), effect| {
            *first = first.or_else(|| effect.patterns().next().map(|pattern| pattern as u32));
            *count += if dropping { 0 } else { u64::from(effect.count()) };
            !dropping
        })
    }

    /// How many patterns detect each fault, counting no further than `limit`.
    pub fn detection_counts(
        &self,
        targets: &[Target],
        stimuli: &Vectors,
        limit: u32,
    ) -> Result<Vec<u32>> {
        self.fold(targets, stimuli, Detail::Detection, 0, |count: &mut u32, effect| {
            *count = count.saturating_add(effect.count()).min(limit);
            *count < limit
        })
    }

    /// The first `limit` patterns that detect each fault.
    pub fn detectors(
        &self,
        targets: &[Target],
        stimuli: &Vectors,
        limit: usize,
    ) -> Result<Vec<Vec<u32>>> {
        self.fold(targets, stimuli, Detail::Detection, Vec::new(), |found, effect| {
            found.extend(effect.patterns().take(limit - found.len()).map(|pattern| pattern as u32));
            found.len() < limit
        })
    }

    /// For each fault, a bit for each pattern that detects it.
    pub fn detection_matrix(&self, targets: &[Target], stimuli: &Vectors) -> Result<Vec<Vec<u64>>> {
        let row = vec![0; stimuli.len().div_ceil(64)];
        self.fold(targets, stimuli, Detail::Detection, row, |row, effect| {
            row[effect.first_group..]
                .iter_mut()
                .zip(effect.detections)
                .for_each(|(to, word)| *to = *word);
            true
        })
    }

    /// Every failure that each fault causes, in order; `None` if there are more than `limit`.
    pub fn failures(
        &self,
        targets: &[Target],
        stimuli: &Vectors,
        limit: usize,
    ) -> Result<Option<Vec<Vec<Failure>>>> {
        use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
        let total = AtomicUsize::new(0);
        let mut lists =
            self.fold(targets, stimuli, Detail::Columns, Vec::new(), |list, effect| {
                let before = list.len();
                if total.load(Relaxed) <= limit {
                    let failure = |(column, group, patterns)| Failure {
                        group: group as u32,
                        column,
                        patterns,
                    };
                    list.extend(effect.failures().map(failure));
                }
                total.fetch_add(list.len() - before, Relaxed) <= limit
            })?;
        lists.iter_mut().for_each(|list| list.sort_unstable());
        Ok((total.into_inner() <= limit).then_some(lists))
    }

    /// The most response columns that one pattern fails under each fault, and the first pattern
    /// that does; `None` for an undetected fault.
    pub fn widest_failures(
        &self,
        targets: &[Target],
        stimuli: &Vectors,
    ) -> Result<Vec<Option<(u32, u32)>>> {
        self.fold(
            targets,
            stimuli,
            Detail::Columns,
            None,
            |widest: &mut Option<(u32, u32)>, effect| {
                // A binary counter for each pattern, a bit of every counter in each word.
                let mut counters = vec![[0u64; 32]; effect.detections.len()];
                let mut used = 0;
                for (_, group, mut carry) in effect.failures() {
                    for (bit, word) in counters[group - effect.first_group].iter_mut().enumerate() {
                        (*word, carry) = (*word ^ carry, *word & carry);
                        if carry == 0 {
                            used = used.max(bit + 1);
                            break;
                        }
                    }
                }
                for ((group, bits), &detections) in
                    (effect.first_group..).zip(&counters).zip(effect.detections)
                {
                    let (count, leaders) =
                        (0..used).rev().fold((0, detections), |(count, leaders), bit| {
                            if leaders & bits[bit] != 0 {
                                (count | 1 << bit, leaders & bits[bit])
                            } else {
                                (count, leaders)
                            }
                        });
                    if let Some(first) = set_bits(leaders)
                        .next()
                        .filter(|_| widest.is_none_or(|(most, _)| count > most))
                    {
                        *widest = Some((count, (group * 64 + first) as u32));
                    }
                }
                true
            },
        )
    }

    /// Numbers the faults so that two share a number exactly when every pattern fails the same
    /// columns under both. Undetected faults are class 0; the rest count up in order.
    ///
    /// Responses are compared by a 128-bit hash, so that memory stays linear in the faults.
    pub fn response_classes(&self, targets: &[Target], stimuli: &Vectors) -> Result<Vec<u32>> {
        let hashes = self.fold(targets, stimuli, Detail::Columns, [0u64; 2], |hash, effect| {
            for (column, group, patterns) in effect.failures() {
                let place = Rng::mix(
                    ((group as u64) << 32 | u64::from(column)).wrapping_add(0x9E37_79B9_7F4A_7C15),
                );
                let first = Rng::mix(patterns ^ place);
                hash[0] = hash[0].wrapping_add(first);
                hash[1] = hash[1].wrapping_add(Rng::mix(first.wrapping_add(place.rotate_left(29))));
            }
            true
        })?;
        let mut classes = FxHashMap::from_iter([([0; 2], 0)]);
        let number = |hash| {
            let next = classes.len() as u32;
            *classes.entry(hash).or_insert(next)
        };
        Ok(hashes.into_iter().map(number).collect())
    }
}
