//! The bits that a block of shifts takes in and shows.

use super::{Extractor, Motion, Test};
use crate::Piece;
use crate::assembler::{chain_test_bit, chain_test_loads};
use crate::pins::Link;
use kensa_model::Logic;
use kensa_model::protocol::Time;

/// For each chain, its bit in, and the bit out before it.
type Shift = Vec<[Logic; 2]>;

impl Extractor<'_> {
    /// What the scan outputs show in a cycle that only waits for the first shift, if there is one.
    fn take_lead_in(&mut self) -> Vec<Logic> {
        let last = self.tests.last().and_then(|test| test.frames.last());
        let waits = last.is_some_and(|frame| !frame.acts && self.is_shift_like(frame));
        let frame = self.tests.last_mut().filter(|_| waits).and_then(|test| test.frames.pop());
        let ports = self.netlist.annotations.test.ports.iter();
        ports.map(|ports| frame.as_ref().map_or(Logic::X, |it| it.outputs[ports.output])).collect()
    }

    /// For each shift of a piece, each chain's bit in, and the bit out before it; and the bits out after the last. None if the chains
    /// do not shift.
    fn shifts(&mut self, piece: &Piece<'_>) -> Option<(Vec<Shift>, Vec<Logic>)> {
        let test = &self.netlist.annotations.test;
        let (mut shifts, mut shown) = (Vec::new(), self.take_lead_in());
        let outcome = piece.each_cycle(|_, table, letters| {
            let motions = self.motions(table, letters);
            let pulses = self.shift_clocks.iter().map(|&pin| match motions[pin] {
                Motion::Pulse(true, time) => Some(time),
                _ => None,
            });
            let level = |net| match motions[self.pins.input(net)] {
                Motion::Steady(level) => level,
                _ => Logic::X,
            };
            let edge = pulses.clone().flatten().min();
            let mut bits = Vec::with_capacity(shown.len());
            for (ports, shown) in test.ports.iter().zip(&mut shown) {
                let pin = self.pins.first_output + ports.output;
                let [early, late] = self.compared(pin, table, letters, edge.unwrap_or(Time::MAX));
                *shown = if early == Logic::X { *shown } else { early };
                bits.extend(edge.map(|_| [level(ports.input), std::mem::replace(shown, late)]));
            }
            if edge.is_none() {
                return Ok(());
            }
            if pulses.clone().any(|pulse| pulse.is_none())
                || test.shift.iter().any(|&(net, wanted)| level(net) != wanted.into())
            {
                return Err(());
            }
            if shifts.is_empty() {
                self.shift_inputs = self.netlist.inputs.iter().map(|&net| level(net)).collect();
            }
            if !self.has_captured {
                self.flush.push(bits.clone());
            }
            shifts.push(bits);
            Ok(())
        });
        Some((shifts, shown)).filter(|(shifts, _)| outcome.is_ok() && !shifts.is_empty())
    }

    pub(super) fn shift(&mut self, piece: &Piece<'_>) {
        let acted = |test: &Test| !test.is_plain || test.frames.iter().any(|frame| frame.acts);
        let shifts = self.shifts(piece);
        self.has_captured |= self.tests.last().is_some_and(acted);
        let unloading = self.tests.len().checked_sub(1);
        self.start();
        let Some((shifts, last)) = shifts else {
            (self.is_whole, self.has_captured) = (false, true);
            return;
        };
        let loading = self.tests.len() - 1;
        for (chain, links) in self.links.iter().enumerate() {
            self.tests[loading].is_loaded &= shifts.len() >= links.len();
            for (at, link) in links.iter().enumerate() {
                let Some(place) = self.pins.scanned(link.flop) else { continue };
                let shift = links.len() - 1 - at;
                let bit = shifts
                    .get(shift)
                    .map(|bits| bits[chain][1])
                    .or((shift == shifts.len()).then(|| last[chain]));
                if let (Some(bit), Some(test)) = (bit, unloading) {
                    self.tests[test].captured[place] = bit ^ link.unloads_inverted.into();
                }
                if let Some(shift) = shifts.len().checked_sub(at + 1) {
                    self.tests[loading].state[place] =
                        shifts[shift][chain][0] ^ link.loads_inverted.into();
                }
            }
        }
    }

    pub(super) fn has_chain_test(&self) -> bool {
        let longest = self.links.iter().map(Vec::len).max().unwrap_or(0);
        let length = chain_test_loads(longest) * longest;
        let bits = |shift: usize, chain: usize| Some(self.flush.get(shift)?[chain]);
        let tests = |(chain, links): (usize, &Vec<Link>)| {
            let inverts = links[0].loads_inverted ^ links[0].unloads_inverted;
            (longest - links.len()..length).all(|shift| {
                let bit = chain_test_bit(shift);
                bits(shift, chain).is_some_and(|[loaded, _]| loaded == bit.into())
                    && bits(shift + links.len(), chain)
                        .is_some_and(|[_, shown]| shown == (bit ^ inverts).into())
            })
        };
        longest > 0 && self.links.iter().enumerate().all(tests)
    }
}
