//! Shorter sequences, by omitting and by restoring vectors.
//!
//! A lane that keeps its state through a cycle has omitted that vector, so one pass over a test
//! tries as many of its subsequences as there are lanes.

use super::draft::Draft;
use super::pair::{Graph, Pair};
use super::simulate::{LANES, Lanes};
use crate::{Control, Result};
use kensa_model::{Logic, Rng, Vectors};
use std::ops::Range;

/// The most rounds of omission for one test.
const OMISSION_ROUNDS: usize = 6;
/// The vectors before a detection that are restored first, and the factor by which they grow.
const FIRST_WINDOW: usize = 32;
const WINDOW_GROWTH: usize = 4;
/// A round or a pass that saves less than this part of the vectors is the last.
const WORTHWHILE: usize = 8;

/// The search for the fewest rows of `stimuli` that detect one fault from the state `from`.
pub(super) struct Omission<'a> {
    pub pair: &'a mut Pair,
    pub from: &'a [u64],
    pub stimuli: &'a Vectors,
    pub control: &'a Control,
}

impl Omission<'_> {
    /// A subsequence of `rows` that detects the fault, unless none is found.
    pub fn shorten(&mut self, rows: Range<usize>, rng: &mut Rng) -> Result<Option<Vec<usize>>> {
        let mut rows = Vec::from_iter(rows);
        for round in 0..OMISSION_ROUNDS {
            // Each lane but the first omits one stretch; then lane n omits the n + 1 best together.
            let stretches = Vec::from_iter((0..LANES).map(|lane| stretch(lane, rows.len(), rng)));
            let single = |lane: usize| (stretches[lane].clone(), Lanes::only(lane));
            let mut alone = self.trial(&rows, (0..LANES).map(single))?;
            alone.ends.sort_by_key(|end| end.length);
            let Some(mut best) = alone.shortest(&rows) else {
                return Ok((round > 0).then_some(rows));
            };
            let mut apart: Vec<&Range<usize>> = Vec::new();
            for new in alone.ends.iter().map(|end| &stretches[end.lane]) {
                let is_clear = apart.iter().all(|old| old.end <= new.start || new.end <= old.start);
                apart.extend((is_clear && !new.is_empty()).then_some(new));
            }
            if apart.len() < 2 && (rows.len() - best.len()) * WORTHWHILE < rows.len() {
                return Ok(Some(best));
            }
            let joint = apart
                .iter()
                .enumerate()
                .map(|(rank, &stretch)| (stretch.clone(), Lanes::those(|lane| lane >= rank)));
            let together = self.trial(&rows, joint)?.shortest(&rows);
            best = together.filter(|together| together.len() < best.len()).unwrap_or(best);
            rows = best;
        }
        Ok(Some(rows))
    }

    /// Simulates `rows` with stretches omitted in some lanes. Those of one lane must not overlap.
    fn trial(
        &mut self,
        rows: &[usize],
        omissions: impl Iterator<Item = (Range<usize>, Lanes)>,
    ) -> Result<Trial> {
        let mut skipping = vec![Lanes::NONE; rows.len() + 1];
        for (stretch, lanes) in omissions {
            for edge in [stretch.start, stretch.end] {
                skipping[edge] = skipping[edge].xor(lanes);
            }
        }
        (1..rows.len()).for_each(|at| skipping[at] = skipping[at].xor(skipping[at - 1]));
        self.pair.load(|_| self.from);
        let (mut ends, mut open, mut stimulus) = (Vec::new(), Lanes::ALL, Vec::new());
        for (at, &row) in rows.iter().enumerate() {
            self.control.check()?;
            let value = |&column: &usize| Lanes::splat(self.stimuli.get(row, column) == Logic::One);
            stimulus.clear();
            stimulus.extend(self.pair.columns.iter().map(value));
            let shown = self.pair.settle(stimulus.iter().copied());
            let mut new = shown.and(open).without(skipping[at]);
            open = open.without(new);
            while let Some(lane) = new.first() {
                let length = skipping[..=at].iter().filter(|lanes| !lanes.get(lane)).count();
                ends.push(End { lane, length });
                new.put(lane, false);
            }
            self.pair.clock(skipping[at]);
        }
        Ok(Trial { skipping, ends })
    }
}

/// What a lane omits: nothing, a beginning, or a stretch of any order of length.
fn stretch(lane: usize, rows: usize, rng: &mut Rng) -> Range<usize> {
    let order = rng.below(rows.max(1).ilog2() as usize + 2);
    let length = 1 + rng.below(rows.min(1 << order));
    match lane {
        0 => 0..0,
        _ if lane.is_multiple_of(4) => 0..rows.saturating_sub(length),
        _ => {
            let first = rng.below(rows.saturating_sub(length));
            first..rows.min(first + length)
        }
    }
}

/// A lane that detects the fault, and the vectors that it takes for that.
struct End {
    lane: usize,
    length: usize,
}

struct Trial {
    skipping: Vec<Lanes>,
    ends: Vec<End>,
}

impl Trial {
    fn shortest(&self, rows: &[usize]) -> Option<Vec<usize>> {
        let best = self.ends.iter().min_by_key(|end| end.length)?;
        let kept = rows.iter().zip(&self.skipping).filter(|(_, lanes)| !lanes.get(best.lane));
        Some(kept.map(|(&row, _)| row).take(best.length).collect())
    }
}

/// Shortens `draft` in up to `passes` passes, while they pay and `work` lasts. No fault is lost.
pub(super) fn compact(
    draft: &mut Draft<'_>,
    graph: &Graph<'_>,
    passes: usize,
    mut work: u64,
    rng: &mut Rng,
    control: &Control,
) -> Result<()> {
    work += draft.simulator.work;
    reverse(draft, control)?;
    for _ in 0..passes {
        let Some(mut shorter) = restore(draft, graph, &mut work, rng, control)? else { break };
        reverse(&mut shorter, control)?;
        let saved = draft.cycles() - shorter.cycles();
        *draft = shorter;
        if saved * WORTHWHILE < draft.cycles() {
            break;
        }
    }
    Ok(())
}

/// Where tests are independent, the last ones go first and leave less for the others to do.
fn reverse(draft: &mut Draft<'_>, control: &Control) -> Result<()> {
    if draft.runs.len() > 1 && draft.machine.starts_known() {
        let mut new = draft.again();
        for (done, run) in draft.runs.iter().rev().enumerate() {
            control.step(&draft.stage("compacting"), done, draft.runs.len())?;
            new.offer_afresh(run, control)?;
        }
        *draft = new;
    }
    Ok(())
}

/// Builds a new sequence from the vectors that lead to each detection of `old`, taking the faults
/// that it detects last first. Gives none if that is no shorter or takes more than `work`.
fn restore<'a>(
    old: &Draft<'a>,
    graph: &Graph<'_>,
    work: &mut u64,
    rng: &mut Rng,
    control: &Control,
) -> Result<Option<Draft<'a>>> {
    let (machine, mut new, mut spent) = (graph.machine, old.again(), 0);
    let mut targets = Vec::from_iter(old.detections());
    targets.sort_by_key(|&(_, detection)| std::cmp::Reverse(detection));
    for (done, &(fault, detection)) in targets.iter().enumerate() {
        if !new.is_open(fault) {
            continue;
        }
        control.step(&old.stage("compacting"), done, targets.len())?;
        let mut pair = Pair::new(graph, old.sites[fault]);
        let from = match new.simulator.state(fault).filter(|_| !machine.has_reset()) {
            Some(present) => pair.pack(|flop| present[flop]),
            None => pair.pack(|flop| [machine.start[flop]; 2]),
        };
        let (stimuli, end) = (&old.runs[detection.run], detection.row + 1);
        let mut omission = Omission { pair: &mut pair, from: &from, stimuli, control };
        let mut window = FIRST_WINDOW;
        let rows = loop {
            match omission.shorten(end.saturating_sub(window)..end, rng)? {
                Some(rows) => break rows,
                None if window < end => window *= WINDOW_GROWTH,
                None => return Ok(None),
            }
        };
        new.offer_afresh(&stimuli.select_rows(rows), control)?;
        spent += pair.work;
        if new.is_open(fault) || new.cycles() >= old.cycles() || spent + new.simulator.work > *work
        {
            return Ok(None);
        }
    }
    *work = work.saturating_sub(spent + new.simulator.work);
    Ok(Some(new))
}
