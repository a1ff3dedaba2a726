//! Scan patterns as a program: the chain test, and then a load and a capture for each.

use crate::Program;
use crate::assembler::{Assembler, PULSE, driven};
use kensa_model::protocol::Protocol;
use kensa_model::{Gate, Launch, Logic, NetId, Netlist, Patterns};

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
}

impl Scan<'_> {
    fn inputs(&self, pattern: usize, first_column: usize) -> Vec<u8> {
        let columns = first_column..first_column + self.netlist.inputs.len();
        let values = columns.map(|column| self.patterns.stimuli.get(pattern, column));
        self.assembler.inputs(values, &self.running)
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
        let mut letters = self.guarded(self.inputs(pattern, 0));
        let Assembler { clocks, links, program, .. } = &self.assembler;
        clocks.iter().for_each(|&clock| letters[clock] = PULSE);
        let first_bit = self.patterns.stimuli.width() - links.len();
        for (at, chain) in program.chains.iter().enumerate() {
            let taken = self.patterns.stimuli.get(pattern, first_bit + at);
            letters[chain.input] = driven(taken ^ links[at][0].loads_inverted.into());
        }
        letters
    }

    /// The inputs in each cycle of a pattern.
    fn cycles(&self, pattern: usize, second_column: usize) -> Vec<Vec<u8>> {
        match self.patterns.launch {
            Launch::None => vec![self.inputs(pattern, 0)],
            Launch::Shift if !self.assembler.links.is_empty() => {
                vec![self.last_shift(pattern), self.inputs(pattern, second_column)]
            }
            _ => vec![self.inputs(pattern, 0), self.inputs(pattern, second_column)],
        }
    }
}

impl Program {
    /// The program that applies `patterns`. Without their responses it compares only the chain test.
    pub fn from_patterns(
        netlist: &Netlist,
        protocol: &Protocol,
        patterns: &Patterns,
    ) -> Result<Program, String> {
        check_chains(netlist)?;
        let (inputs, outputs) = (netlist.inputs.len(), netlist.outputs.len());
        let (scanned, launch) = (netlist.scanned().count(), patterns.launch);
        // The cycles of a transition test have tables of their own, to be set to the real speed.
        let tables =
            &["default", "launch", "capture"][..if launch == Launch::None { 1 } else { 3 }];
        let mut assembler = Assembler::new(netlist, protocol, tables)?;
        if launch == Launch::Shift && scanned < assembler.links.iter().map(Vec::len).sum() {
            return Err("launch on shift needs every cell of the chains to be scanned".into());
        }
        assembler.define_measure("allclock_capture", tables.len() - 1);
        assembler.chain_test();
        let guards = assembler.longest > 0 && launch != Launch::Shift && enable_can_race(netlist);
        let mut scan = Scan { running: assembler.running_clocks(), assembler, netlist, patterns };
        for pattern in 0..patterns.stimuli.len() {
            let response =
                |column| patterns.responses.as_ref().map_or(Logic::X, |it| it.get(pattern, column));
            let mut cycles = scan.cycles(pattern, inputs + scanned);
            let guards =
                guards.then(|| [0, cycles.len() - 1].map(|at| scan.guarded(cycles[at].clone())));
            let [before, after] = guards.map_or([None, None], |both| both.map(Some));
            let assembler = &mut scan.assembler;
            assembler.label(format!("pattern {pattern}"));
            assembler.load(|at| patterns.stimuli.get(pattern, inputs + at));
            before.into_iter().for_each(|letters| assembler.drive("settle", 0, letters));
            let last = cycles.pop().expect("a pattern has a cycle");
            cycles.into_iter().for_each(|letters| assembler.drive("allclock_launch", 1, letters));
            assembler.measure("allclock_capture", last, (0..outputs).map(response), pattern as u32);
            after.into_iter().for_each(|letters| assembler.drive("settle", 0, letters));
            assembler.expect(|at| response(outputs + at), pattern as u32);
        }
        let kind = match launch {
            Launch::None => "Stuck-at patterns",
            Launch::Capture => "Transition patterns, launched on capture,",
            Launch::Shift => "Transition patterns, launched on shift,",
        };
        Ok(scan.assembler.finish(format!("{kind} for {}", netlist.name), patterns.stimuli.len()))
    }
}
