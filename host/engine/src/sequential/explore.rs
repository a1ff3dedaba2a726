//! Search for one fault's test by simulation, where the states are too many to visit.
//!
//! A store keeps each state that showed something new, with the way to it: a value or a fault effect
//! that a node never had, or a new combination in a window of related flip-flops. The search goes
//! back to the stored states whose combinations are rarest, and runs on from them in all lanes.

use super::drive::{Driver, Ways};
use super::exhaust::{Limits, Outcome};
use super::machine::{FIRST_COLUMN, Literal};
use super::pair::{FLOPS_A_WORD, Pair, effects, good_ones};
use super::simulate::{LANES, Lanes};
use crate::Result;
use kensa_model::Rng;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The stored states that one run starts from.
const STARTS: usize = 16;
/// The lengths of a run.
const RUN_CYCLES: [usize; 8] = [2, 3, 5, 5, 9, 17, 33, 65];
/// The states of a run are looked at this often, and whenever a node does something new.
const LOOK_EVERY: usize = 4;
/// The lanes that one look takes, and the odd step between them, which spreads them over all starts
/// and styles.
const LOOKED_AT: usize = 64;
const LANE_STRIDE: usize = 67;
/// A fault effect that gets somewhere new renews the work allowed, up to this multiple of it.
const RENEWALS: u64 = 3;
/// The most states that one look stores for their windows.
const STORED_A_LOOK: usize = 12;
/// The widths of a window, of which each search draws one.
const WINDOW_WIDTHS: [usize; 4] = [6, 8, 8, 10];
/// The flip-flops that windows cover.
const WATCHED: usize = u128::BITS as usize;
/// The table of combinations that follows those of good values without and with a fault effect.
const EFFECTS_TABLE: usize = 2;
/// Starting from a state counts as this many visits to its combination.
const VISITS_A_START: u64 = 16;
/// The most by which unknown flip-flops multiply the cost of a state.
const MAX_PENALTY: u32 = 16;
/// The ways are followed for at most this part of the work.
const REPLAY_SHARE: usize = 2;
/// Drawing a column's stimulus costs as much as this many steps.
const DRAW_WORK: u64 = 5;
/// So do storing a state, taking one from a queue, and a lane's word or window in a look.
const STORE_WORK: u64 = 100;
const QUEUE_WORK: u64 = 40;
const WORD_WORK: usize = 6;
const WINDOW_WORK: usize = 3;
/// A search ends when its runs and states take this much memory.
const MAX_BYTES: usize = 64 << 20;
/// What a state and a run take besides their values. These are not `size_of`, which would let results
/// differ between processors.
const STATE_BYTES: usize = 160;
const RUN_BYTES: usize = 320;

/// A cycle of one lane in one run.
#[derive(Clone, Copy)]
struct Moment {
    run: usize,
    lane: usize,
    /// The cycles of the run before it.
    cycles: usize,
}

struct Run {
    driver: Driver,
    /// Lane `n` starts from the stored state `starts[n % STARTS]`.
    starts: [usize; STARTS],
}

struct Stored {
    state: Vec<u64>,
    /// The stimulus that it met.
    stimulus: Vec<bool>,
    /// None for the start.
    reached: Option<Moment>,
    /// The length of the way to it.
    depth: usize,
    unknowns: u32,
    /// The combination that it is kept for, if any.
    combination: Option<usize>,
    starts: u64,
}

/// One value of one window.
#[derive(Clone, Copy, Default)]
struct Combination {
    visits: u16,
    /// One more than the known values of the best state stored for it.
    known: u16,
}

/// Why a state was stored. Each reason gets an equal share of the runs.
#[derive(Clone, Copy)]
enum Reason {
    Node,
    Window,
    WindowWithEffect,
}

struct Explorer<'a> {
    pair: &'a mut Pair,
    ways: &'a Ways,
    limits: Limits<'a>,
    rng: &'a mut Rng,
    runs: Vec<Run>,
    store: Vec<Stored>,
    /// For each reason, the states by their last known cost, and then the newest first.
    queues: [BinaryHeap<(Reverse<u64>, usize)>; 3],
    unseen_values: Vec<Literal>,
    unseen_effects: Vec<[Literal; 2]>,
    width: usize,
    /// The first flip-flop of each window.
    windows: Vec<usize>,
    combinations: Vec<Combination>,
    fewest_unknowns: u32,
    /// The work done when the fault's effect last reached a new node.
    advanced: u64,
    bytes: usize,
}

/// Seeks a test from the packed state `start`. It proves nothing.
pub(super) fn explore(
    pair: &mut Pair,
    start: &[u64],
    ways: &Ways,
    limits: Limits<'_>,
    rng: &mut Rng,
) -> Result<Outcome> {
    let (columns, end) = (pair.columns.len(), pair.work + RENEWALS * limits.work);
    let affordable = (limits.work / (2 * pair.nodes() as u64)) as usize;
    let mut explorer = Explorer::new(pair, start, ways, limits, rng);
    let mut run = Run { driver: Driver::replay(columns), starts: [0; STARTS] };
    let mut cycles = ways.longest().min(affordable / REPLAY_SHARE);
    loop {
        if let Some(last) = explorer.run(run, cycles) {
            return Ok(Outcome::Test(explorer.trace(last)));
        } else if explorer.pair.work >= end.min(explorer.advanced + limits.work)
            || explorer.bytes > MAX_BYTES
        {
            return Ok(Outcome::Undecided);
        }
        limits.control.check()?;
        run = explorer.plan();
        cycles = RUN_CYCLES[explorer.rng.below(RUN_CYCLES.len())];
    }
}

impl<'a> Explorer<'a> {
    fn new(
        pair: &'a mut Pair,
        start: &[u64],
        ways: &'a Ways,
        limits: Limits<'a>,
        rng: &'a mut Rng,
    ) -> Self {
        let width = WINDOW_WIDTHS[rng.below(WINDOW_WIDTHS.len())];
        let (stride, watched) = (width - width / 4, pair.flops.len().min(WATCHED));
        let others = (1 + rng.below(stride)..watched.saturating_sub(width / 4)).step_by(stride);
        let windows = Vec::from_iter(std::iter::once(0).chain(others));
        let mut explorer = Explorer {
            unseen_values: (2 * FIRST_COLUMN as Literal..2 * pair.nodes() as Literal).collect(),
            unseen_effects: pair.twins.clone(),
            combinations: vec![
                Combination::default();
                ((EFFECTS_TABLE + 1) * windows.len()) << width
            ],
            queues: Default::default(),
            runs: Vec::new(),
            store: Vec::new(),
            fewest_unknowns: u32::MAX,
            advanced: pair.work,
            bytes: 0,
            pair,
            ways,
            limits,
            rng,
            width,
            windows,
        };
        explorer.keep(start.to_vec(), None, &[], Reason::Node, None);
        explorer
    }

    /// The moment at which the fault shows, if it does.
    fn run(&mut self, run: Run, cycles: usize) -> Option<Moment> {
        let (mut driver, mut stimulus) = (run.driver.clone(), Vec::new());
        let depths = run.starts.map(|start| self.store[start].depth);
        let cycles = cycles.min(self.limits.cycles - depths.into_iter().max().unwrap_or(0));
        self.pair.load(|lane| &self.store[run.starts[lane % STARTS]].state);
        self.bytes += RUN_BYTES + 2 * (LANES / 8) * self.pair.columns.len();
        self.runs.push(run);
        for cycles in 0..cycles {
            let moment = Moment { run: self.runs.len() - 1, lane: 0, cycles };
            driver.next(self.ways, &self.pair.columns, &mut stimulus);
            self.pair.work += DRAW_WORK * stimulus.len() as u64;
            if let Some(lane) = self.pair.settle(stimulus.iter().copied()).first() {
                return Some(Moment { lane, ..moment });
            }
            let novel = self.novel_lanes();
            let is_due = cycles == 1 || cycles > 0 && cycles % LOOK_EVERY == 0;
            if is_due || novel.any() {
                self.look(moment, novel, is_due, &stimulus);
            }
            self.pair.clock(Lanes::NONE);
        }
        None
    }

    /// A few lanes that between them have all that no node did before.
    fn novel_lanes(&mut self) -> Lanes {
        let (pair, mut novel) = (&mut *self.pair, Lanes::NONE);
        pair.work += (self.unseen_effects.len() + self.unseen_values.len() / 2) as u64;
        if sift(&mut self.unseen_effects, &mut novel, |twin| pair.differing(twin)) {
            self.advanced = pair.work;
        }
        sift(&mut self.unseen_values, &mut novel, |literal| pair.holds(literal));
        novel
    }

    /// Stores the states of the `novel` lanes. If `is_due`, also counts the combinations of some
    /// lanes, and stores the states in which one is new.
    fn look(&mut self, moment: Moment, mut novel: Lanes, is_due: bool, stimulus: &[Lanes]) {
        self.pair.unload();
        while let Some(lane) = novel.first() {
            let state = self.pair.unloaded(lane).collect();
            self.keep(state, Some(Moment { lane, ..moment }), stimulus, Reason::Node, None);
            novel.put(lane, false);
        }
        if !is_due {
            return;
        }
        let lane_work = WORD_WORK * self.pair.words() + WINDOW_WORK * self.windows.len();
        self.pair.work += (LOOKED_AT * lane_work) as u64;
        let (first, mut room) = (self.rng.below(LANES), STORED_A_LOOK);
        for lane in (0..LOOKED_AT).map(|turn| (first + LANE_STRIDE * turn) % LANES) {
            let (mut ones, mut differing, mut known) = (0, 0, 1);
            for (at, word) in self.pair.unloaded(lane).enumerate() {
                let shift = at * FLOPS_A_WORD;
                ones |= if shift < WATCHED { u128::from(good_ones(word)) << shift } else { 0 };
                differing |= u128::from(effects(word)) << (shift % WATCHED);
                known += word.count_ones();
            }
            let claim = if room > 0 { known.min(u16::MAX.into()) as u16 } else { 0 };
            let mut found = self.visit(usize::from(differing != 0), ones, claim);
            if differing != 0 {
                found = found.or(self.visit(EFFECTS_TABLE, differing, claim));
            }
            if found.is_some() {
                let reason = if differing == 0 { Reason::Window } else { Reason::WindowWithEffect };
                let state = self.pair.unloaded(lane).collect();
                self.keep(state, Some(Moment { lane, ..moment }), stimulus, reason, found);
                room -= 1;
            }
        }
    }

    /// Visits each window of `bits` in one table, and gives a combination that no state with as
    /// many `known` values had.
    #[inline(always)]
    fn visit(&mut self, table: usize, bits: u128, known: u16) -> Option<usize> {
        let mut found = None;
        for (window, &first) in (table * self.windows.len()..).zip(&self.windows) {
            let at = window << self.width | (bits >> first) as usize & ((1 << self.width) - 1);
            let combination = &mut self.combinations[at];
            combination.visits = combination.visits.saturating_add(1);
            if known > combination.known {
                if found.is_none() || combination.known == 0 {
                    found = Some(at);
                }
                combination.known = known;
            }
        }
        found
    }

    fn keep(
        &mut self,
        state: Vec<u64>,
        reached: Option<Moment>,
        stimulus: &[Lanes],
        reason: Reason,
        combination: Option<usize>,
    ) {
        let known: u32 = state.iter().map(|word| word.count_ones()).sum();
        let unknowns = 2 * self.pair.flops.len() as u32 - known;
        let depth =
            reached.map_or(0, |moment| self.store[self.origin(moment)].depth + moment.cycles);
        let lane = reached.map_or(0, |moment| moment.lane);
        let stimulus = Vec::from_iter(stimulus.iter().map(|ones| ones.get(lane)));
        self.pair.work += STORE_WORK + stimulus.len() as u64;
        self.bytes += STATE_BYTES + 8 * state.len() + stimulus.len();
        self.fewest_unknowns = self.fewest_unknowns.min(unknowns);
        self.queues[reason as usize].push((Reverse(0), self.store.len()));
        self.store.push(Stored {
            state,
            stimulus,
            reached,
            depth,
            unknowns,
            combination,
            starts: 0,
        });
    }

    fn origin(&self, moment: Moment) -> usize {
        self.runs[moment.run].starts[moment.lane % STARTS]
    }

    /// Low for a state that is rare, well known and seldom tried. It never falls.
    fn cost(&self, stored: &Stored) -> u64 {
        let visits = stored.combination.map_or(1, |at| self.combinations[at].visits);
        let penalty = (1 + stored.unknowns - self.fewest_unknowns).min(MAX_PENALTY);
        (u64::from(visits) + VISITS_A_START * stored.starts) * u64::from(penalty)
    }

    fn cheapest(&mut self, queue: usize) -> Option<usize> {
        loop {
            let (Reverse(listed), at) = self.queues[queue].pop()?;
            let cost = self.cost(&self.store[at]);
            self.pair.work += QUEUE_WORK;
            // A cost that has grown only a little is not worth sorting again.
            let is_chosen = cost <= listed + listed / 2;
            self.store[at].starts += u64::from(is_chosen);
            self.queues[queue].push((Reverse(self.cost(&self.store[at])), at));
            if is_chosen {
                return Some(at);
            }
        }
    }

    fn plan(&mut self) -> Run {
        let starts: [usize; STARTS] = std::array::from_fn(|_| {
            let (first, count) = (self.rng.below(self.queues.len()), self.queues.len());
            (0..count).find_map(|queue| self.cheapest((first + queue) % count)).unwrap_or(0)
        });
        let mut last = vec![Lanes::NONE; self.pair.columns.len()];
        for (slot, &start) in starts.iter().enumerate() {
            let lanes = Lanes([(u64::MAX / ((1 << STARTS) - 1)) << slot; _]);
            for (ones, &value) in last.iter_mut().zip(&self.store[start].stimulus) {
                *ones = ones.or(lanes.and(Lanes::splat(value)));
            }
        }
        self.pair.work += (STARTS as u64 + 4 * DRAW_WORK) * last.len() as u64;
        Run { driver: Driver::vary(last, self.ways, self.rng), starts }
    }

    /// The stimuli from the start up to and including `last`.
    fn trace(&self, last: Moment) -> Vec<Vec<bool>> {
        let last = Moment { cycles: last.cycles + 1, ..last };
        let legs = std::iter::successors(Some(last), |&leg| self.store[self.origin(leg)].reached);
        let (mut rows, mut stimulus) = (Vec::new(), Vec::new());
        for leg in Vec::from_iter(legs).into_iter().rev() {
            let mut driver = self.runs[leg.run].driver.clone();
            for _ in 0..leg.cycles {
                driver.next(self.ways, &self.pair.columns, &mut stimulus);
                rows.push(stimulus.iter().map(|ones| ones.get(leg.lane)).collect());
            }
        }
        rows
    }
}

/// Takes from `unseen` what some lane has, makes sure that `novel` has such a lane, and says whether
/// there was any. Mostly there is none, which a loop without branches finds out first.
#[inline(always)]
fn sift<T: Copy>(unseen: &mut Vec<T>, novel: &mut Lanes, lanes: impl Fn(T) -> Lanes) -> bool {
    let has_news = unseen.iter().fold(Lanes::NONE, |sum, &item| sum.or(lanes(item))).any();
    if has_news {
        unseen.retain(|&item| {
            let Some(first) = lanes(item).first() else { return true };
            if !lanes(item).and(*novel).any() {
                novel.put(first, true);
            }
            false
        });
    }
    has_news
}
