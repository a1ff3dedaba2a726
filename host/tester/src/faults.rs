//! Applies a program to chips with defects.
//!
//! A chip whose clock is stuck never leaves the state in which it powered up, and an unknown value
//! proves nothing. So each defect has two lanes, which power up with every bit 0 and every bit 1,
//! and counts as detected when both fail. Lane 0 is the good chip: what it fails is not compared.
//!
//! Shifts are jumped over, each defect by the route that is proved for it. A route can only lose
//! knowledge, so a failure is final. A defect that passes on a route that may have lost some gets
//! every cycle.

use crate::Poll;
use crate::chip::{Chip, Defect};
use crate::jump::Jumps;
use crate::machine::Machine;
use crate::outcome::Level;
use crate::plan::Usage;
use crate::player::{Action, Deed, Listener, Plans, Player, showing, usage};
use crate::rails::{LANES, Lanes, Value};
use crate::route::LEAD;
use kensa_model::cells::Structure;
use kensa_program::{Piece, Program};
use rayon::prelude::*;
use std::ops::Range;

const DEFECTS_A_RUN: usize = LANES / 2 - 1;
const GOOD_LANE: Lanes = 1;
const POWERS_UP_HIGH: Lanes = 0xaaaa_aaaa_aaaa_aaaa;

/// What a program does to a chip with one defect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It has failed by the end of the call at this index.
    Fails(usize),
    /// It may pass.
    Passes,
    /// The budget ran out first.
    Unfinished,
}

fn lanes_of(defect: usize) -> Lanes {
    3 << (2 * defect + 2)
}

/// The lanes that have not failed yet.
struct Survivors {
    lanes: Lanes,
    /// The nodes of the stored bits, until the pins have their first levels.
    unpowered: Option<Range<usize>>,
}

impl Listener for Survivors {
    fn compare(&mut self, _: u64, action: &Action, value: Value, floats: Value) {
        let Deed::Compare(expected) = action.deed else { return };
        if showing(expected, value, floats) & GOOD_LANE != 0 {
            self.lanes &= !match expected {
                Level::Zero => value.one,
                Level::One => value.zero,
                _ => value.known(),
            };
        }
    }

    fn settled(&mut self, _: u64, machine: &mut Machine<'_>) {
        if let Some(nodes) = self.unpowered.take() {
            for node in nodes {
                let powered = machine.get(node).with(self.lanes, Value::of(POWERS_UP_HIGH));
                machine.rails.set(node, powered);
            }
            machine.refresh();
            machine.step(&[]);
        }
        machine.upsets.clear();
    }

    fn is_done(&self) -> bool {
        self.lanes == 0
    }
}

/// What one run has shown of a defect.
#[derive(Clone, Copy)]
enum Finding {
    Fails(usize),
    /// It has passed so far; unless `is_exact`, every cycle might show more.
    Survives {
        is_exact: bool,
    },
    /// It cannot take the jumps.
    Stranded,
}

/// A program, and how its shifts are to be played.
struct Trial<'a> {
    structure: &'a Structure,
    program: &'a Program,
    pieces: Vec<Piece<'a>>,
    usage: [Vec<Usage>; 2],
    poll: Poll<'a>,
}

impl<'a> Trial<'a> {
    fn new(structure: &'a Structure, program: &'a Program, poll: Poll<'a>) -> Self {
        let pieces = program.pieces();
        Trial { structure, program, usage: usage(program, &pieces), pieces, poll }
    }

    fn jumps(&self, is_serial: bool) -> Jumps<'a> {
        Jumps::new(self.program, if is_serial { &[] } else { &self.pieces })
    }

    /// Plays `pieces` to those of the chip's defects that fit in one run.
    fn run(
        &self,
        chip: &Chip,
        pieces: &[Piece<'_>],
        defects: Range<usize>,
        is_serial: bool,
    ) -> Result<Vec<Finding>, String> {
        let plans = Plans::new(chip, &self.usage, defects.clone());
        let mut player = Player::new(self.program, chip, &plans, true, self.poll);
        let mut jumps = self.jumps(is_serial);
        let mut learn = |player: &Player<'_>, defect, lanes| match is_serial {
            true => Ok(Some(true)),
            false => jumps.learn(player, defect, lanes),
        };
        let mut findings = vec![Finding::Stranded; defects.len()];
        let Some(is_good_exact) = learn(&player, None, GOOD_LANE)? else { return Ok(findings) };
        let mut survivors =
            Survivors { lanes: 0, unpowered: Some(chip.first_store()..chip.first_defect()) };
        for (at, defect) in defects.enumerate() {
            let Some(is_exact) = learn(&player, Some(defect), lanes_of(at))? else { continue };
            findings[at] = Finding::Survives { is_exact: is_exact && is_good_exact };
            player.machine.rails.set(chip.first_defect() + defect, Value::of(lanes_of(at)));
            survivors.lanes |= lanes_of(at);
        }
        player.machine.refresh();
        for &piece in pieces {
            if survivors.is_done() {
                break;
            }
            let left = jumps.play(&mut player, &[(piece, !0)], &mut survivors)?;
            let stranded = survivors.lanes & if left & GOOD_LANE == 0 { left } else { !0 };
            for (at, finding) in findings.iter_mut().enumerate() {
                if stranded & lanes_of(at) != 0 {
                    *finding = Finding::Stranded;
                    survivors.lanes &= !lanes_of(at);
                } else if matches!(finding, Finding::Survives { .. })
                    && survivors.lanes & lanes_of(at) == 0
                {
                    *finding = Finding::Fails(piece.call);
                }
            }
        }
        Ok(findings)
    }

    /// About how many operations a run takes.
    fn cost(&self, chip: &Chip, pieces: &[Piece<'_>], is_serial: bool) -> u64 {
        /// In cycles of a shift, what it takes to prove one route.
        const PROOF: u64 = 8;
        let plans = Plans::new(chip, &self.usage, 0..DEFECTS_A_RUN);
        let (jumps, routes) = (self.jumps(is_serial), DEFECTS_A_RUN as u64 + 1);
        let costs = pieces.iter().map(|piece| match jumps.has(piece.block) {
            true => {
                LEAD * plans.general.cost() + routes * (chip.sources() + piece.data.len()) as u64
            }
            false => piece.block.length().saturating_mul(plans.of(piece.block).cost()),
        });
        let proofs = jumps.len() as u64 * routes * PROOF * plans.shift.cost();
        costs.fold(16 * chip.muxes.len() as u64 + proofs + 1, u64::saturating_add)
    }

    /// The verdict on each defect; none where it takes every cycle to tell.
    ///
    /// Most defects fail early, so ever longer beginnings of the program are played to those left.
    fn decide(
        &self,
        defects: &[Defect],
        mut budget: u64,
        is_serial: bool,
    ) -> Result<Vec<Option<Verdict>>, String> {
        const FIRST_PIECES: usize = 16;
        const GROWTH: usize = 8;
        let mut verdicts = vec![None; defects.len()];
        let mut open: Vec<usize> = (0..defects.len()).collect();
        let mut length = FIRST_PIECES;
        while !open.is_empty() {
            let played = &self.pieces[..length.min(self.pieces.len())];
            let is_last = played.len() == self.pieces.len();
            let placed = Vec::from_iter(open.iter().map(|&at| defects[at]));
            let chip = Chip::new(self.structure, &self.program.signals, &placed)?;
            let cost = self.cost(&chip, played, is_serial);
            let runs = (open.len().div_ceil(DEFECTS_A_RUN) as u64).min(budget / cost);
            budget -= runs * cost;
            let findings = (0..runs as usize).into_par_iter().map(|run| {
                let first = run * DEFECTS_A_RUN;
                self.run(&chip, played, first..open.len().min(first + DEFECTS_A_RUN), is_serial)
            });
            let findings = findings.collect::<Result<Vec<_>, String>>()?.concat();
            // Every cycle may tell soon what no length of inexact jumps does, where it is affordable.
            let prefers_serial =
                !is_serial && runs.saturating_mul(self.cost(&chip, &self.pieces, true)) <= budget;
            for (defect, finding) in std::mem::take(&mut open).into_iter().zip(findings) {
                match finding {
                    Finding::Fails(call) => verdicts[defect] = Some(Verdict::Fails(call)),
                    Finding::Survives { is_exact: false } if prefers_serial => {}
                    Finding::Survives { .. } if !is_last => open.push(defect),
                    Finding::Survives { is_exact: true } => {
                        verdicts[defect] = Some(Verdict::Passes)
                    }
                    Finding::Survives { .. } | Finding::Stranded => {}
                }
            }
            length = length.saturating_mul(GROWTH);
        }
        Ok(verdicts)
    }

    /// Plays every cycle to the defects that have no verdict yet.
    fn finish(
        &self,
        defects: &[Defect],
        verdicts: Vec<Option<Verdict>>,
        budget: u64,
    ) -> Result<Vec<Verdict>, String> {
        let open = defects.iter().zip(&verdicts).filter(|(_, verdict)| verdict.is_none());
        let open = Vec::from_iter(open.map(|(&defect, _)| defect));
        let mut late = self.decide(&open, budget, true)?.into_iter();
        let verdicts = verdicts.into_iter().map(|verdict| verdict.or_else(|| late.next()?));
        Ok(verdicts.map(|verdict| verdict.unwrap_or(Verdict::Unfinished)).collect())
    }
}

/// What a valid program does to each defect of a valid structure. About `budget` operations may go to
/// runs that jump over the shifts, and as many to those that cannot.
pub fn detect(
    structure: &Structure,
    program: &Program,
    defects: &[Defect],
    budget: u64,
    poll: Poll<'_>,
) -> Result<Vec<Verdict>, String> {
    let trial = Trial::new(structure, program, poll);
    let verdicts = match trial.jumps(false).len() {
        0 => vec![None; defects.len()],
        _ => trial.decide(defects, budget, false)?,
    };
    trial.finish(defects, verdicts, budget)
}

/// As [`detect`], by playing every cycle without a budget: the reference that checks it.
pub fn detect_serially(
    structure: &Structure,
    program: &Program,
    defects: &[Defect],
    poll: Poll<'_>,
) -> Result<Vec<Verdict>, String> {
    Trial::new(structure, program, poll).finish(defects, vec![None; defects.len()], u64::MAX)
}
