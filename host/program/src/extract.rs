//! The scan patterns in a program, for the fast engines and for diagnosis.
//!
//! Only what the waveforms do counts: a block loads the chains if the pins are at their shift
//! levels and the clocks pulse, and a value is expected only where it is compared.

use crate::assembler::{chain_test_bit, chain_test_loads};
use crate::pins::{Link, Pins, links};
use crate::{Event, Piece, Program};
use kensa_model::protocol::Time;
use kensa_model::{Launch, Logic, Netlist, Patterns, Vectors};

/// What [`Program::to_patterns`] found.
#[non_exhaustive]
pub struct Extracted {
    /// A pattern for each load that is followed by cycles, or without chains for each compare.
    pub patterns: Patterns,
    /// Whether the patterns are all that the program does. Where one of them is more than a load
    /// and two cycles, it expects nothing.
    pub is_whole: bool,
    /// Whether the program starts with our own chain test.
    pub has_chain_test: bool,
    /// The levels of the primary inputs in its last shift; empty if it has none.
    pub shift_inputs: Vec<Logic>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// What an input does in a cycle.
#[derive(Clone, Copy, PartialEq)]
enum Motion {
    Steady(Logic),
    /// To this level at this time, and back.
    Pulse(bool, Time),
    /// Anything else.
    Other,
}

/// A cycle of the flat model.
#[derive(Clone)]
struct Frame {
    /// On a clock, 1 is a pulse.
    inputs: Vec<Logic>,
    outputs: Vec<Logic>,
    /// Whether it may change what is stored.
    acts: bool,
    /// Whether its procedure is named as one that launches.
    is_named_launch: bool,
}

/// One load, the cycles after it, and what is expected.
struct Test {
    state: Vec<Logic>,
    frames: Vec<Frame>,
    captured: Vec<Logic>,
    /// Whether the flat model can describe it.
    is_plain: bool,
}

struct Extractor<'a> {
    program: &'a Program,
    netlist: &'a Netlist,
    pins: Pins,
    links: Vec<Vec<Link>>,
    /// The program's signal for each of our pins.
    signals: Vec<Option<usize>>,
    is_clock: Vec<bool>,
    resets: Vec<Option<bool>>,
    /// The level now on each input.
    levels: Vec<Logic>,
    tests: Vec<Test>,
    /// Whether the last test may still take cycles.
    is_open: bool,
    is_whole: bool,
    /// Each shift before the first capture: the bits in and out.
    flush: Vec<Vec<[Logic; 2]>>,
    shift_inputs: Vec<Logic>,
    has_captured: bool,
    in_launch: bool,
}

impl Extractor<'_> {
    fn motions(&mut self, table: usize, letters: &[u8]) -> Vec<Motion> {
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
    fn compared(&self, pin: usize, table: usize, letters: &[u8], edge: Time) -> [Logic; 2] {
        let Some(signal) = self.signals[pin] else { return [Logic::X; 2] };
        match self.program.tables[table].waveform(signal, letters[signal]).compare() {
            Some((time, Event::Expect(level))) if time <= edge => [level.into(), Logic::X],
            Some((_, Event::Expect(level))) => [Logic::X, level.into()],
            _ => [Logic::X; 2],
        }
    }

    /// The cycle in the flat model's terms, if it has any.
    fn frame(&mut self, table: usize, letters: &[u8]) -> Option<Frame> {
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
        Some(Frame { inputs, outputs, acts, is_named_launch: self.in_launch })
    }

    fn start(&mut self) {
        let unknown = vec![Logic::X; self.netlist.scanned().count()];
        self.tests.push(Test {
            state: unknown.clone(),
            frames: Vec::new(),
            captured: unknown,
            is_plain: true,
        });
        self.is_open = true;
    }

    fn cycle(&mut self, table: usize, letters: &[u8]) {
        let frame = self.frame(table, letters);
        let compares = frame.as_ref().is_some_and(|it| it.outputs.iter().any(|&it| it != Logic::X));
        if self.links.is_empty() && !self.is_open {
            self.start();
        }
        // With chains, whatever comes before a load only sets the chip up.
        let Some(test) = self.tests.last_mut().filter(|_| self.is_open) else {
            self.is_whole &= !compares;
            return;
        };
        match frame {
            Some(frame) => test.frames.push(frame),
            None => test.is_plain = false,
        }
        self.is_open = !(self.links.is_empty() && compares);
    }

    /// What the scan outputs show in a cycle that only waits for the first shift, if there is one.
    fn take_lead_in(&mut self) -> Vec<Logic> {
        let last = self.tests.last().and_then(|test| test.frames.last());
        let waits = last.is_some_and(|frame| !frame.acts && self.is_shift_like(frame));
        let frame = self.tests.last_mut().filter(|_| waits).and_then(|test| test.frames.pop());
        let ports = self.netlist.annotations.test.ports.iter();
        ports.map(|ports| frame.as_ref().map_or(Logic::X, |it| it.outputs[ports.output])).collect()
    }

    /// For each shift of a piece, each chain's bit in, and the bit out before it; none if the chains
    /// do not shift.
    fn shifts(&mut self, piece: &Piece<'_>) -> Option<Vec<Vec<[Logic; 2]>>> {
        let test = &self.netlist.annotations.test;
        let (mut shifts, mut shown) = (Vec::new(), self.take_lead_in());
        let outcome = piece.each_cycle(|_, table, letters| {
            let motions = self.motions(table, letters);
            let pulses = (motions.iter().zip(&self.is_clock).filter(|(_, is_clock)| **is_clock))
                .map(|(motion, _)| match motion {
                    Motion::Pulse(true, time) => Some(*time),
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
        Some(shifts).filter(|shifts| outcome.is_ok() && !shifts.is_empty())
    }

    fn shift(&mut self, piece: &Piece<'_>) {
        let acted = |test: &Test| !test.is_plain || test.frames.iter().any(|frame| frame.acts);
        let shifts = self.shifts(piece);
        self.has_captured |= self.tests.last().is_some_and(acted);
        let unloading = self.tests.len().checked_sub(1);
        self.start();
        let Some(shifts) = shifts else {
            (self.is_whole, self.has_captured) = (false, true);
            return;
        };
        let loading = self.tests.len() - 1;
        for (chain, links) in self.links.iter().enumerate() {
            self.is_whole &= shifts.len() >= links.len();
            for (at, link) in links.iter().enumerate() {
                let Some(place) = self.pins.scanned(link.flop) else { continue };
                if let (Some(bits), Some(test)) = (shifts.get(links.len() - 1 - at), unloading) {
                    self.tests[test].captured[place] =
                        bits[chain][1] ^ link.unloads_inverted.into();
                }
                if let Some(shift) = shifts.len().checked_sub(at + 1) {
                    self.tests[loading].state[place] =
                        shifts[shift][chain][0] ^ link.loads_inverted.into();
                }
            }
        }
    }

    fn has_chain_test(&self) -> bool {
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
        let pulses =
            |frame: &Frame| self.pins.clock.is_none_or(|clock| frame.inputs[clock] == Logic::One);
        let resets =
            |frame: &Frame| self.pins.reset.is_some_and(|reset| frame.inputs[reset] != Logic::Zero);
        (kept.len() <= 2 && kept.iter().all(|frame| pulses(frame) && !resets(frame)))
            .then_some(kept)
    }

    /// Whether the test pins are at their shift levels.
    fn is_shift_like(&self, frame: &Frame) -> bool {
        let mut levels = self.netlist.annotations.test.shift.iter();
        !self.links.is_empty()
            && levels.all(|&(net, level)| frame.inputs[self.pins.input(net)] == level.into())
    }

    fn finish(mut self) -> Extracted {
        let (netlist, has_chain_test) = (self.netlist, self.has_chain_test());
        let mut tests = Vec::new();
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
                && (0..first.inputs.len())
                    .all(|pin| !self.is_clock[pin] || first.inputs[pin] == Logic::One)
        };
        // A first cycle without a pulse makes no transition test by itself.
        let launches = |test: &Test| matches!(&test.frames[..], [first, _] if first.acts || first.is_named_launch);
        let launch = match tests.iter().any(launches) {
            false => Launch::None,
            true if tests.iter().all(shifts) => Launch::Shift,
            true => Launch::Capture,
        };
        let mut stimuli = Vectors::new(launch.columns(netlist).len());
        let mut responses = Vectors::new(netlist.observed().count());
        for mut test in tests {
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
        patterns.responses = Some(responses);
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

impl Program {
    /// The patterns in a valid program for `netlist`, whose own chains say which bit goes where.
    pub fn to_patterns(&self, netlist: &Netlist) -> Result<Extracted, String> {
        let pins = Pins::of(netlist);
        let names: rustc_hash::FxHashMap<&str, usize> =
            self.signals.iter().map(|signal| signal.name.as_str()).zip(0..).collect();
        let signals =
            pins.signals.iter().map(|pin| names.get(pin.name.as_str()).copied()).collect();
        let (mut is_clock, mut resets) =
            (vec![false; pins.first_output], vec![None; pins.first_output]);
        pins.clocks(netlist).into_iter().for_each(|pin| is_clock[pin] = true);
        pins.resets(netlist).into_iter().for_each(|(pin, level)| resets[pin] = Some(level));
        let mut extractor = Extractor {
            program: self,
            netlist,
            levels: vec![Logic::X; pins.first_output],
            pins,
            links: links(netlist),
            signals,
            is_clock,
            resets,
            tests: Vec::new(),
            is_open: false,
            is_whole: true,
            flush: Vec::new(),
            shift_inputs: Vec::new(),
            has_captured: false,
            in_launch: false,
        };
        for piece in self.pieces() {
            let procedure = &self.procedures[self.calls[piece.call].procedure];
            extractor.in_launch = procedure.name.to_lowercase().contains("launch");
            match (piece.block.shifts, extractor.links.is_empty()) {
                (true, true) => {
                    return Err("the netlist has no scan chain; give the scanned one, and run `check` on it".into());
                }
                (true, false) => extractor.shift(&piece),
                _ => {
                    // Repeats after the third cannot make a pattern of what is not one.
                    let most = 3 * piece.block.cycles.len() as u64;
                    let end = if piece.data.is_empty() { piece.start + most } else { u64::MAX };
                    _ = piece.each_cycle(|number, table, letters| {
                        (number < end).then(|| extractor.cycle(table, letters)).ok_or(())
                    });
                }
            }
        }
        Ok(extractor.finish())
    }
}
