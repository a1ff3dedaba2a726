//! From loads and the cycles after them to rows of patterns.

use super::{Extracted, Extractor, Frame, Test};
use kensa_model::{Launch, Logic, Patterns, Vectors};

impl Extractor<'_> {
    /// The at most two cycles of a test that matter, and what the outputs show in the last.
    fn condense(&self, frames: Vec<Frame>) -> Option<Vec<Frame>> {
        let compares = |frame: &Frame| frame.outputs.iter().any(|&value| value != Logic::X);
        let same_data = |a: &Frame, b: &Frame| {
            (0..a.inputs.len()).all(|pin| {
                self.is_clock[pin] || self.resets[pin].is_some() || a.inputs[pin] == b.inputs[pin]
            })
        };
        let mut kept: Vec<Frame> = Vec::new();
        let mut idle: Option<Frame> = None;
        for mut frame in frames {
            if !frame.acts && !compares(&frame) {
                let precedes = kept.is_empty() && !self.is_shift_like(&frame);
                if precedes && (idle.is_none() || frame.is_named_launch) {
                    idle = Some(frame);
                }
                continue;
            }
            // A compare and the pulse after it are one cycle.
            if let Some(before) =
                kept.pop_if(|before| !before.acts && !compares(&frame) && same_data(before, &frame))
            {
                let resets = (0..frame.inputs.len()).any(|pin| {
                    self.resets[pin].is_some() && before.inputs[pin] != frame.inputs[pin]
                });
                if !resets {
                    frame.outputs = before.outputs;
                }
            }
            kept.push(frame);
        }
        // Inputs that change before the one cycle launch transitions without a pulse.
        let launches =
            |idle: &Frame| kept.len() == 1 && (idle.is_named_launch || !same_data(idle, &kept[0]));
        if let Some(idle) = idle.filter(|idle| launches(idle) || kept.is_empty()) {
            kept.insert(0, idle);
        }
        (kept.len() <= 2 && kept.iter().all(|frame| self.is_modelled(frame))).then_some(kept)
    }

    /// Plain gates have no column for their clock, which must pulse, or for their reset.
    pub(super) fn is_modelled(&self, frame: &Frame) -> bool {
        self.pins.clock.is_none_or(|clock| frame.inputs[clock] == Logic::One)
            && self.pins.reset.is_none_or(|reset| frame.inputs[reset] == Logic::Zero)
    }

    /// Whether the test pins are at their shift levels.
    pub(super) fn is_shift_like(&self, frame: &Frame) -> bool {
        let mut levels = self.netlist.annotations.test.shift.iter();
        !self.links.is_empty()
            && levels.all(|&(net, level)| frame.inputs[self.pins.input(net)] == level.into())
    }

    pub(super) fn finish(mut self) -> Extracted {
        let (netlist, has_chain_test) = (self.netlist, self.has_chain_test());
        let (mut tests, longer) = (Vec::new(), self.take_long());
        for mut test in std::mem::take(&mut self.tests) {
            let frames = self.condense(std::mem::take(&mut test.frames)).filter(|_| test.is_plain);
            test.is_plain = frames.is_some();
            test.frames = frames.unwrap_or_default();
            tests.extend((!test.is_plain || !test.frames.is_empty()).then_some(test));
        }
        let odd = tests.iter().filter(|test| !test.is_plain).count();
        let shifts = |test: &Test| {
            let [first, _] = &test.frames[..] else { return !test.is_plain };
            self.is_shift_like(first)
                && self.shift_clocks.iter().all(|&pin| first.inputs[pin] == Logic::One)
        };
        // A first cycle without a pulse makes no transition test by itself.
        let launches = |test: &Test| matches!(&test.frames[..], [first, _] if first.acts || first.is_named_launch);
        let launch = match tests.iter().any(launches) {
            _ if !longer.is_empty() => Launch::Capture,
            false => Launch::None,
            true if tests.iter().all(shifts) => Launch::Shift,
            true => Launch::Capture,
        };
        let mut stimuli = Vectors::new(launch.columns(netlist).len());
        let mut responses = Vectors::new(netlist.observed().count());
        for mut test in tests {
            self.is_whole &= test.is_loaded;
            if launch == Launch::None && test.frames.len() == 2 {
                self.is_whole &=
                    test.frames.remove(0).outputs.iter().all(|&value| value == Logic::X);
            }
            let (stimulus, response) = self.rows(test, launch);
            let unknown = || std::iter::repeat(Logic::X);
            stimuli.push(stimulus.into_iter().chain(unknown()).take(stimuli.width()));
            responses.push(response.into_iter().chain(unknown()).take(responses.width()));
        }
        let mut patterns = Patterns::new(launch, stimuli);
        (patterns.responses, patterns.longer) = (Some(responses), longer);
        let stores = self.links.is_empty() && !netlist.flops.is_empty();
        let warnings = Vec::from_iter((odd > 0 && !stores).then(|| {
            format!("{odd} patterns are more than a load and two cycles; they are graded on the virtual tester, and left out of diagnosis")
        }));
        Extracted {
            patterns,
            is_whole: self.is_whole && odd == 0 && !stores,
            has_chain_test,
            shift_inputs: self.shift_inputs,
            warnings,
        }
    }

    /// The start of a test's stimulus and of its response; the rest of each is unknown.
    fn rows(&self, mut test: Test, launch: Launch) -> (Vec<Logic>, Vec<Logic>) {
        let (netlist, inputs) = (self.netlist, self.netlist.inputs.len());
        let Some(last) = test.frames.last().cloned() else { return Default::default() };
        let mut response = [last.outputs.clone(), test.captured].concat();
        if launch != Launch::None && test.frames.len() == 1 {
            let mut first = last;
            (0..inputs)
                .filter(|&pin| self.is_clock[pin])
                .for_each(|pin| first.inputs[pin] = Logic::Zero);
            test.frames.insert(0, first);
            if netlist.annotations.mapping.is_none() && !netlist.flops.is_empty() {
                response.clear();
            }
        }
        let mut stimulus = [&test.frames[0].inputs[..inputs], &test.state].concat();
        stimulus.extend(test.frames.iter().skip(1).flat_map(|frame| &frame.inputs[..inputs]));
        if launch == Launch::Shift {
            let heads = netlist.annotations.test.ports.iter().zip(&self.links);
            stimulus.extend(heads.map(|(ports, links)| {
                test.frames[0].inputs[self.pins.input(ports.input)] ^ links[0].loads_inverted.into()
            }));
        }
        (stimulus, response)
    }
}
