//! Breadth-first search of all the states that the good and a faulty machine reach together, under
//! every input. It ends with a shortest test, or with the proof that three-valued simulation
//! detects the fault by no sequence at all.

use super::pair::Pair;
use super::simulate::{LANES, Lanes};
use crate::{Control, Result};
use kensa_model::Rng;
use rustc_hash::FxHashSet;

/// Looking up the state of one lane costs as much as this many steps.
const LOOKUP_WORK: u64 = 6;
const MAX_COLUMNS: usize = 24;
/// The most words of packed states to keep.
const MAX_WORDS: usize = 1 << 22;

/// What a search for one fault may spend.
#[derive(Clone, Copy)]
pub(super) struct Limits<'a> {
    /// In steps evaluated.
    pub work: u64,
    /// The length of the longest test.
    pub cycles: usize,
    pub control: &'a Control,
}

/// How it ended.
pub(super) enum Outcome {
    /// For each cycle, the values of the pair's columns.
    Test(Vec<Vec<bool>>),
    Untestable,
    Undecided,
}

/// How a state was first reached.
#[derive(Clone, Copy, Default)]
struct Arrival {
    from: usize,
    input: usize,
    cycles: usize,
}

/// Gives up as soon as it has met more states than the work allowed could expand.
pub(super) fn exhaust(
    pair: &mut Pair,
    start: &[u64],
    limits: Limits<'_>,
    rng: &mut Rng,
) -> Result<Outcome> {
    let (columns, words) = (pair.columns.len(), pair.words());
    if columns > MAX_COLUMNS {
        return Ok(Outcome::Undecided);
    }
    let lookups = LOOKUP_WORK * (LANES * words.max(1)) as u64;
    let affordable = (limits.work / (pair.nodes() as u64 + lookups) * LANES as u64) >> columns;
    let most_states = (affordable as usize).min(MAX_WORDS / words.max(1));
    // The low columns count through the lanes, and the others through the passes over one state.
    let low = columns.min(LANES.ilog2() as usize);
    let counting = Vec::from_iter((0..low).map(|bit| Lanes::those(|lane| lane >> bit & 1 == 1)));
    let (mut states, mut arrivals) = (start.to_vec(), vec![Arrival::default()]);
    let mut seen = FxHashSet::from_iter([Box::<[u64]>::from(start)]);
    let (mut done, mut state) = (0, Vec::new());
    while done < arrivals.len() {
        let count = (arrivals.len() - done).min(LANES >> low);
        let origin = |lane: usize| done + (lane >> low).min(count - 1);
        // Inputs come in a random order, so that tests differ on their way and detect more besides.
        let inverted = rng.below(1 << columns);
        for high in 0..1usize << (columns - low) {
            if arrivals.len() > most_states || arrivals[done].cycles >= limits.cycles {
                return Ok(Outcome::Undecided);
            }
            limits.control.check()?;
            let arrival = |arrivals: &[Arrival], lane: usize| Arrival {
                from: origin(lane),
                input: (high << low | lane & ((1 << low) - 1)) ^ inverted,
                cycles: arrivals[origin(lane)].cycles + 1,
            };
            pair.load(|lane| &states[origin(lane) * words..][..words]);
            let fixed = (0..columns - low).map(|bit| Lanes::splat(high >> bit & 1 == 1));
            let stimulus = counting.iter().copied().chain(fixed).enumerate();
            let invert =
                |(bit, ones): (usize, Lanes)| ones.xor(Lanes::splat(inverted >> bit & 1 == 1));
            if let Some(lane) = pair.settle(stimulus.map(invert)).first() {
                let last = arrival(&arrivals, lane);
                let fits = last.cycles <= limits.cycles;
                let test = fits.then(|| Outcome::Test(trace(&arrivals, last, columns)));
                return Ok(test.unwrap_or(Outcome::Undecided));
            }
            pair.clock(Lanes::NONE);
            pair.unload();
            pair.work += lookups;
            for lane in 0..count << low {
                if lane > 0 && pair.unloaded(lane).eq(state.iter().copied()) {
                    continue;
                }
                state.clear();
                state.extend(pair.unloaded(lane));
                if !seen.contains(&state[..]) {
                    seen.insert(state[..].into());
                    states.extend(&state);
                    arrivals.push(arrival(&arrivals, lane));
                }
            }
        }
        done += count;
    }
    Ok(Outcome::Untestable)
}

fn trace(arrivals: &[Arrival], last: Arrival, columns: usize) -> Vec<Vec<bool>> {
    let path = std::iter::successors(Some(last), |arrival| Some(arrivals[arrival.from]));
    let row = |arrival: Arrival| (0..columns).map(|bit| arrival.input >> bit & 1 == 1).collect();
    let mut rows: Vec<Vec<bool>> = path.take(last.cycles).map(row).collect();
    rows.reverse();
    rows
}
