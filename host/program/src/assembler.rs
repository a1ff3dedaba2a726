//! The cycles that every kind of test is made of: set-up, reset, shift and capture.

use crate::pins::{Link, Pins, links};
use crate::timing;
use crate::{Block, Call, Cycle, PARAMETER, Procedure, Program, ScanChain};
use kensa_model::protocol::{Action, Protocol, Step};
use kensa_model::{Logic, Netlist};
use rustc_hash::FxHashMap;

/// The letters of a pulse from 0, and of one from 1.
pub const PULSE: u8 = b'P';
pub const DIP: u8 = b'D';

pub fn driven(value: Logic) -> u8 {
    value.known().map_or(b'N', |level| if level { b'1' } else { b'0' })
}

pub fn expected(value: Logic) -> u8 {
    value.known().map_or(b'X', |level| if level { b'H' } else { b'L' })
}

pub fn text(letters: Vec<u8>) -> String {
    String::from_utf8(letters).expect("letters are ASCII")
}

/// The number of loads in the chain test: enough to fill the chains and show each of the stream's
/// four phases in every cell.
pub fn chain_test_loads(longest: usize) -> usize {
    1 + 4usize.div_ceil(longest.max(1))
}

/// The bit that enters each chain in a shift of the chain test: 0011, again and again.
pub fn chain_test_bit(shift: usize) -> bool {
    shift & 2 != 0
}

/// For each chain, a bit for each shift of a load.
pub type Bits = Vec<Vec<Logic>>;

/// A program under construction.
pub struct Assembler<'a> {
    netlist: &'a Netlist,
    pub pins: Pins,
    pub links: Vec<Vec<Link>>,
    pub longest: usize,
    pub clocks: Vec<usize>,
    /// The letter of each input between shift pulses.
    pub resting: Vec<u8>,
    pub program: Program,
    known: FxHashMap<&'static str, usize>,
    /// What the chains will show in the next load, and the pattern that it belongs to.
    captured: Option<(Bits, Option<u32>)>,
    /// The name of the next call.
    pub label: Option<String>,
}

impl<'a> Assembler<'a> {
    /// Starts with the protocol's set-up cycles. `tables` names the waveform tables.
    pub fn new(netlist: &'a Netlist, protocol: &Protocol, tables: &[&str]) -> Result<Self, String> {
        Self::with_steps(netlist, protocol, tables, [])
    }

    /// The same, with the waveforms for `more` steps than the protocol's.
    pub fn with_steps<'s>(
        netlist: &'a Netlist,
        protocol: &'s Protocol,
        tables: &[&str],
        more: impl IntoIterator<Item = &'s Step>,
    ) -> Result<Self, String> {
        protocol.validate()?;
        let (pins, links) = (Pins::of(netlist), links(netlist));
        let clocks = pins.clocks(netlist);
        let test = &netlist.annotations.test;
        let mut resting = vec![b'0'; pins.first_output];
        for &(net, level) in test.held.iter().chain(&test.shift) {
            resting[pins.input(net)] = driven(level.into());
        }
        clocks.iter().for_each(|&clock| resting[clock] = b'0');
        for net in crate::TesterLimits::new(netlist, protocol).undriven {
            resting[pins.input(net)] = driven(Logic::X);
        }
        let program = Program {
            tables: timing::tables(
                netlist,
                &pins,
                protocol.timing,
                protocol.steps().chain(more),
                tables,
            )?,
            signals: pins.signals.clone(),
            ..Program::default()
        };
        let longest = links.iter().map(Vec::len).max().unwrap_or(0);
        let (known, captured, label) = Default::default();
        let mut assembler = Assembler {
            netlist,
            pins,
            links,
            longest,
            clocks,
            resting,
            program,
            known,
            captured,
            label,
        };
        assembler.describe_chains();
        assembler.set_up("test_setup", &protocol.setup)?;
        if longest > 0 {
            assembler.define_load(protocol)?;
        }
        Ok(assembler)
    }

    /// Applies these steps, if there are any, as a procedure.
    pub fn set_up(&mut self, name: &'static str, steps: &[Step]) -> Result<(), String> {
        if !steps.is_empty() {
            let blocks = self.steps(steps)?;
            self.call(name, |_| blocks, Vec::new(), None);
        }
        Ok(())
    }

    fn describe_chains(&mut self) {
        let (netlist, pins) = (self.netlist, &self.pins);
        let test = &netlist.annotations.test;
        for (chain, ports) in test.chains.iter().zip(&test.ports) {
            let cells = chain.cells.iter().map(|it| (netlist[it.flop].name.clone(), it.inverted));
            self.program.chains.push(ScanChain {
                input: pins.input(ports.input),
                output: pins.first_output + ports.output,
                length: chain.cells.len(),
                cells: cells.collect(),
                inverts_last: ports.inverted,
                clocks: pins.clocks_of(netlist, chain.cells.iter().map(|cell| cell.flop)),
            });
        }
    }

    /// A cycle with these inputs, and the same letter on every output.
    fn cycle(&self, table: usize, mut inputs: Vec<u8>, outputs: u8) -> Cycle {
        inputs.resize(self.pins.signals.len(), outputs);
        Cycle { table, letters: text(inputs) }
    }

    /// A block for each step.
    pub fn steps<'s>(
        &self,
        steps: impl IntoIterator<Item = &'s Step>,
    ) -> Result<Vec<Block>, String> {
        let (names, mut levels) = (self.pins.by_name(), self.resting.clone());
        let mut blocks = Vec::new();
        for step in steps {
            let mut letters = levels.clone();
            for (pin, action) in &step.actions {
                let signal = names.get(pin.as_str()).copied().filter(|&at| at < levels.len());
                let signal = signal.ok_or_else(|| {
                    format!("the protocol drives `{pin}`, which is not an input of the netlist")
                })?;
                (letters[signal], levels[signal]) = match *action {
                    Action::Set(level) => (driven(level.into()), driven(level.into())),
                    Action::Pulse(true) => (PULSE, b'0'),
                    Action::Pulse(false) => (DIP, b'1'),
                };
            }
            let cycles = vec![self.cycle(0, letters, b'X')];
            blocks.push(Block { cycles, repeats: step.repeats.into(), shifts: false });
        }
        Ok(blocks)
    }

    /// A cycle without a pulse lets the scan enable settle before the first shift.
    fn define_load(&mut self, protocol: &Protocol) -> Result<(), String> {
        let mut blocks = self.steps(&protocol.before_shift)?;
        let rest = Block::once(self.cycle(0, self.resting.clone(), b'X'));
        let mut letters = rest.cycles[0].letters.clone().into_bytes();
        self.clocks.iter().for_each(|&clock| letters[clock] = PULSE);
        for chain in &self.program.chains {
            (letters[chain.input], letters[chain.output]) = (PARAMETER, PARAMETER);
        }
        if blocks.last() != Some(&rest) {
            blocks.push(rest);
        }
        let cycles = vec![Cycle { table: 0, letters: text(letters) }];
        blocks.push(Block { cycles, repeats: self.longest as u64, shifts: true });
        blocks.extend(self.steps(&protocol.after_shift)?);
        self.define("load_unload", |_| blocks);
        Ok(())
    }

    fn define(&mut self, name: &'static str, blocks: impl FnOnce(&Self) -> Vec<Block>) -> usize {
        if !self.known.contains_key(name) {
            let procedure = Procedure { name: name.into(), blocks: blocks(self) };
            self.known.insert(name, self.program.procedures.len());
            self.program.procedures.push(procedure);
        }
        self.known[name]
    }

    fn call(
        &mut self,
        name: &'static str,
        blocks: impl FnOnce(&Self) -> Vec<Block>,
        data: Vec<u8>,
        checks: Option<u32>,
    ) {
        let (procedure, label) = (self.define(name, blocks), self.label.take());
        self.program.calls.push(Call { procedure, data: text(data), checks, label });
    }

    /// Names the next call.
    pub fn label(&mut self, label: String) {
        self.label = Some(label);
    }

    /// A cycle that compares nothing.
    pub fn drive(&mut self, name: &'static str, table: usize, inputs: Vec<u8>) {
        let parameters = vec![PARAMETER; inputs.len()];
        self.call(name, |own| vec![Block::once(own.cycle(table, parameters, b'X'))], inputs, None);
    }

    /// Defines the procedure of cycles that compare the outputs before their pulse.
    pub fn define_measure(&mut self, name: &'static str, table: usize) {
        self.define(name, |own| vec![Block::once(own.cycle(table, Vec::new(), PARAMETER))]);
    }

    /// A cycle of a procedure that [`Self::define_measure`] made.
    pub fn measure(
        &mut self,
        name: &'static str,
        mut inputs: Vec<u8>,
        outputs: impl Iterator<Item = Logic>,
        pattern: u32,
    ) {
        inputs.extend(outputs.map(expected));
        self.call(name, |_| unreachable!("it is defined"), inputs, Some(pattern));
    }

    /// A cycle with every reset on, if there is any. The clocks run, so that it serves RTL whose
    /// reset is synchronous too.
    pub fn reset(&mut self) {
        let (resets, mut letters) = (self.pins.resets(self.netlist), self.resting.clone());
        if resets.is_empty() {
            return;
        }
        for &(net, level) in &self.netlist.annotations.test.held {
            letters[self.pins.input(net)] = driven(level.into());
        }
        resets.iter().for_each(|&(signal, level)| letters[signal] = driven(level.into()));
        self.clocks.iter().for_each(|&clock| letters[clock] = PULSE);
        self.call("reset", |own| vec![Block::once(own.cycle(0, letters, b'X'))], Vec::new(), None);
    }

    /// The letters of the inputs, given the value of each primary input; on a clock, 1 is a pulse.
    pub fn inputs(&self, values: impl Iterator<Item = Logic>, always: &[usize]) -> Vec<u8> {
        let mut letters: Vec<u8> = values.map(driven).collect();
        letters.resize(self.pins.first_output, b'0');
        for clock in &self.clocks {
            let pulses = letters[*clock] == b'1' || always.contains(clock);
            letters[*clock] = if pulses { PULSE } else { b'0' };
        }
        letters
    }

    /// The clocks that pulse in every cycle, whatever their columns say, since the gates of some
    /// flip-flop take that for granted.
    pub fn running_clocks(&self) -> Vec<usize> {
        let Some(mapping) = &self.netlist.annotations.mapping else { return self.clocks.clone() };
        let heedless = mapping.flops.iter().filter(|flop| !flop.needs_pulse);
        let clocks = heedless.filter_map(|flop| Some(self.pins.input(flop.domain?.clock)));
        let bare = self.links.is_empty();
        let mut clocks = Vec::from_iter(clocks.filter(|_| bare).chain(self.pins.clock));
        if self.netlist.flops.len() > mapping.flops.len() {
            clocks.extend(self.clocks.first());
        }
        clocks.sort_unstable();
        clocks.dedup();
        clocks
    }

    /// Shifts `loads` in, and what was captured out.
    fn shift(&mut self, loads: &Bits) {
        let (unloads, checks) = self.captured.take().unwrap_or_default();
        let chains = &self.program.chains;
        let ends =
            (0..chains.len()).flat_map(|at| [(chains[at].input, at), (chains[at].output, at)]);
        let mut ends = Vec::from_iter(ends);
        ends.sort_unstable();
        let letter = |shift: usize, &(signal, chain): &(usize, usize)| match signal
            < self.pins.first_output
        {
            true => driven(loads[chain][shift]),
            false => expected(
                unloads.get(chain).and_then(|bits| bits.get(shift)).map_or(Logic::X, |&bit| bit),
            ),
        };
        let data = (0..self.longest)
            .flat_map(|shift| ends.iter().map(move |end| letter(shift, end)))
            .collect();
        self.call("load_unload", |_| unreachable!("it is defined"), data, checks);
    }

    /// Loads each scanned flip-flop with the value that `state` gives for its position.
    pub fn load(&mut self, state: impl Fn(usize) -> Logic) {
        let bit = |link: &Link| {
            self.pins
                .scanned(link.flop)
                .map_or(Logic::X, |at| state(at) ^ link.loads_inverted.into())
        };
        let chains = self.links.iter().map(|links| {
            let padding = std::iter::repeat_n(Logic::Zero, self.longest - links.len());
            padding.chain(links.iter().rev().map(bit)).collect()
        });
        let loads: Bits = chains.collect();
        if !loads.is_empty() {
            self.shift(&loads);
        }
    }

    /// Expects this state in the next load or unload.
    pub fn expect(&mut self, state: impl Fn(usize) -> Logic, pattern: u32) {
        let bit = |link: &Link| {
            self.pins
                .scanned(link.flop)
                .map_or(Logic::X, |at| state(at) ^ link.unloads_inverted.into())
        };
        let bits = self.links.iter().map(|links| links.iter().rev().map(bit).collect());
        self.captured = (!self.links.is_empty()).then(|| (bits.collect(), Some(pattern)));
    }

    /// Shifts out what is still to be compared.
    pub fn unload(&mut self) {
        if self.captured.is_some() {
            self.shift(&vec![vec![Logic::Zero; self.longest]; self.links.len()]);
        }
    }

    /// Shifts a stream through the chains without a capture.
    pub fn chain_test(&mut self) {
        let loads = if self.links.is_empty() { 0 } else { chain_test_loads(self.longest) };
        for load in 0..loads {
            let start = load * self.longest;
            let stream = |shift: usize| Logic::from(chain_test_bit(shift));
            let bits = Vec::from_iter((start..start + self.longest).map(stream));
            self.label(format!("chain test {load}"));
            self.shift(&vec![bits; self.links.len()]);
            let end = start + self.longest;
            // Between loads the stream goes on, so a short chain has more than its cells to show.
            let shown = self.links.iter().map(|links| {
                let inverts = Logic::from(links[0].loads_inverted ^ links[0].unloads_inverted);
                let count = if load + 1 < loads { self.longest } else { links.len() };
                (end - links.len()..).take(count).map(|shift| stream(shift) ^ inverts).collect()
            });
            self.captured = Some((shown.collect(), None));
        }
    }

    pub fn finish(mut self, title: String, patterns: usize) -> Program {
        self.unload();
        Program { title, patterns: patterns as u32, ..self.program }
    }
}
