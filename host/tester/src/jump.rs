//! Takes the machines over a shift in one step, by the routes that are proved for it.

use crate::outcome::Level;
use crate::player::{Action, Deed, Listener, Player, Track};
use crate::rails::{Lanes, Lit, Rails, Value};
use crate::route::{LEAD, Parameter, Proof, Route};
use kensa_program::{Block, Piece, Program};
use std::cmp::Reverse;

/// The most blocks that get a jump; each takes memory for every stored bit.
const MOST_BLOCKS: usize = 16;
/// The most letters of data in a block that gets one, so that each place has a literal.
const MOST_PLACES: usize = 1 << 28;

/// The lanes whose chips shift in one way.
struct Variant {
    lanes: Lanes,
    proof: Proof,
    /// All the cycles after the lead.
    route: Route,
}

/// What a block does after its lead.
struct Jump<'a> {
    block: &'a Block,
    parameters: Vec<Parameter>,
    variants: Vec<Variant>,
}

/// The jumps over a program's shifts.
pub struct Jumps<'a>(Vec<Jump<'a>>);

impl<'a> Jumps<'a> {
    /// For the longest shifts whose form allows one. No lane can take them until it has learnt them.
    pub fn new(program: &Program, pieces: &[Piece<'a>]) -> Self {
        let mut blocks = rustc_hash::FxHashMap::default();
        for piece in pieces.iter().filter(|piece| piece.block.shifts) {
            if piece.block.repeats > LEAD && (1..=MOST_PLACES).contains(&piece.data.len()) {
                let (_, cycles) =
                    blocks.entry(std::ptr::from_ref(piece.block)).or_insert((piece, 0));
                *cycles += piece.block.repeats;
            }
        }
        let mut blocks = Vec::from_iter(blocks.into_values());
        blocks.sort_unstable_by_key(|&(first, cycles)| (Reverse(cycles), first.start));
        let jumps = blocks.into_iter().filter_map(|(&Piece { block, .. }, _)| {
            Some(Jump { block, parameters: Parameter::all(program, block)?, variants: Vec::new() })
        });
        Jumps(jumps.take(MOST_BLOCKS).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn has(&self, block: &Block) -> bool {
        self.0.iter().any(|jump| std::ptr::eq(jump.block, block))
    }

    /// Proves the routes for these lanes, which have the chip of `player` with this defect. Tells
    /// whether every block has one, and if so whether all are exact.
    pub fn learn(
        &mut self,
        player: &Player<'_>,
        defect: Option<usize>,
        lanes: Lanes,
    ) -> Result<Option<bool>, String> {
        // A loop may hold a bit of its own, which no route follows.
        if !player.chip.loops.is_empty() {
            return Ok(None);
        }
        let mut is_exact = true;
        for Jump { block, parameters, variants } in &mut self.0 {
            let Some(proof) = Proof::find(player.shifter(defect), block, parameters)? else {
                return Ok(None);
            };
            is_exact &= proof.is_exact;
            match variants.iter_mut().find(|variant| variant.proof == proof) {
                Some(variant) => variant.lanes |= lanes,
                None => {
                    let route = proof.cycle.repeated(block.repeats - LEAD);
                    variants.push(Variant { lanes, proof, route });
                }
            }
        }
        Ok(Some(is_exact))
    }

    /// Whether no race or fight can go unseen in them.
    pub fn are_quiet(&self) -> bool {
        self.0.iter().flat_map(|jump| &jump.variants).all(|variant| variant.proof.is_quiet)
    }

    /// As [`Player::play`] for whole tracks. `listener` may not hear of compares that hold. Returns
    /// the lanes that were not as a proof assumes; they have gone no further than the lead.
    pub fn play(
        &self,
        player: &mut Player<'_>,
        tracks: &[Track<'_>],
        listener: &mut dyn Listener,
    ) -> Result<Lanes, String> {
        if !tracks.iter().all(|(piece, _)| self.has(piece.block)) {
            return player.play(tracks, 0..u64::MAX, None, listener).map(|()| 0);
        }
        player.play(tracks, 0..LEAD, None, listener)?;
        let mut left = tracks.iter().fold(0, |all, (_, lanes)| all | lanes);
        for jump in &self.0 {
            let own = tracks.iter().filter(|(piece, _)| std::ptr::eq(piece.block, jump.block));
            let own = Vec::from_iter(own.copied());
            if !own.is_empty() {
                left &= !jump.take(&mut player.machine.rails, &own, listener);
            }
        }
        player.machine.refresh();
        Ok(left)
    }
}

impl Jump<'_> {
    /// The level of each place of the data after the lead.
    fn data(&self, tracks: &[Track<'_>]) -> Vec<Value> {
        let width = self.parameters.len();
        let skipped = LEAD as usize * width;
        let mut data = vec![Value::UNKNOWN; tracks[0].0.data.len() - skipped];
        for (piece, lanes) in tracks {
            let letters = piece.data[skipped..].iter().zip(self.parameters.iter().cycle());
            for (value, (&letter, parameter)) in data.iter_mut().zip(letters) {
                let level = u64::from(parameter.levels[letter as usize & 127]);
                value.one |= lanes & (level & 1).wrapping_neg();
                value.zero |= lanes & (level >> 1).wrapping_neg();
            }
        }
        data
    }

    /// Sets the sources as the tracks leave them, and returns the lanes in which it could.
    fn take(&self, rails: &mut Rails, tracks: &[Track<'_>], listener: &mut dyn Listener) -> Lanes {
        let Some(nodes) = self.variants.first().map(|first| first.route.ends.len()) else {
            return 0;
        };
        let playing = tracks.iter().fold(0, |all, (_, lanes)| all | lanes);
        let data = self.data(tracks);
        let muxes = self.variants.iter().map(|variant| variant.route.muxes.len()).max();
        let mut before = Rails::new(nodes + data.len() + muxes.unwrap_or(0));
        let sources = (0..nodes).map(|node| rails.get(Lit::of(node))).chain(data.iter().copied());
        sources.enumerate().for_each(|(node, value)| before.set(node, value));
        let (mut shown, mut taken) = (vec![Value::UNKNOWN; data.len()], 0);
        for Variant { lanes, proof, route } in &self.variants {
            let lanes = proof.fixed.iter().fold(lanes & playing, |lanes, &(node, level)| {
                let value = before.get(Lit::of(node));
                lanes & if level { value.one } else { value.zero }
            });
            taken |= lanes;
            before.evaluate(route.first_mux(), &route.muxes);
            for (value, &origin) in shown.iter_mut().zip(&route.shown) {
                *value = value.with(lanes, before.get(origin));
            }
            for (node, &origin) in route.ends.iter().enumerate().skip(Lit::CONSTANTS) {
                rails.set(node, rails.get(Lit::of(node)).with(lanes, before.get(origin)));
            }
        }
        let width = self.parameters.len();
        for (at, parameter) in self.parameters.iter().enumerate().filter(|(_, own)| own.compares())
        {
            for (cycle, place) in (LEAD..).zip((at..data.len()).step_by(width)) {
                let (expected, value) = (data[place], shown[place]);
                if taken & expected.known() & !expected.meet(value).known() == 0 {
                    continue;
                }
                for (level, lanes) in [(Level::Zero, expected.zero), (Level::One, expected.one)] {
                    let (deed, lanes) = (Deed::Compare(level), lanes & taken);
                    if lanes != 0 {
                        let action = Action { deed, lanes, ..parameter.action };
                        listener.compare(cycle, &action, value, Value::UNKNOWN);
                    }
                }
            }
        }
        taken
    }
}
