//! Scan patterns as a program: the chain test, and then a load and a capture for each.

use crate::access::{self, Loader};
use crate::assembler::{Assembler, PULSE, driven};
use crate::{Program, timing};
use kensa_model::access::Encoded;
use kensa_model::protocol::Protocol;
use kensa_model::{Gate, Launch, Logic, LongPatterns, NetId, Netlist, Patterns, Vectors};

/// The procedures of the cycles after a load. A reader knows the slow ones by their names.
const LAUNCH: &str = "allclock_launch";
const CAPTURE: &str = "allclock_capture";
const SLOW: &str = "slow_cycle";
const SLOW_CAPTURE: &str = "slow_capture";

/// Fails if the scanned flip-flops cannot be loaded through the chains.
pub fn check_chains(netlist: &Netlist) -> Result<(), String> {
    let test = &netlist.annotations.test;
    let chained = if test.ports.is_empty() { Default::default() } else { test.chained() };
    match netlist.scanned().find(|flop| !chained.contains(flop)) {
        None => Ok(()),
        Some(_) if chained.is_empty() => {
            Err("a tester needs scan chains; run `scan-insert` before making patterns".into())
        }
        Some(flop) => Err(format!(
            "`{}` is on no chain; run `scan-insert` before making patterns",
            netlist[flop].name
        )),
    }
}

/// Whether an asynchronous pin depends on a scan enable and on an input that patterns set. The
/// two must then move in different cycles, or the pin could glitch.
fn enable_can_race(netlist: &Netlist) -> bool {
    let test = &netlist.annotations.test;
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let mut waiting: Vec<NetId> = flops.flat_map(|flop| flop.forces).flatten().collect();
    let mut seen = vec![false; netlist.nets.len()];
    while let Some(net) = waiting.pop() {
        if !std::mem::replace(&mut seen[net.index()], true) && netlist[net].gate != Gate::Flop {
            waiting.extend(&netlist[net].fanin);
        }
    }
    let enabled = test.scan_enables.iter().any(|(net, _)| seen[net.index()]);
    test.held.iter().for_each(|(net, _)| seen[net.index()] = false);
    enabled && netlist.inputs.iter().any(|net| seen[net.index()])
}

struct Scan<'a> {
    assembler: Assembler<'a>,
    netlist: &'a Netlist,
    patterns: &'a Patterns,
    running: Vec<usize>,
    /// Whether the test pins settle in a cycle of their own, before and after each pattern.
    guards: bool,
}

/// The inputs in a cycle, with the name of its procedure and its table.
type Step = (&'static str, usize, Vec<u8>);

impl Scan<'_> {
    fn inputs(&self, stimuli: &Vectors, row: usize, first_column: usize) -> Vec<u8> {
        let columns = first_column..first_column + self.netlist.inputs.len();
        self.assembler.inputs(columns.map(|column| stimuli.get(row, column)), &self.running)
    }

    /// `letters` with the test pins as they are between shifts.
    fn guarded(&self, mut letters: Vec<u8>) -> Vec<u8> {
        let Assembler { pins, resting, clocks, .. } = &self.assembler;
        let fixed = self.netlist.annotations.test.shift.iter().map(|&(net, _)| pins.input(net));
        fixed.chain(clocks.iter().copied()).for_each(|signal| letters[signal] = resting[signal]);
        letters
    }

    /// The first cycle of a pattern that launches on shift.
    fn last_shift(&self, pattern: usize) -> Vec<u8> {
        let mut letters = self.guarded(self.inputs(&self.patterns.stimuli, pattern, 0));
        let Assembler { clocks, links, program, .. } = &self.assembler;
        clocks.iter().for_each(|&clock| letters[clock] = PULSE);
        let first_bit = self.patterns.stimuli.width() - links.len();
        for (at, chain) in program.chains.iter().enumerate() {
            let taken = self.patterns.stimuli.get(pattern, first_bit + at);
            letters[chain.input] = driven(taken ^ links[at][0].loads_inverted.into());
        }
        letters
    }

    /// The cycles of a pattern.
    fn cycles(&self, pattern: usize) -> Vec<Step> {
        let inputs = |column| self.inputs(&self.patterns.stimuli, pattern, column);
        let first = match self.patterns.launch {
            Launch::None => return vec![(CAPTURE, 0, inputs(0))],
            Launch::Shift if !self.assembler.links.is_empty() => self.last_shift(pattern),
            _ => inputs(0),
        };
        vec![(LAUNCH, 1, first), (CAPTURE, 2, inputs(self.netlist.controlled().count()))]
    }

    fn long_cycles(&self, long: &LongPatterns, row: usize) -> Vec<Step> {
        let [before, after] = long.slow_cycles;
        let slow = |cycles| std::iter::repeat_n((SLOW, 3), cycles);
        let at_speed = [(LAUNCH, 1), (if after == 0 { CAPTURE } else { "unwatched_capture" }, 2)];
        let last = (after > 0).then_some((SLOW_CAPTURE, 3));
        let kinds = slow(before).chain(at_speed).chain(slow(after.saturating_sub(1))).chain(last);
        let (second, inputs) = (self.netlist.controlled().count(), self.netlist.inputs.len());
        let columns = std::iter::once(0).chain((0..).map(|cycle| second + cycle * inputs));
        let step = |((name, table), column)| (name, table, self.inputs(&long.stimuli, row, column));
        kinds.zip(columns).map(step).collect()
    }

    /// Applies `cycles`, and expects a response at the outputs in the last.
    fn capture(&mut self, number: usize, mut cycles: Vec<Step>, response: impl Fn(usize) -> Logic) {
        let settle = |at: usize| self.guards.then(|| self.guarded(cycles[at].2.clone()));
        let (before, after) = (settle(0), settle(cycles.len() - 1));
        let (assembler, outputs) = (&mut self.assembler, self.netlist.outputs.len());
        before.into_iter().for_each(|letters| assembler.drive("settle", 0, letters));
        let (name, table, last) = cycles.pop().expect("a pattern has a cycle");
        cycles.into_iter().for_each(|(name, table, letters)| assembler.drive(name, table, letters));
        assembler.define_measure(name, table);
        assembler.measure(name, last, (0..outputs).map(response), number as u32);
        after.into_iter().for_each(|letters| assembler.drive("settle", 0, letters));
    }

    /// Loads a state, applies `cycles`, and expects a response in the last and after it.
    fn apply(
        &mut self,
        number: usize,
        stimulus: impl Fn(usize) -> Logic,
        cycles: Vec<Step>,
        response: impl Fn(usize) -> Logic,
    ) {
        let (inputs, outputs) = (self.netlist.inputs.len(), self.netlist.outputs.len());
        self.assembler.label(format!("pattern {number}"));
        self.assembler.load(|at| stimulus(inputs + at));
        self.capture(number, cycles, &response);
        self.assembler.expect(|at| response(outputs + at), number as u32);
    }

    /// Applies the patterns that go through a test access, after a short test of that.
    fn apply_encoded(&mut self, encoded: &Encoded, protocol: &Protocol) -> Result<(), String> {
        const FLUSHES: usize = 2;
        let (access, patterns, outputs) =
            (&*encoded.access, self.patterns, self.netlist.outputs.len());
        let places = access.places(self.netlist)?;
        let mut loader = Loader::enter(&mut self.assembler, self.netlist, access)?;
        loader.flush(&mut self.assembler, FLUSHES);
        for row in 0..encoded.bits.len() {
            self.assembler.label(format!("pattern {row}"));
            loader.load(&mut self.assembler, &encoded.signals(row));
            self.capture(row, self.cycles(row), |column| response(patterns, row, column));
            let bits =
                encoded.expected(row, |cell| response(patterns, row, outputs + places[cell]));
            loader.expect(bits, Some(row as u32));
        }
        loader.leave(&mut self.assembler);
        // The chip's own set-up undoes that of the access.
        let is_undone = !access.setup.is_empty() && encoded.bits.len() < patterns.count();
        self.assembler.set_up("test_setup", if is_undone { &protocol.setup } else { &[] })
    }
}

fn response(patterns: &Patterns, row: usize, column: usize) -> Logic {
    patterns.responses.as_ref().map_or(Logic::X, |responses| responses.get(row, column))
}

impl Program {
    /// The program that applies `patterns`. Without their responses it compares only the chain test.
    pub fn from_patterns(
        netlist: &Netlist,
        protocol: &Protocol,
        patterns: &Patterns,
    ) -> Result<Program, String> {
        let encoded = patterns.encoded.as_ref();
        let first_plain = encoded.map_or(0, |encoded| encoded.bits.len());
        if encoded.is_none() || first_plain < patterns.count() {
            check_chains(netlist)?;
        }
        let (scanned, launch) = (netlist.scanned().count(), patterns.launch);
        // The cycles of a transition test have tables of their own, to be set to the real speed.
        let tables =
            &["default", "launch", "capture"][..if launch == Launch::None { 1 } else { 3 }];
        let steps = encoded.into_iter().flat_map(|encoded| access::steps(&encoded.access));
        let mut assembler = Assembler::with_steps(netlist, protocol, tables, steps)?;
        if launch == Launch::Shift && scanned < assembler.links.iter().map(Vec::len).sum() {
            return Err("launch on shift needs every cell of the chains to be scanned".into());
        }
        assembler.define_measure(CAPTURE, tables.len() - 1);
        if !patterns.longer.is_empty() {
            assembler.program.tables.push(timing::slow(&assembler.program.tables[0]));
        }
        assembler.chain_test();
        let loads = assembler.longest > 0 || encoded.is_some();
        let guards = loads && launch != Launch::Shift && enable_can_race(netlist);
        let running = assembler.running_clocks();
        let mut scan = Scan { running, assembler, netlist, patterns, guards };
        encoded.into_iter().try_for_each(|encoded| scan.apply_encoded(encoded, protocol))?;
        for row in first_plain..patterns.stimuli.len() {
            let response = |column| response(patterns, row, column);
            scan.apply(row, |column| patterns.stimuli.get(row, column), scan.cycles(row), response);
        }
        let rows = patterns
            .longer
            .iter()
            .flat_map(|long| (0..long.stimuli.len()).map(move |row| (long, row)));
        for (number, (long, row)) in (patterns.stimuli.len()..).zip(rows) {
            let (cycles, response) =
                (scan.long_cycles(long, row), |column| long.responses.get(row, column));
            scan.apply(number, |column| long.stimuli.get(row, column), cycles, response);
        }
        let kind = match launch {
            Launch::None => "Stuck-at patterns",
            Launch::Capture => "Transition patterns, launched on capture,",
            Launch::Shift => "Transition patterns, launched on shift,",
        };
        Ok(scan.assembler.finish(format!("{kind} for {}", netlist.name), patterns.count()))
    }
}
