//! Applies a program to chips with defects.
//!
//! A chip whose clock is stuck never leaves the state in which it powered up, and an unknown value
//! proves nothing. So each defect has two lanes, which power up with every bit 0 and every bit 1,
//! and counts as detected when both fail. Lane 0 is the good chip: what it fails is not compared.

use crate::Poll;
use crate::chip::{Chip, Defect};
use crate::machine::Machine;
use crate::outcome::Level;
use crate::player::{Action, Deed, Listener, Plans, Player, showing, usage};
use crate::rails::{LANES, Lanes, Value};
use kensa_model::cells::Structure;
use kensa_program::{Piece, Program};
use rayon::prelude::*;

const DEFECTS_A_RUN: usize = LANES / 2 - 1;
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
    unpowered: Option<std::ops::Range<usize>>,
}

impl Listener for Survivors {
    fn compare(&mut self, _: u64, action: &Action, value: Value, floats: Value) {
        let Deed::Compare(expected) = action.deed else { return };
        if showing(expected, value, floats) & 1 == 1 {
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

/// For each of the chip's defects from `first` on that fit in one run, the call in which it fails.
fn run(
    player: &mut Player<'_>,
    pieces: &[Piece<'_>],
    defects: std::ops::Range<usize>,
) -> Result<Vec<Option<usize>>, String> {
    let (chip, mut survivors) = (player.chip, Survivors { lanes: 0, unpowered: None });
    for (at, defect) in defects.clone().enumerate() {
        player.machine.rails.set(chip.first_defect() + defect, Value::of(lanes_of(at)));
        survivors.lanes |= lanes_of(at);
    }
    survivors.unpowered = Some(chip.first_store()..chip.first_defect());
    player.machine.refresh();
    let mut calls = vec![None; defects.len()];
    for &piece in pieces {
        player.play(&[(piece, !0)], 0..u64::MAX, None, &mut survivors)?;
        for (at, call) in calls.iter_mut().enumerate() {
            *call = call.or((survivors.lanes & lanes_of(at) == 0).then_some(piece.call));
        }
        if survivors.is_done() {
            break;
        }
    }
    Ok(calls)
}

/// What a valid program does to each defect of a valid structure, within about `budget` operations.
///
/// Most defects fail early, so ever longer beginnings of the program are played to those left.
pub fn detect(
    structure: &Structure,
    program: &Program,
    defects: &[Defect],
    mut budget: u64,
    poll: Poll<'_>,
) -> Result<Vec<Verdict>, String> {
    const FIRST_PIECES: usize = 16;
    const GROWTH: usize = 8;
    let pieces = program.pieces();
    let usage = usage(program, &pieces);
    let mut verdicts = vec![Verdict::Unfinished; defects.len()];
    let mut open: Vec<usize> = (0..defects.len()).collect();
    let mut length = FIRST_PIECES;
    while !open.is_empty() {
        let (played, is_last) = (&pieces[..length.min(pieces.len())], length >= pieces.len());
        let chip = Chip::new(
            structure,
            &program.signals,
            &Vec::from_iter(open.iter().map(|&at| defects[at])),
        )?;
        let batch = |first: usize| first..open.len().min(first + DEFECTS_A_RUN);
        let typical = Plans::new(&chip, &usage, batch(0));
        let cost = played
            .iter()
            .map(|piece| piece.block.length().saturating_mul(typical.of(piece.block).cost()));
        let cost = cost.fold(16 * chip.muxes.len() as u64 + 1, u64::saturating_add);
        let runs = (open.len().div_ceil(DEFECTS_A_RUN) as u64).min(budget / cost);
        budget -= runs * cost;
        let calls = (0..runs as usize).into_par_iter().map(|at| {
            let plans = Plans::new(&chip, &usage, batch(at * DEFECTS_A_RUN));
            run(
                &mut Player::new(program, &chip, &plans, true, poll),
                played,
                batch(at * DEFECTS_A_RUN),
            )
        });
        let calls = calls.collect::<Result<Vec<_>, String>>()?.concat();
        open.truncate(calls.len());
        for (&defect, call) in open.iter().zip(calls) {
            verdicts[defect] = call.map_or(
                if is_last { Verdict::Passes } else { Verdict::Unfinished },
                Verdict::Fails,
            );
        }
        open.retain(|&defect| verdicts[defect] == Verdict::Unfinished);
        length = length.saturating_mul(GROWTH);
    }
    Ok(verdicts)
}
