//! The patterns with slow cycles at the end of a program.

use super::{Extractor, Frame, Test};
use kensa_model::{Logic, LongPatterns, Vectors};

impl Extractor<'_> {
    /// The cycles of a test that has slow ones around a launch and a capture, and how many are slow.
    fn long_frames<'t>(&self, test: &'t Test) -> Option<(&'t [Frame], [usize; 2])> {
        let compares = |frame: &Frame| frame.outputs.iter().any(|&value| value != Logic::X);
        let matters = |frame: &Frame| {
            frame.acts || frame.is_named_launch || frame.is_named_slow || compares(frame)
        };
        let launch = test.frames.iter().position(|frame| frame.is_named_launch)?;
        let start = test.frames.iter().position(matters)?;
        let frames =
            test.frames.get(start..=test.frames.iter().rposition(matters)?.max(launch + 1))?;
        let (before, after) = (&frames[..launch - start], &frames[launch - start + 2..]);
        let slow_cycles = [before.len(), after.len()];
        let fits = slow_cycles != [0, 0]
            && slow_cycles.iter().all(|&cycles| cycles <= LongPatterns::MOST_SLOW_CYCLES)
            && before.iter().chain(after).all(|frame| frame.is_named_slow)
            && !test.frames[launch + 1].is_named_slow
            && frames.iter().all(|frame| self.is_modelled(frame))
            && !frames[..frames.len() - 1].iter().any(compares);
        (fits && test.is_plain && test.is_loaded).then_some((frames, slow_cycles))
    }

    /// Takes those out of the tests.
    pub(super) fn take_long(&mut self) -> Vec<LongPatterns> {
        let is_short = |test: &Test| !test.frames.is_empty() && self.long_frames(test).is_none();
        let start = self.tests.iter().rposition(is_short).map_or(0, |last| last + 1);
        let (inputs, mut longer) = (self.netlist.inputs.len(), Vec::<LongPatterns>::new());
        for test in &self.tests[start..] {
            let Some((frames, slow_cycles)) = self.long_frames(test) else { continue };
            let mut stimulus = [&frames[0].inputs[..inputs], &test.state].concat();
            stimulus.extend(frames[1..].iter().flat_map(|frame| &frame.inputs[..inputs]));
            let response = [&frames[frames.len() - 1].outputs[..], &test.captured].concat();
            if longer.last().is_none_or(|last| last.slow_cycles != slow_cycles) {
                let [stimuli, responses] =
                    [&stimulus, &response].map(|row| Vectors::new(row.len()));
                longer.push(LongPatterns::new(slow_cycles, stimuli, responses));
            }
            let group = longer.last_mut().expect("it has just been made");
            group.stimuli.push(stimulus);
            group.responses.push(response);
        }
        if !longer.is_empty() {
            self.is_whole &= self.tests.drain(start..).all(|test| test.is_plain);
        }
        longer
    }
}
