//! Sets a fault's predicted failures against the observed ones.

use super::set_bits;
use kensa_plugin::Failure;
use kensa_plugin::diagnosis::FailLog;
use rustc_hash::FxHashMap;

/// A fail log, by group of 64 patterns and column.
pub struct Observed {
    pub failures: Vec<Failure>,
    positions: FxHashMap<(u32, u32), u32>,
    /// The patterns before this one were logged in full.
    end: u64,
}

/// Counts of failures, and of patterns.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Failures both predicted and seen.
    pub explained: u64,
    /// Failures predicted where the log shows that there was none.
    pub mispredicted: u64,
    /// Failures predicted past the point at which the log may have been cut off.
    pub unconfirmed: u64,
    /// The patterns under which every predicted failure was seen, and those under which one was not.
    pub right_patterns: u32,
    pub wrong_patterns: u32,
}

/// Observed failures that a fault predicts.
#[derive(Clone, Copy)]
pub struct Hit {
    /// A position in [`Observed::failures`].
    pub failure: u32,
    pub patterns: u64,
    /// Those of the patterns under which the fault also predicts a failure that was not seen.
    pub doubtful: u64,
}

#[derive(Clone, Default)]
pub struct Evidence {
    pub tally: Tally,
    pub hits: Vec<Hit>,
}

impl Observed {
    pub fn new(log: &FailLog) -> Self {
        let (mut failures, mut positions) = (Vec::new(), FxHashMap::default());
        for mismatch in &log.failures {
            let (group, column) = (mismatch.pattern / 64, mismatch.column);
            let at = *positions.entry((group, column)).or_insert_with(|| {
                failures.push(Failure { group, column, patterns: 0 });
                failures.len() as u32 - 1
            });
            failures[at as usize].patterns |= 1 << (mismatch.pattern % 64);
        }
        let last = log.failures.last().filter(|_| !log.complete);
        Observed { failures, positions, end: last.map_or(u64::MAX, |last| last.pattern.into()) }
    }

    /// The position of the observed failures in the same group and column, and the patterns shared.
    fn shared(&self, predicted: &Failure) -> (u32, u64) {
        let found = self.positions.get(&(predicted.group, predicted.column));
        found.map_or((0, 0), |&at| (at, self.failures[at as usize].patterns & predicted.patterns))
    }

    pub fn shares_any(&self, predicted: &[Failure]) -> bool {
        predicted.iter().any(|failure| self.shared(failure).1 != 0)
    }

    /// `predicted` must be in order of group.
    pub fn weigh(&self, predicted: &[Failure]) -> Evidence {
        let Evidence { mut tally, mut hits } = Evidence::default();
        for group in predicted.chunk_by(|a, b| a.group == b.group) {
            let logged = self.end.saturating_sub(64 * u64::from(group[0].group)).min(64) as u32;
            let logged = u64::MAX.checked_shr(64 - logged).unwrap_or(0);
            let (first, mut seen, mut wrong) = (hits.len(), 0, 0);
            for failure in group {
                let (at, patterns) = self.shared(failure);
                let unseen = failure.patterns & !patterns;
                hits.extend((patterns != 0).then_some(Hit { failure: at, patterns, doubtful: 0 }));
                (seen, wrong) = (seen | patterns, wrong | unseen & logged);
                tally.explained += u64::from(patterns.count_ones());
                tally.mispredicted += u64::from((unseen & logged).count_ones());
                tally.unconfirmed += u64::from((unseen & !logged).count_ones());
            }
            hits[first..].iter_mut().for_each(|hit| hit.doubtful = hit.patterns & wrong);
            tally.right_patterns += (seen & !wrong).count_ones();
            tally.wrong_patterns += wrong.count_ones();
        }
        Evidence { tally, hits }
    }
}

impl Evidence {
    /// For a line that fails both ways. No pattern detects both of its faults, so they add up.
    pub fn and(&self, other: &Evidence) -> Evidence {
        let (a, b) = (self.tally, other.tally);
        let tally = Tally {
            explained: a.explained + b.explained,
            mispredicted: a.mispredicted + b.mispredicted,
            unconfirmed: a.unconfirmed + b.unconfirmed,
            right_patterns: a.right_patterns + b.right_patterns,
            wrong_patterns: a.wrong_patterns + b.wrong_patterns,
        };
        Evidence { tally, hits: [&self.hits[..], &other.hits].concat() }
    }
}

/// The observed failures that no chosen suspect explains yet.
pub struct Residue<'a> {
    observed: &'a Observed,
    left: Vec<u64>,
    /// How many each pattern has.
    counts: Vec<u32>,
}

impl<'a> Residue<'a> {
    pub fn new(observed: &'a Observed) -> Self {
        let groups = observed.failures.iter().map(|it| it.group as usize + 1).max().unwrap_or(0);
        let mut counts = vec![0; 64 * groups];
        for failure in &observed.failures {
            set_bits(failure.patterns)
                .for_each(|bit| counts[64 * failure.group as usize + bit] += 1);
        }
        Residue { observed, left: observed.failures.iter().map(|it| it.patterns).collect(), counts }
    }

    fn first_pattern(&self, hit: &Hit) -> usize {
        64 * self.observed.failures[hit.failure as usize].group as usize
    }

    /// How many failing patterns the hits account for, each by the share of its failures that they
    /// explain, and by half of that where they are doubtful.
    pub fn share(&self, hits: &[Hit]) -> f64 {
        let of_hit = |hit: &Hit| {
            let counts = &self.counts[self.first_pattern(hit)..];
            let weight = |bit: usize| if hit.doubtful >> bit & 1 == 1 { 0.5 } else { 1.0 };
            let fresh = set_bits(hit.patterns & self.left[hit.failure as usize]);
            fresh.map(|bit| weight(bit) / f64::from(counts[bit])).sum::<f64>()
        };
        hits.iter().map(of_hit).sum()
    }

    pub fn remove(&mut self, hits: &[Hit]) {
        for hit in hits {
            let (first, left) = (self.first_pattern(hit), &mut self.left[hit.failure as usize]);
            set_bits(hit.patterns & *left).for_each(|bit| self.counts[first + bit] -= 1);
            *left &= !hit.patterns;
        }
    }
}
