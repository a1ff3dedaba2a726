//! Where the bits of a shift end up, learnt by watching one.
//!
//! Each stored bit and each bit of data gets a code of its own across the lanes. After one serial
//! run, a stored bit or a compared pin that shows a code is a copy of that code's owner. Further
//! runs of the same block can then be jumped over.

use crate::chip::Chip;
use crate::outcome::Level;
use crate::player::{Action, Deed, Listener, Player, Track, value_of};
use crate::rails::{Lanes, Value};
use kensa_program::{Block, Event, PARAMETER, Piece, Program};

/// Lane 0 is 0 in every code and shows inversions. Lane 1 is unknown and shows constants.
const UNKNOWN_LANE: Lanes = 2;
const NUMBER_LANES: std::ops::Range<u32> = 2..34;

fn code(owner: usize) -> Value {
    // The other lanes hold a hash, which logic on two codes does not keep.
    let hash = (owner as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = (hash ^ hash >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = hash >> NUMBER_LANES.end << NUMBER_LANES.end | (owner as u64) << NUMBER_LANES.start;
    Value::of(bits).with(UNKNOWN_LANE, Value::UNKNOWN)
}

/// What a value at the end of a shift is made of.
#[derive(Clone, Copy)]
enum Origin {
    Fixed(Value),
    /// A stored bit, or past them a bit of data; perhaps complemented.
    Copy(u32, bool),
}

impl Origin {
    fn of(value: Value, owners: usize) -> Self {
        if value.one == !0 || value.zero == !0 {
            return Origin::Fixed(value);
        }
        let is_inverted = value.one & 1 == 1;
        let plain = if is_inverted { !value } else { value };
        let owner = (plain.one >> NUMBER_LANES.start) as u32;
        if (owner as usize) < owners && plain == code(owner as usize) {
            Origin::Copy(owner, is_inverted)
        } else {
            Origin::Fixed(Value::UNKNOWN)
        }
    }
}

/// A parameter whose letters each drive or compare once, at one time.
struct Parameter {
    action: Action,
    /// For each letter, its level as the bits 1 (high) and 2 (low).
    levels: [u8; 128],
}

impl Parameter {
    fn new(program: &Program, table: usize, signal: usize) -> Option<Self> {
        let (mut action, mut levels) = (None, [0; 128]);
        for waveform in &program.tables[table].waveforms[signal] {
            let (time, deed, level) = match waveform.events[..] {
                [] if matches!(action, Some(Action { deed: Deed::Compare(_), .. })) => continue,
                [(time, Event::Drive(level))] => (time, Deed::Drive(Value::UNKNOWN), level),
                [(time, Event::Expect(level))] => {
                    (time, Deed::Compare(Level::Unknown), level.into())
                }
                _ => return None,
            };
            let first = action.get_or_insert(Action { time, signal, lanes: !0, deed });
            if first.time != time
                || std::mem::discriminant(&first.deed) != std::mem::discriminant(&deed)
            {
                return None;
            }
            let value = value_of(level);
            levels[waveform.letter as usize] = (value.one & 1 | value.zero & 2) as u8;
        }
        Some(Parameter { action: action?, levels })
    }

    fn compares(&self) -> bool {
        matches!(self.action.deed, Deed::Compare(_))
    }
}

/// What all but the first cycle of a block do.
pub struct Jump<'a> {
    pub block: &'a Block,
    parameters: Vec<Parameter>,
    stores: Vec<Origin>,
    /// For each place of the data that is compared after the first cycle, what shows there.
    shown: Vec<(usize, Origin)>,
}

struct Watcher<'a> {
    parameters: &'a [Parameter],
    owners: usize,
    shown: Vec<(usize, Origin)>,
    is_plain: bool,
}

impl Listener for Watcher<'_> {
    fn compare(&mut self, cycle: u64, action: &Action, value: Value, _: Value) {
        match self.parameters.binary_search_by_key(&action.signal, |it| it.action.signal) {
            Ok(at) if cycle > 0 => {
                self.shown.push((
                    cycle as usize * self.parameters.len() + at,
                    Origin::of(value, self.owners),
                ));
            }
            Ok(_) => {}
            Err(_) => self.is_plain = false,
        }
    }
}

impl<'a> Jump<'a> {
    /// Learns the block of `piece`, if it has one cycle with plain parameters. The machines must be
    /// new, and are of no further use.
    pub fn learn(player: &mut Player<'_>, piece: Piece<'a>) -> Result<Option<Self>, String> {
        let (chip, block) = (player.chip, piece.block);
        let [cycle] = &block.cycles[..] else { return Ok(None) };
        let signals = cycle.letters.bytes().enumerate().filter(|&(_, letter)| letter == PARAMETER);
        let parameters =
            signals.map(|(signal, _)| Parameter::new(player.program, cycle.table, signal));
        let stores = chip.stores.len();
        let owners = stores + piece.data.len();
        let parameters =
            parameters.collect::<Option<Vec<_>>>().filter(|_| u32::try_from(owners).is_ok());
        let Some(parameters) = parameters.filter(|it| !it.is_empty()) else { return Ok(None) };
        let given = |place: usize| {
            let parameter = &parameters[place % parameters.len()];
            let deed = if parameter.compares() {
                parameter.action.deed
            } else {
                Deed::Drive(code(stores + place))
            };
            Some(Action { deed, ..parameter.action })
        };
        let mut watcher =
            Watcher { parameters: &parameters, owners, shown: Vec::new(), is_plain: true };
        player.play(&[(piece, !0)], 0..1, Some(&given), &mut watcher)?;
        for store in 0..stores {
            // An open latch with a fixed input is the same in every run.
            let node = chip.first_store() + store;
            if player.machine.get(node).known() != !0 {
                player.machine.rails.set(node, code(store));
            }
        }
        player.machine.refresh();
        player.play(&[(piece, !0)], 1..u64::MAX, Some(&given), &mut watcher)?;
        let Watcher { shown, is_plain, .. } = watcher;
        let origin = |node| Origin::of(player.machine.get(node), owners);
        let stores = (chip.first_store()..chip.first_defect()).map(origin).collect();
        Ok((is_plain && chip.loops.is_empty()).then_some(Jump { block, parameters, stores, shown }))
    }

    /// Takes the machines from the end of the first cycle of `tracks` to the end of their last, and
    /// returns the lanes in which a compare may fail.
    pub fn take(&self, player: &mut Player<'_>, tracks: &[Track<'_>]) -> Lanes {
        let (chip, machine) = (player.chip, &mut player.machine);
        let mut owners =
            Vec::from_iter((chip.first_store()..chip.first_defect()).map(|node| machine.get(node)));
        owners.resize(self.stores.len() + tracks[0].0.data.len(), Value::UNKNOWN);
        let data = &mut owners[self.stores.len()..];
        for (piece, lanes) in tracks {
            let letters = piece.data.iter().zip(self.parameters.iter().cycle());
            for (value, (&letter, parameter)) in data.iter_mut().zip(letters) {
                let level = u64::from(parameter.levels[letter as usize & 127]);
                value.one |= lanes & (level & 1).wrapping_neg();
                value.zero |= lanes & (level >> 1).wrapping_neg();
            }
        }
        let value = |origin: Origin| match origin {
            Origin::Fixed(value) => value,
            Origin::Copy(owner, false) => owners[owner as usize],
            Origin::Copy(owner, true) => !owners[owner as usize],
        };
        let doubtful = self.shown.iter().fold(0, |doubtful, &(place, origin)| {
            let expected = owners[self.stores.len() + place];
            doubtful | expected.known() & !expected.meet(value(origin)).known()
        });
        for (node, &origin) in (chip.first_store()..).zip(&self.stores) {
            machine.rails.set(node, value(origin));
        }
        let last = &owners[owners.len() - self.parameters.len()..];
        for (parameter, &level) in self.parameters.iter().zip(last).filter(|it| !it.0.compares()) {
            machine.rails.set(Chip::level(parameter.action.signal), level);
        }
        machine.refresh();
        doubtful
    }
}
