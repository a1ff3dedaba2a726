//! Hill climbing over complete fillings, by any measure.

use crate::cones::{Cone, Cones};
use crate::words::Words;
use kensa_plugin::prelude::*;

/// The changes that a filling may undergo.
pub struct Moves<'a>(Vec<(usize, &'a [Cone])>);

impl<'a> Moves<'a> {
    pub fn new(cones: &'a Cones) -> Self {
        Moves(cones.choices())
    }

    /// How many different ones there are.
    pub fn count(&self) -> usize {
        self.0.iter().map(|it| it.1.len()).sum()
    }

    /// A row and a cone to apply to it; there must be one. The first cone of a point is its zero
    /// fill, which mostly holds a register, and would be rare among the many that load it.
    pub fn pick(&self, rng: &mut Rng) -> (usize, &'a Cone) {
        let (row, list) = self.0[rng.below(self.0.len())];
        (row, &list[if rng.below(5) == 0 { 0 } else { rng.below(list.len()) }])
    }

    /// Tries changes of the best filling so far, and keeps each whose `score` is no lower. With few
    /// trials for its size, a change is several moves, or a row taken from one of `donors`.
    pub fn climb<S: PartialOrd>(
        &self,
        mut best: (S, Words),
        donors: &[Words],
        trials: usize,
        rng: &mut Rng,
        mut score: impl FnMut(&Words) -> Result<S>,
    ) -> Result<(S, Words)> {
        let stride = 1 + 2 * self.0.len() / trials.max(1);
        for trial in (0..trials).filter(|_| !self.0.is_empty()) {
            let mut words = best.1.clone();
            // Most fillings differ from the best after one move; a few attempts settle the rest.
            for attempt in 0..stride + 8 {
                if attempt > rng.below(stride) && words != best.1 {
                    break;
                }
                let (row, cone) = self.pick(rng);
                words[row] = match donors.get(rng.below(8 * donors.len())) {
                    Some(donor) => donor[row].clone(),
                    None => cone.apply(&words[row]),
                };
            }
            kensa_plugin::progress("filling", trial, trials);
            let found = score(&words)?;
            if found >= best.0 {
                best = (found, words);
            }
        }
        Ok(best)
    }
}

/// The first of the scored fillings that none beats; there must be one.
pub fn best_of<S: PartialOrd>(scored: impl IntoIterator<Item = (S, Words)>) -> (S, Words) {
    scored
        .into_iter()
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .expect("a filling")
}
