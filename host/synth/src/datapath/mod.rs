//! Elaborates an RTL design to gates.

mod arithmetic;
mod controller;
mod gates;

use gates::{Gates, Word};
use kensa_model::datapath::{ElementId, Kind, Rtl, Terminal};
use kensa_model::{Gate, Logic, NetId, Netlist};

/// How to elaborate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whether to build the controller. Otherwise control lines are inputs and status lines
    /// outputs, at their places among the design's own ports.
    pub controller: bool,
    /// Whether every port of every element gets buffers whose origin names that port. Constants
    /// then stop at the ports instead of simplifying what reads them.
    pub ports: bool,
    /// Whether reset is a last input, `reset`, instead of a value noted on each flip-flop.
    pub reset_pin: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options { controller: true, ports: false, reset_pin: false }
    }
}

/// An upper estimate of the nets that a valid design elaborates to.
pub fn size(rtl: &Rtl) -> u64 {
    let wires = |id: ElementId| u64::from(rtl[id].width) * (rtl[id].inputs.len() as u64 + 2);
    let rows = rtl.controller.iter().flat_map(|fsm| &fsm.transitions);
    let table: u64 = rows.map(|row| 2 + row.output.len() as u64 / 8).sum();
    rtl.ids().map(|id| 2 * rtl.area(id) + wires(id)).sum::<u64>() + table
}

/// The gates of a valid design. Ports and flip-flops stand in the order of their elements, each
/// word from its lowest bit and named by [`Rtl::bit_name`]; the controller's flip-flops are last.
pub fn elaborate(rtl: &Rtl, options: Options) -> Result<Netlist, String> {
    if size(rtl) > Netlist::MAX_NETS as u64 {
        return Err(format!("it would take over {} gates; lower the width", Netlist::MAX_NETS));
    }
    let fsm = rtl.controller.as_ref().filter(|_| options.controller);
    let words = vec![Word::new(); rtl.elements.len()];
    let mut builder = Builder { rtl, options, gates: Gates::new(&rtl.name), words };
    builder.add_sources(fsm.is_some());
    let mut waiting = fsm;
    for id in rtl.evaluation_order()? {
        if let Some(fsm) = waiting.take_if(|_| rtl[id].kind == Kind::Control) {
            builder.add_controller(fsm);
        }
        let word = builder.build(id);
        builder.words[id.index()] = builder.port(id, Terminal::Output, word);
    }
    waiting.into_iter().for_each(|fsm| builder.add_controller(fsm));
    builder.close_registers();
    for id in rtl.ids() {
        if rtl[id].kind == Kind::Output || rtl[id].kind == Kind::Status && fsm.is_none() {
            for (bit, &net) in (0..).zip(&builder.words[id.index()]) {
                builder.gates.netlist.add_output(rtl.bit_name(id, bit), net);
            }
        }
    }
    if options.reset_pin {
        builder.gates.add_reset_pin();
    }
    Ok(builder.gates.finish())
}

struct Builder<'a> {
    rtl: &'a Rtl,
    options: Options,
    gates: Gates,
    /// For each element, the nets of its output.
    words: Vec<Word>,
}

impl Builder<'_> {
    fn add_sources(&mut self, controlled: bool) {
        for id in self.rtl.ids() {
            let element = &self.rtl[id];
            self.gates.enter(&element.name);
            for bit in 0..element.width {
                let name = self.rtl.bit_name(id, bit);
                self.words[id.index()].push(match element.kind {
                    Kind::Control if controlled => break,
                    Kind::Input | Kind::Control => self.gates.named(name, Gate::Input, &[]),
                    Kind::Register { scanned, reset } => {
                        let reset = reset.map(|value| value.unbounded_shr(bit) & 1 == 1);
                        self.gates.flop(name, scanned, reset.map_or(Logic::X, Logic::from))
                    }
                    _ => break,
                });
            }
        }
    }

    fn add_controller(&mut self, fsm: &kensa_model::fsm::Fsm) {
        let status: Word = self.rtl.all(Kind::Status).map(|id| self.words[id.index()][0]).collect();
        self.gates.enter(Rtl::CONTROLLER);
        let lines = controller::build(&mut self.gates, fsm, &status);
        // A buffer keeps each line a piece of hardware even where the table makes it constant.
        for (id, bits) in self.rtl.control_fields() {
            self.gates.enter(&self.rtl[id].name);
            let line =
                |(bit, at)| self.gates.named(self.rtl.bit_name(id, bit), Gate::Buf, &[lines[at]]);
            self.words[id.index()] = (0..).zip(bits).map(line).collect();
        }
    }

    fn port(&mut self, id: ElementId, terminal: Terminal, word: Word) -> Word {
        if !self.options.ports {
            return word;
        }
        let origin = terminal.origin(&self.rtl[id].name);
        self.gates.enter(&origin);
        let buffer = |(bit, net): (usize, NetId)| {
            self.gates.named(format!("{origin}[{bit}]"), Gate::Buf, &[net])
        };
        word.into_iter().enumerate().map(buffer).collect()
    }

    fn inputs(&mut self, id: ElementId) -> Vec<Word> {
        let inputs = (0..).zip(&self.rtl[id].inputs);
        let words = inputs
            .map(|(at, it)| self.port(id, Terminal::Input(at), self.words[it.index()].clone()));
        let words = words.collect();
        self.gates.enter(&self.rtl[id].name);
        words
    }

    fn build(&mut self, id: ElementId) -> Word {
        let (kind, width) = (self.rtl[id].kind, self.rtl[id].width as usize);
        let mut inputs = if self.rtl[id].is_register() { Vec::new() } else { self.inputs(id) };
        match kind {
            Kind::Input | Kind::Control | Kind::Register { .. } => self.words[id.index()].clone(),
            Kind::Constant(value) => (0..width as u32)
                .map(|bit| Gates::constant(value.unbounded_shr(bit) & 1 == 1))
                .collect(),
            Kind::Output | Kind::Status | Kind::Join => inputs.concat(),
            Kind::Mux => {
                for select in inputs.pop().unwrap_or_default() {
                    let pair =
                        |pair: &[Word]| self.gates.choose(select, &pair[0], &pair[pair.len() - 1]);
                    inputs = inputs.chunks(2).map(pair).collect();
                }
                inputs.concat()
            }
            Kind::Unit(operator) => {
                self.gates.unit(operator, &inputs[0], &inputs[inputs.len() - 1])
            }
            Kind::Split { low } => inputs[0][low as usize..][..width].to_vec(),
            Kind::Extend { signed } => {
                let mut word = inputs.concat();
                word.resize(width, if signed { word[word.len() - 1] } else { Gates::ZERO });
                word
            }
        }
    }

    fn close_registers(&mut self) {
        let mut flops = self.gates.netlist.flops.clone().into_iter().map(|flop| flop.net);
        for id in self.rtl.registers() {
            let held: Word = flops.by_ref().take(self.rtl[id].width as usize).collect();
            let inputs = self.inputs(id);
            let load = inputs.get(1).map_or(Gates::ONE, |load| load[0]);
            for (next, flop) in self.gates.choose(load, &held, &inputs[0]).into_iter().zip(held) {
                self.gates.netlist[flop].fanin[0] = next;
            }
        }
    }
}
