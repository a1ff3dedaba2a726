//! Input sequences for all lanes at once: the ways that earlier tests took, and variations that
//! hold, perturb and copy.

use super::simulate::{LANES, Lanes, WORDS};
use kensa_model::{Logic, Rng, Vectors};
use std::array::from_fn;

/// The cycles that are kept of one way, and the most values of it where the columns are many.
const WAY_CYCLES: usize = 1024;
const WAY_VALUES: usize = 1 << 18;

/// Earlier tests, one in each lane and each repeated to the same length. They lead to the states
/// that other hard faults needed.
pub(super) struct Ways {
    /// For each cycle and stimulus column, the lanes that have a 1.
    ones: Vec<Lanes>,
    columns: usize,
    cycles: usize,
    /// For each lane, the length of its test.
    lengths: [usize; LANES],
    count: usize,
}

impl Ways {
    pub fn new(columns: usize) -> Self {
        let cycles = (WAY_VALUES / columns.max(1)).clamp(1, WAY_CYCLES);
        Ways { ones: Vec::new(), columns, cycles, lengths: [0; LANES], count: 0 }
    }

    /// While there are fewer tests than lanes, a new one takes half the lanes of an old one. Later
    /// it replaces the oldest.
    pub fn add(&mut self, test: &Vectors) {
        let spacing = (self.count + 1).next_power_of_two().min(LANES);
        let lanes = Lanes::those(|lane| lane % spacing == self.count % spacing);
        let kept = test.len().min(self.cycles);
        let values = Vec::from_iter((0..kept).flat_map(|row| test.row(row)));
        self.ones.resize(self.cycles * self.columns, Lanes::NONE);
        for (ones, &value) in self.ones.iter_mut().zip(values.iter().cycle()) {
            *ones = lanes.select(Lanes::splat(value == Logic::One), *ones);
        }
        (0..LANES).filter(|&lane| lanes.get(lane)).for_each(|lane| self.lengths[lane] = kept);
        self.count += 1;
    }

    pub fn longest(&self) -> usize {
        self.lengths.into_iter().max().unwrap_or(0)
    }

    /// The columns in one cycle; none before the first test.
    fn row(&self, cycle: usize) -> &[Lanes] {
        self.ones.get(cycle % self.cycles * self.columns..).unwrap_or_default()
    }
}

/// A word whose bits are each set with a chance of one in `2^halvings`.
fn sparse(halvings: u32, rng: &mut Rng) -> u64 {
    (0..halvings).fold(!0, |word, _| word & rng.word())
}

/// The chances, as halvings, that a column starts with another value than it last had.
const CHANGES: [u32; 4] = [1, 2, 3, 4];
/// The chances that a column is drawn anew in every cycle, and not held.
const FREEDOMS: [u32; 6] = [0, 1, 2, 3, 4, 8];
/// The chances in each cycle that one column of a lane flips for good, and for that cycle only.
const FLIPS: [u32; 4] = [0, 1, 3, 6];
/// One word of lanes in this many copies earlier tests.
const COPYING: usize = 4;

/// A source of stimuli. A clone gives the same ones again, so none need be stored.
#[derive(Clone)]
pub(super) struct Driver {
    /// For each column, its value apart from noise and from what is copied.
    held: Vec<Lanes>,
    /// For each column, the lanes in which it is random.
    free: Vec<Lanes>,
    /// The lanes that follow the ways, and the cycle that these have come to.
    copying: Lanes,
    cycle: usize,
    /// For each word, the chances of a lasting and of a passing flip; none for an exact copy.
    flips: Option<[[u32; 2]; WORDS]>,
    rng: Rng,
}

impl Driver {
    /// Follows the ways from their beginning.
    pub fn replay(columns: usize) -> Self {
        let none = vec![Lanes::NONE; columns];
        let (copying, rng) = (Lanes::ALL, Rng::new(0));
        Driver { held: none.clone(), free: none, copying, cycle: 0, flips: None, rng }
    }

    /// Goes on from the stimulus `last`, in a style of its own for each word of lanes. Most columns
    /// keep their values, so a reset that was off tends to stay off.
    pub fn vary(last: Vec<Lanes>, ways: &Ways, rng: &mut Rng) -> Self {
        let mut pick = |chances: &[u32]| chances[rng.below(chances.len())];
        let flips = Some(from_fn(|_| [pick(&FLIPS), pick(&FLIPS)]));
        let styles: [[u32; 2]; WORDS] = from_fn(|_| [pick(&CHANGES), pick(&FREEDOMS)]);
        let copying = Lanes(from_fn(|_| if rng.below(COPYING) == 0 { !0 } else { 0 }));
        let mut draw = |kind: usize| Lanes(styles.map(|style| sparse(style[kind], rng)));
        let held = last.into_iter().map(|ones| ones.xor(draw(0)).without(copying));
        let held = Vec::from_iter(held);
        let free = held.iter().map(|_| draw(1).without(copying)).collect();
        let cycle = rng.below(ways.longest());
        Driver { held, free, copying, cycle, flips, rng: Rng::new(rng.word()) }
    }

    /// Puts the next cycle's stimulus for these `columns` of the machine in `stimulus`.
    pub fn next(&mut self, ways: &Ways, columns: &[usize], stimulus: &mut Vec<Lanes>) {
        let copied = ways.row(self.cycle);
        stimulus.clear();
        for ((held, free), &column) in self.held.iter().zip(&self.free).zip(columns) {
            let noise = Lanes(from_fn(|_| self.rng.word())).and(*free);
            let copy = copied.get(column).map_or(Lanes::NONE, |ones| ones.and(self.copying));
            stimulus.push(held.xor(noise).xor(copy));
        }
        self.cycle += 1;
        let flips = self.flips.iter().flatten().enumerate().filter(|_| !columns.is_empty());
        for (word, &[lasting, passing]) in flips {
            let [first, second] = [(); 2].map(|()| self.rng.below(columns.len()));
            if self.copying.0[word] == 0 {
                self.held[first].0[word] ^= sparse(1 + lasting, &mut self.rng);
            }
            stimulus[second].0[word] ^= sparse(1 + passing, &mut self.rng);
        }
    }
}
