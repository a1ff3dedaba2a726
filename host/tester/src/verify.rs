//! Applies a program to the good chip.
//!
//! A program is cut before each shift, and the lanes each take a stretch of it. A lane finds the
//! state in which its stretch starts by playing the segment before it from an unknown state. That
//! can only lose knowledge, so a run without failures is final. Otherwise each lane starts again
//! from where the one before it ended, until those states agree and the run is the serial one.

use crate::Poll;
use crate::chip::Chip;
use crate::jump::Jumps;
use crate::machine::Machine;
use crate::outcome::{Contention, Failure, Level, Outcome, Race, RaceKind};
use crate::player::{Action, Deed, Listener, Plans, Player, Track, showing, usage};
use crate::rails::{LANES, Lanes, Lit, Value, each_lane};
use kensa_model::cells::{Structure, WireId};
use kensa_program::{Piece, Program};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// How much of a program is simulated cycle by cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Every cycle outside a shift, and the first two of each shift. The others are proved to copy
    /// bits, for every state and all data. Where a fight or a race in them cannot be ruled out, the
    /// first 64 shifts are played too. Any doubt brings on the whole run.
    Sample,
    /// Every cycle.
    All,
}

/// The segments that one set of machines takes, while others go to other threads. Each lane plays one
/// more than its part of them, to warm up.
const SHARE: usize = 8 * LANES;

/// What one run has found so far.
#[derive(Default)]
struct Record {
    /// For each lane, the first cycle of its piece; and the lanes that have one.
    starts: Vec<u64>,
    playing: Lanes,
    in_shift: bool,
    failures: Vec<Failure>,
    unlisted: u64,
    races: FxHashMap<(usize, RaceKind), u64>,
    /// For each wire: its first cycle, and how many there are.
    fights: FxHashMap<(WireId, bool), (u64, u64)>,
    /// For each wire: the cycle of the pieces in which it was last counted, and in which lanes.
    counted: FxHashMap<WireId, (u64, Lanes)>,
    /// Whether a lane could not take a jump, so that the rest means nothing.
    is_doubtful: bool,
}

impl Record {
    fn is_clean(&self) -> bool {
        !self.is_doubtful && self.failures.is_empty() && self.fights.is_empty()
    }

    fn with_races_of(mut self, other: Record) -> Self {
        for (race, cycle) in other.races {
            self.races.entry(race).and_modify(|first| *first = cycle.min(*first)).or_insert(cycle);
        }
        self
    }
}

impl Listener for Record {
    fn compare(&mut self, cycle: u64, action: &Action, value: Value, floats: Value) {
        let Deed::Compare(expected) = action.deed else { return };
        for lane in each_lane(action.lanes & self.playing & !showing(expected, value, floats)) {
            let shows = |&level: &Level| showing(level, value, floats) >> lane & 1 == 1;
            let got = [Level::Zero, Level::One, Level::Floating].into_iter().find(shows);
            let (cycle, signal) = (self.starts[lane] + cycle, action.signal);
            match self.failures.len() < Outcome::MAX_FAILURES {
                true => self.failures.push(Failure {
                    cycle,
                    signal,
                    expected,
                    got: got.unwrap_or(Level::Unknown),
                    is_race: false,
                }),
                false => self.unlisted += 1,
            }
        }
    }

    fn settled(&mut self, cycle: u64, machine: &mut Machine<'_>) {
        for upset in machine.upsets.drain(..) {
            if let Some(lane) = each_lane(upset.lanes & self.playing).next() {
                let first = self.races.entry((upset.store, upset.kind)).or_insert(u64::MAX);
                *first = (*first).min(self.starts[lane] + cycle);
            }
        }
        for &(wire, clash) in &machine.plan().clashes {
            let lanes = machine.rails.get(clash).one & self.playing;
            let Some(lane) = each_lane(lanes).next() else { continue };
            let counted = self.counted.entry(wire).or_insert((cycle, 0));
            let known = if counted.0 == cycle { counted.1 } else { 0 };
            *counted = (cycle, known | lanes);
            let (first, count) = self.fights.entry((wire, self.in_shift)).or_insert((u64::MAX, 0));
            *first = (*first).min(self.starts[lane] + cycle);
            *count += u64::from((lanes & !known).count_ones());
        }
    }
}

struct Run<'a> {
    program: &'a Program,
    chip: &'a Chip,
    plans: &'a Plans,
    pieces: &'a [Piece<'a>],
    /// The first piece of each segment, and then the number of pieces.
    cuts: Vec<usize>,
    poll: Poll<'a>,
}

impl<'a> Run<'a> {
    fn player(&self, is_wary: bool) -> Player<'a> {
        Player::new(self.program, self.chip, self.plans, is_wary, self.poll)
    }

    fn segments(&self) -> usize {
        self.cuts.len() - 1
    }

    /// These segments, dealt to the lanes.
    fn stretches(segments: Range<usize>) -> Vec<Range<usize>> {
        let (share, end) = (segments.len().div_ceil(LANES).max(1), segments.end);
        segments.step_by(share).map(|first| first..end.min(first + share)).collect()
    }

    /// Plays each lane's segments, and returns the state in which each ends.
    fn play(
        &self,
        player: &mut Player<'_>,
        stretches: &[Range<usize>],
        jumps: Option<&Jumps<'_>>,
        record: &mut Record,
    ) -> Result<Vec<Value>, String> {
        let mut rests =
            Vec::from_iter(stretches.iter().map(|it| self.cuts[it.start]..self.cuts[it.end]));
        let (mut ends, mut running) = (player.machine.state(), 0);
        record.starts.resize(LANES, 0);
        loop {
            let live = rests.iter().enumerate().filter(|(_, rest)| !rest.is_empty());
            let mut tracks =
                Vec::from_iter(live.map(|(lane, rest)| (self.pieces[rest.start], 1 << lane)));
            let live = tracks.iter().fold(0, |all, (_, lanes): &Track<'_>| all | lanes);
            if running & !live != 0 {
                let sources = ends.iter_mut().enumerate();
                sources.for_each(|(node, end)| {
                    *end = end.with(running & !live, player.machine.get(node))
                });
            }
            running = live;
            if live == 0 {
                return Ok(ends);
            }
            // Lanes wait for one another before a shift, where the time goes.
            record.in_shift = tracks.iter().all(|(piece, _)| piece.block.shifts);
            tracks.retain(|(piece, _)| piece.block.shifts == record.in_shift);
            record.playing = 0;
            record.counted.clear();
            for &(piece, lanes) in &tracks {
                let lane = lanes.trailing_zeros() as usize;
                (record.starts[lane], rests[lane].start) = (piece.start, rests[lane].start + 1);
                record.playing |= lanes;
            }
            match jumps {
                Some(jumps) => record.is_doubtful |= jumps.play(player, &tracks, record)? != 0,
                None => player.play(&tracks, 0..u64::MAX, None, record)?,
            }
        }
    }

    /// Machines in the states that the segments before `stretches` leave of an unknown one, and
    /// whether those are in doubt.
    fn warm(
        &self,
        stretches: &[Range<usize>],
        jumps: Option<&Jumps<'_>>,
        is_wary: bool,
    ) -> Result<(Player<'a>, bool), String> {
        let (mut player, mut record) = (self.player(is_wary), Record::default());
        let before =
            Vec::from_iter(stretches.iter().map(|it| it.start.saturating_sub(1)..it.start));
        let states = self.play(&mut player, &before, jumps, &mut record)?;
        player.machine.switch(&self.plans.general);
        player.machine.restore(&states);
        Ok((player, record.is_doubtful))
    }

    /// The whole program, as one machine would play it.
    fn whole(&self, is_wary: bool, jumps: Option<&Jumps<'_>>) -> Result<Record, String> {
        let stretches = Self::stretches(0..self.segments());
        let (mut player, is_doubtful) = self.warm(&stretches, jumps, is_wary)?;
        let followers = (Lanes::MAX >> (LANES - stretches.len().max(1))) & !1;
        loop {
            let mut starts = player.machine.state();
            let mut record = Record { is_doubtful, ..Record::default() };
            let ends = self.play(&mut player, &stretches, jumps, &mut record)?;
            let mut agree = true;
            for (start, end) in starts.iter_mut().zip(ends).skip(Lit::CONSTANTS) {
                let better = start.with(followers, end.passed_on());
                agree &= better == std::mem::replace(start, better);
            }
            let is_settled =
                record.unlisted == 0 && record.failures.iter().all(|it| it.got != Level::Unknown);
            if agree || is_settled || record.is_doubtful {
                record.failures.sort_unstable();
                return Ok(record);
            }
            player.machine.switch(&self.plans.general);
            player.machine.restore(&starts);
        }
    }

    /// The record of these segments if it is clean. They are warmed up by `jumps`.
    fn part(
        &self,
        segments: Range<usize>,
        jumps: &Jumps<'_>,
        is_serial: bool,
    ) -> Result<Option<Record>, String> {
        let stretches = Self::stretches(segments);
        let (mut player, is_doubtful) = self.warm(&stretches, Some(jumps), true)?;
        let mut record = Record { is_doubtful, ..Record::default() };
        self.play(&mut player, &stretches, (!is_serial).then_some(jumps), &mut record)?;
        Ok(record.is_clean().then_some(record))
    }

    /// The record of a run by `jumps`, if it is clean.
    fn clean(&self, jumps: &Jumps<'_>) -> Result<Option<Record>, String> {
        let segments = self.segments();
        let shares = (0..segments).step_by(SHARE).map(|first| (first, SHARE, false));
        let watched = (!jumps.are_quiet()).then_some((0, LANES, true));
        let records = Vec::from_iter(watched.into_iter().chain(shares)).into_par_iter().map(
            |(first, length, is_serial)| {
                self.part(first..segments.min(first + length), jumps, is_serial)
            },
        );
        let records = records.collect::<Result<Option<Vec<_>>, String>>()?;
        Ok(records.and_then(|records| records.into_iter().reduce(Record::with_races_of)))
    }

    /// The record of a run that jumps over the shifts, unless that leaves a doubt.
    fn jumping(&self, is_wary: bool) -> Result<Option<Record>, String> {
        let mut jumps = Jumps::new(self.program, self.pieces);
        if jumps.len() == 0 {
            return Ok(None);
        }
        let Some(is_exact) = jumps.learn(&self.player(is_wary), None, !0)? else { return Ok(None) };
        if is_wary && let Some(record) = self.clean(&jumps)? {
            return Ok(Some(record));
        }
        if !is_exact || !jumps.are_quiet() {
            return Ok(None);
        }
        Ok(Some(self.whole(is_wary, Some(&jumps))?).filter(|record| !record.is_doubtful))
    }

    /// The record of the program, and whether every cycle was played for it.
    fn record(&self, depth: Depth, is_wary: bool) -> Result<(Record, bool), String> {
        if depth == Depth::Sample
            && let Some(record) = self.jumping(is_wary)?
        {
            return Ok((record, false));
        }
        Ok((self.whole(is_wary, None)?, true))
    }
}

/// Applies a valid program to a valid structure, from an unknown state.
pub fn verify(
    structure: &Structure,
    program: &Program,
    depth: Depth,
    poll: Poll<'_>,
) -> Result<Outcome, String> {
    let (chip, pieces) = (Chip::new(structure, &program.signals, &[])?, program.pieces());
    let plans = Plans::new(&chip, &usage(program, &pieces), 0..0);
    let starts = (0..pieces.len()).filter(|&at| at == 0 || pieces[at].block.shifts);
    let cuts = starts.chain([pieces.len()]).collect();
    let run = Run { program, chip: &chip, plans: &plans, pieces: &pieces, cuts, poll };
    let (Record { mut failures, unlisted, races, fights, .. }, is_exhaustive) =
        run.record(depth, true)?;
    if !races.is_empty() && failures.iter().any(|failure| failure.got == Level::Unknown) {
        let (certain, _) = run.record(depth, false)?;
        for failure in failures.iter_mut().filter(|_| certain.unlisted == 0) {
            let place = |it: &Failure| (it.cycle, it.signal);
            failure.is_race =
                certain.failures.binary_search_by_key(&place(failure), place).is_err();
        }
    }
    let races = races.into_iter().map(|((store, kind), cycle)| Race {
        cycle,
        instance: chip.stores[store].instance,
        kind,
    });
    let contentions = fights.into_iter().map(|((wire, in_shift), (cycle, cycles))| Contention {
        cycle,
        wire,
        in_shift,
        cycles,
    });
    let (mut races, mut contentions) = (Vec::from_iter(races), Vec::from_iter(contentions));
    races.sort_unstable();
    contentions.sort_unstable();
    Ok(Outcome { failures, unlisted, races, contentions, is_exhaustive })
}
