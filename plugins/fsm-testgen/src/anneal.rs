//! The schedule of simulated annealing, paced by work so that results do not depend on time.

use kensa_plugin::model::Rng;

pub struct Annealing {
    budget: u64,
    spent: u64,
    temperatures: (f64, f64),
}

impl Annealing {
    /// Cools geometrically from the first temperature to the second while `budget` is spent.
    pub fn new(budget: u64, temperatures: (f64, f64)) -> Self {
        Annealing { budget, spent: 0, temperatures }
    }

    pub fn spend(&mut self, work: usize) {
        self.spent += work as u64;
    }

    pub fn is_over(&self) -> bool {
        self.spent >= self.budget
    }

    /// Whether to take a move that makes things worse by `loss`.
    pub fn accepts(&self, loss: f64, rng: &mut Rng) -> bool {
        let (hot, cold) = self.temperatures;
        let temperature = || hot * (cold / hot).powf(self.spent as f64 / self.budget as f64);
        loss <= 0.0 || (loss < 20.0 * hot && unit(rng) < (-loss / temperature()).exp())
    }
}

/// A number from 0 up to 1.
pub fn unit(rng: &mut Rng) -> f64 {
    (rng.word() >> 11) as f64 / (1u64 << 53) as f64
}

/// One of `items`, if there are any.
pub fn pick<T: Copy>(items: &[T], rng: &mut Rng) -> Option<T> {
    items.get(rng.below(items.len())).copied()
}

/// Up to `count` neighbouring `items` from a random place on, wrapping round.
pub fn some_of<'a, T: Copy>(
    items: &'a [T],
    count: usize,
    rng: &mut Rng,
) -> impl Iterator<Item = T> + use<'a, T> {
    let (late, early) = items.split_at(rng.below(items.len()));
    early.iter().chain(late).take(count).copied()
}
