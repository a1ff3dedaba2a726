//! The scan patterns in a program, for the fast engines and for diagnosis.
//!
//! Only what the waveforms do counts: a block loads the chains if the pins are at their shift
//! levels and the clocks pulse, and a value is expected only where it is compared.

mod cycles;
mod loads;
mod long;
mod rows;

use crate::Program;
use crate::access::ACCESS_LOAD;
use crate::pins::{Link, Pins, links};
use kensa_model::protocol::Time;
use kensa_model::{Logic, Netlist, Patterns};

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
    /// Whether its procedure is named as one that launches, or as a slow one.
    is_named_launch: bool,
    is_named_slow: bool,
}

/// One load, the cycles after it, and what is expected.
struct Test {
    state: Vec<Logic>,
    frames: Vec<Frame>,
    captured: Vec<Logic>,
    /// Whether the flat model can describe it.
    is_plain: bool,
    /// Whether its load was long enough for every chain.
    is_loaded: bool,
}

struct Extractor<'a> {
    program: &'a Program,
    netlist: &'a Netlist,
    pins: Pins,
    links: Vec<Vec<Link>>,
    /// The program's signal for each of our pins.
    signals: Vec<Option<usize>>,
    is_clock: Vec<bool>,
    /// The clocks of the cells of the chains.
    shift_clocks: Vec<usize>,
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
    in_slow: bool,
}

impl Extractor<'_> {
    fn start(&mut self) {
        let unknown = vec![Logic::X; self.netlist.scanned().count()];
        self.tests.push(Test {
            state: unknown.clone(),
            frames: Vec::new(),
            captured: unknown,
            is_plain: true,
            is_loaded: true,
        });
        self.is_open = true;
    }

    /// Starts a test whose load is not through the chains, unless that has just been done.
    fn load_unknown(&mut self) {
        if self.tests.last().is_none_or(|test| test.is_loaded || !test.frames.is_empty()) {
            self.start();
        }
        self.tests.last_mut().into_iter().for_each(|test| test.is_loaded = false);
        (self.is_whole, self.has_captured) = (false, true);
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
            shift_clocks: pins.clocks_of(netlist, netlist.annotations.test.chained().into_iter()),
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
            in_slow: false,
        };
        for piece in self.pieces() {
            let procedure = &self.procedures[self.calls[piece.call].procedure];
            extractor.in_launch = procedure.name.to_lowercase().contains("launch");
            extractor.in_slow = procedure.name.starts_with("slow_");
            if procedure.name.starts_with(ACCESS_LOAD) {
                extractor.load_unknown();
                continue;
            }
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
