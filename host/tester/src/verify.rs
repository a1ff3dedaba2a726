//! Applies a program to the good chip.
//!
//! A program is cut before each shift, and the lanes each take a stretch of it. A lane finds the
//! state in which its stretch starts by playing the segment before it from an unknown state. That
//! can only lose knowledge, so a run without failures is final. Otherwise each lane starts again
//! from where the one before it ended, until those states agree and the run is the serial one.

use crate::Poll;
use crate::chip::Chip;
use crate::jump::Jump;
use crate::machine::Machine;
use crate::outcome::{Contention, Failure, Level, Outcome, Race, RaceKind};
use crate::player::{Action, Deed, Listener, Plans, Player, Track, showing, usage};
use crate::rails::{LANES, Lanes, Lit, Value, each_lane};
use kensa_model::cells::{Structure, WireId};
use kensa_program::{Piece, Program};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// How much of a program is simulated cycle by cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// The first 64 shifts, and every cycle outside a shift. The other shifts are taken to move
    /// their bits as one that was watched did. Any doubt brings on the whole run.
    Sample,
    /// Every cycle.
    All,
}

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
    is_doubtful: bool,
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

    /// The first `segments` segments, dealt to the lanes.
    fn stretches(segments: usize) -> Vec<Range<usize>> {
        let share = segments.div_ceil(LANES).max(1);
        (0..segments).step_by(share).map(|first| first..segments.min(first + share)).collect()
    }

    /// Plays each lane's segments, and returns the state in which each ends.
    fn play(
        &self,
        player: &mut Player<'_>,
        stretches: &[Range<usize>],
        jump: Option<&Jump<'_>>,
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
            let jump =
                jump.filter(|jump| tracks.iter().all(|it| std::ptr::eq(it.0.block, jump.block)));
            player.play(&tracks, 0..if jump.is_some() { 1 } else { u64::MAX }, None, record)?;
            record.is_doubtful |= jump.is_some_and(|jump| jump.take(player, &tracks) != 0);
        }
    }

    /// Machines in the states that the segments before `stretches` leave of an unknown one.
    fn warm(
        &self,
        stretches: &[Range<usize>],
        jump: Option<&Jump<'_>>,
        is_wary: bool,
    ) -> Result<Player<'a>, String> {
        let mut player = self.player(is_wary);
        let before =
            Vec::from_iter(stretches.iter().map(|it| it.start.saturating_sub(1)..it.start));
        let states = self.play(&mut player, &before, jump, &mut Record::default())?;
        player.machine.switch(&self.plans.general);
        player.machine.restore(&states);
        Ok(player)
    }

    fn exhaustive(&self, is_wary: bool) -> Result<Record, String> {
        let stretches = Self::stretches(self.segments());
        let mut player = self.warm(&stretches, None, is_wary)?;
        let followers = (Lanes::MAX >> (LANES - stretches.len().max(1))) & !1;
        loop {
            let (mut starts, mut record) = (player.machine.state(), Record::default());
            let ends = self.play(&mut player, &stretches, None, &mut record)?;
            let mut agree = true;
            for (start, end) in starts.iter_mut().zip(ends).skip(Lit::CONSTANTS) {
                let better = start.with(followers, end.passed_on());
                agree &= better == std::mem::replace(start, better);
            }
            let is_settled =
                record.unlisted == 0 && record.failures.iter().all(|it| it.got != Level::Unknown);
            if agree || is_settled {
                record.failures.sort_unstable();
                return Ok(record);
            }
            player.machine.switch(&self.plans.general);
            player.machine.restore(&starts);
        }
    }

    /// The record of a sampled run, unless that leaves a doubt.
    fn sample(&self) -> Result<Option<Record>, String> {
        let typical = self.pieces[self.cuts[self.segments() / 2]];
        let Some(jump) = Jump::learn(&mut self.player(true), typical)? else { return Ok(None) };
        let mut records = Vec::new();
        for (segments, main) in [(self.segments(), Some(&jump)), (LANES, None)] {
            let (stretches, mut record) = (Self::stretches(segments), Record::default());
            let mut player = self.warm(&stretches, Some(&jump), true)?;
            self.play(&mut player, &stretches, main, &mut record)?;
            if record.is_doubtful || !record.failures.is_empty() || !record.fights.is_empty() {
                return Ok(None);
            }
            records.push(record);
        }
        Ok(records.into_iter().reduce(|mut all, shifts| {
            shifts
                .races
                .into_iter()
                .for_each(|(race, cycle)| _ = all.races.entry(race).or_insert(cycle));
            all
        }))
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
    let sampled =
        if depth == Depth::Sample && run.segments() > LANES { run.sample()? } else { None };
    let is_exhaustive = sampled.is_none();
    let Record { mut failures, unlisted, races, fights, .. } =
        sampled.map_or_else(|| run.exhaustive(true), Ok)?;
    if !races.is_empty() && failures.iter().any(|failure| failure.got == Level::Unknown) {
        let certain = run.exhaustive(false)?;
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
