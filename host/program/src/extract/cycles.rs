//! What the waveforms of one cycle amount to in the flat model.

use super::{Extractor, Frame, Motion};
use crate::Event;
use kensa_model::Logic;
use kensa_model::protocol::Time;

impl Extractor<'_> {
    pub(super) fn motions(&mut self, table: usize, letters: &[u8]) -> Vec<Motion> {
        let table = &self.program.tables[table];
        let each = self.levels.iter_mut().zip(&self.signals).map(|(level, signal)| {
            let Some(signal) = *signal else { return Motion::Steady(Logic::X) };
            let mut changes = [(Time(0), Logic::X); 3];
            let mut count = 0;
            for (time, drive) in table.waveform(signal, letters[signal]).drives() {
                let new = drive.unwrap_or(Logic::X);
                if count == 0 && time == Time(0) || new == *level {
                    *level = new;
                    continue;
                }
                changes[count.min(2)] = (time, std::mem::replace(level, new));
                count += 1;
            }
            match (count, changes[0], changes[1].1.known()) {
                (0 | 1, ..) => Motion::Steady(*level),
                (2, (time, rest), Some(peak)) if rest == *level && rest != Logic::X => {
                    Motion::Pulse(peak, time)
                }
                _ => Motion::Other,
            }
        });
        each.collect()
    }

    /// The value that a pin is compared with before `edge`, and the one after it.
    pub(super) fn compared(
        &self,
        pin: usize,
        table: usize,
        letters: &[u8],
        edge: Time,
    ) -> [Logic; 2] {
        let Some(signal) = self.signals[pin] else { return [Logic::X; 2] };
        match self.program.tables[table].waveform(signal, letters[signal]).compare() {
            Some((time, Event::Expect(level))) if time <= edge => [level.into(), Logic::X],
            Some((_, Event::Expect(level))) => [Logic::X, level.into()],
            _ => [Logic::X; 2],
        }
    }

    /// The cycle in the flat model's terms, if it has any.
    pub(super) fn frame(&mut self, table: usize, letters: &[u8]) -> Option<Frame> {
        let (mut inputs, mut acts, mut edge) = (Vec::new(), false, Time::MAX);
        let mut resets = false;
        for (pin, motion) in self.motions(table, letters).into_iter().enumerate() {
            inputs.push(match motion {
                Motion::Steady(level) if self.is_clock[pin] && level != Logic::Zero => return None,
                Motion::Steady(level) => {
                    acts |= self.resets[pin].is_some_and(|active| level != (!active).into());
                    level
                }
                Motion::Pulse(peak, time)
                    if self.resets[pin].or(self.is_clock[pin].then_some(true)) == Some(peak) =>
                {
                    (acts, edge) = (true, edge.min(time));
                    resets |= !self.is_clock[pin];
                    peak.into()
                }
                _ => return None,
            });
        }
        let mut outputs = Vec::new();
        for pin in self.pins.first_output..self.signals.len() {
            let [value, late] = self.compared(pin, table, letters, edge);
            self.is_whole &= late == Logic::X;
            // Outputs are compared before a reset's pulse, but the flat model shows them during it.
            outputs.push(if resets { Logic::X } else { value });
        }
        Some(Frame {
            inputs,
            outputs,
            acts,
            is_named_launch: self.in_launch,
            is_named_slow: self.in_slow,
        })
    }
}
