//! Rebuilds a pattern by structural search, which is far quicker than clauses but ties each pair to
//! one way of being told apart.

use super::{Pair, Search};
use crate::Result;
use crate::atpg::search::{Attempt, Builder, Guide, Tactic};
use kensa_model::Rng;

/// The builder's steps in one of ours, and ours for setting up each node.
const WORK_A_STEP: u64 = 3;
const SETUP_STEPS: u64 = 4;

/// A circuit and rules that structural search can take.
pub struct Structural<'a> {
    search: &'a Search<'a>,
    guide: Guide,
    held: Vec<(usize, bool)>,
}

impl<'a> Structural<'a> {
    /// `None` where there are unknown values or tied columns.
    pub fn new(search: &'a Search<'a>) -> Option<Self> {
        let sources = || (0..search.circuit.width).map(|column| (column, search.source(column)));
        if search.has_unknowns || sources().any(|(own, source)| source.is_ok_and(|it| it != own)) {
            return None;
        }
        let held = sources().filter_map(|(column, source)| Some((column, source.err()?))).collect();
        Some(Structural { search, guide: Guide::new(search.circuit), held })
    }

    fn builder(&self, stimulus: &[bool], seed: u64) -> Builder<'_> {
        let mut builder = Builder::new(self.search.circuit, &self.guide, &self.held, seed);
        let mut inputs = stimulus.to_vec();
        self.held.iter().for_each(|&(column, value)| inputs[column] = value);
        builder.start(&inputs);
        builder
    }

    fn steps(&self, builder: &Builder<'_>) -> u64 {
        builder.work() / WORK_A_STEP + SETUP_STEPS * self.search.circuit.size() as u64
    }

    /// See [`Search::rebuild`]. Returns the stimulus and the steps taken.
    pub fn rebuild(
        &self,
        stimulus: &[bool],
        pairs: &[Pair],
        conflicts: u32,
        steps: u64,
    ) -> Result<(Vec<bool>, u64)> {
        let seed =
            pairs.iter().flat_map(Pair::sites).fold(0, |seed, it| Rng::mix(seed ^ u64::from(it)));
        let mut builder = self.builder(stimulus, seed);
        for (at, pair) in pairs.iter().enumerate() {
            self.search.control.check()?;
            if self.steps(&builder) >= steps {
                break;
            }
            builder.add_pair(
                &pair.0,
                if at == 0 { conflicts.max(Tactic::THOROUGH) } else { conflicts },
            );
        }
        Ok((builder.inputs(), self.steps(&builder)))
    }

    /// For each pair, whether it is proved that no pattern which tells `first` apart does it; and
    /// the steps taken.
    pub fn excluded(
        &self,
        stimulus: &[bool],
        first: &Pair,
        pairs: &[Pair],
    ) -> Result<(Vec<bool>, u64)> {
        let (mut excluded, mut builder) = (vec![true; pairs.len()], self.builder(stimulus, 0));
        for side in 0..2 {
            builder.release();
            match builder.require_pair(&first.0[side], &first.0[1 - side]) {
                Attempt::Impossible => {}
                Attempt::GaveUp => excluded.fill(false),
                Attempt::Added => {
                    for (excluded, pair) in excluded.iter_mut().zip(pairs).filter(|it| *it.0) {
                        self.search.control.check()?;
                        *excluded = builder.excludes_pair(&pair.0);
                    }
                }
            }
        }
        Ok((excluded, self.steps(&builder)))
    }
}
