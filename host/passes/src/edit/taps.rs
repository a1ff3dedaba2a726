//! Finds the pins at which a design's chains can be cut and joined without touching its function.

use super::Checked;
use super::original::{Bit, Original};
use kensa_model::cells::{Cell, CellKind, Function, MappedFlop, WireId};
use kensa_model::scan::Mode;
use kensa_model::{Logic, NetId};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many cells are searched between a flip-flop or a scan output and its multiplexer.
const MAX_DEPTH: usize = 16;

/// A pin that counts only during shift.
#[derive(Clone, Copy)]
pub struct Tap {
    pub instance: usize,
    pub pin: usize,
    /// Whether a bit is complemented on its way on from there.
    pub inverted: bool,
}

/// A chain as it was.
pub struct OldChain<'a> {
    pub cells: Vec<&'a MappedFlop>,
    pub input: WireId,
    pub output: WireId,
    /// The tap before its output, if that shows something else outside shift.
    pub exit: Option<Tap>,
}

#[derive(Default)]
pub struct Taps<'a> {
    pub chains: Vec<OldChain<'a>>,
    /// The tap of each chained flip-flop that has one.
    pub entries: FxHashMap<Bit, Tap>,
    /// The flip-flop before each, unless it is the first.
    pub previous: FxHashMap<Bit, Bit>,
    /// The instances and pins that only the chains use.
    pub scan_only: FxHashSet<(usize, usize)>,
}

struct Search<'a> {
    original: &'a Original<'a>,
    shift: Mode,
    /// The scan enables are off, and nothing else is known.
    resting: Mode,
}

fn output_function(cell: &Cell, pin: usize) -> Option<Function> {
    match cell.kind {
        CellKind::Primitive(gate) => {
            Some(Function::gate(gate, (1..cell.pins.len()).map(Function::pin)))
        }
        _ => cell.pins[pin].function.clone().filter(|_| cell.storage.is_none()),
    }
}

impl Search<'_> {
    /// The combinational instance that drives a wire, and with what function.
    fn driver(&self, wire: WireId) -> Option<(usize, Function)> {
        let (structure, at) = (self.original.structure(), self.original.drivers[wire.index()]?);
        let instance = &structure.instances[at];
        let pin = instance.pins.iter().position(|&own| own == Some(wire))?;
        Some((at, output_function(structure.cell(instance), pin)?))
    }

    /// Follows the shifted bit back from a function of an instance, to the first pin that the
    /// function ignores while the scan enables are off.
    fn tap(&self, mut instance: usize, mut function: Function) -> Option<Tap> {
        let mut inverted = false;
        for _ in 0..MAX_DEPTH {
            let wires = &self.original.structure().instances[instance].pins;
            let value = |mode: &Mode, pin: usize| {
                wires.get(pin).copied().flatten().map_or(Logic::X, |wire| mode.value(NetId(wire.0)))
            };
            let with = |mode: &Mode, pin: usize, level: bool| {
                let operand = |at: usize| match value(mode, at) {
                    _ if at == pin => Function::value(level.into()),
                    Logic::X => Function::pin(at),
                    known => Function::value(known),
                };
                function.substitute(operand, &Function::state())
            };
            let shifted =
                |pin, level| with(&self.shift, pin, level).evaluate(|_| Logic::X, Logic::X);
            let pin = function.pins().find(|&pin| {
                value(&self.shift, pin) == Logic::X
                    && shifted(pin, false).contradicts(shifted(pin, true))
            })?;
            let wire = (*wires.get(pin)?)?;
            inverted ^= shifted(pin, false) == Logic::One;
            if with(&self.resting, pin, false).same_as(&with(&self.resting, pin, true)) {
                return Some(Tap { instance, pin, inverted });
            }
            (instance, function) = self.driver(wire)?;
        }
        None
    }

    fn entry(&self, flop: &MappedFlop) -> Option<Tap> {
        let structure = self.original.structure();
        let stored = structure.cell(&structure.instances[flop.instance]).stored().nth(flop.bit)?;
        self.tap(flop.instance, stored.data.clone())
    }

    /// The pins of the buffers and inverters before `wire` that serve nothing but its one reader.
    fn buffers(&self, mut wire: WireId, readers: &[u32]) -> Vec<(usize, usize)> {
        let mut pins = Vec::new();
        while let Some((instance, function)) = self.driver(wire)
            && let Some((pin, _)) = function.literal()
            && let Some(&Some(input)) = self.original.structure().instances[instance].pins.get(pin)
            && readers[wire.index()] == 1
            && pins.len() < MAX_DEPTH
        {
            pins.push((instance, pin));
            wire = input;
        }
        pins
    }
}

impl<'a> Taps<'a> {
    pub fn new(original: &'a Original<'a>) -> Checked<Self> {
        let (netlist, mapping) = (&*original.lowered, original.mapping());
        let (test, mut taps) = (&netlist.annotations.test, Taps::default());
        if test.ports.is_empty() {
            return Ok(taps);
        }
        let order = netlist.evaluation_order().map_err(|problem| problem.to_string())?;
        let off = Vec::from_iter(test.scan_enables.iter().map(|&(net, level)| (net, !level)));
        let [shift, resting] = [&test.shift, &off].map(|levels| Mode::new(netlist, &order, levels));
        let search = Search { original, shift, resting };
        let flops = FxHashMap::from_iter(mapping.flops.iter().map(|flop| (flop.net, flop)));
        for (chain, ports) in test.chains.iter().zip(&test.ports) {
            let cells = Vec::from_iter(chain.cells.iter().map(|cell| flops[&cell.flop]));
            let entries =
                cells.iter().filter_map(|flop| Some((Bit::of(flop), search.entry(flop)?)));
            taps.entries.extend(entries);
            taps.previous.extend(cells.windows(2).map(|pair| (Bit::of(pair[1]), Bit::of(pair[0]))));
            let (input, output) = (WireId(ports.input.0), mapping.outputs[ports.output]);
            let exit = search.driver(output).and_then(|(at, function)| search.tap(at, function));
            taps.chains.push(OldChain { cells, input, output, exit });
        }
        let (structure, readers) = (&mapping.structure, super::tidy::readers(&mapping.structure));
        for tap in taps.entries.values().chain(taps.chains.iter().flat_map(|chain| &chain.exit)) {
            let wire = structure.instances[tap.instance].pins[tap.pin];
            taps.scan_only.insert((tap.instance, tap.pin));
            taps.scan_only.extend(wire.into_iter().flat_map(|wire| search.buffers(wire, &readers)));
        }
        for &output in &structure.constraints.scan_outputs {
            taps.scan_only.extend(search.buffers(output, &readers));
        }
        Ok(taps)
    }

    pub fn chain(&self, number: usize) -> Checked<&OldChain<'a>> {
        let count = self.chains.len();
        self.chains.get(number).ok_or_else(|| {
            format!("there is no chain {number}; the design has {count}, numbered from 0")
        })
    }
}
