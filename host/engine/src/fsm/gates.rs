//! A netlist as one clock cycle of logic in which every line, up to its observer, is a node or pin.

use crate::Result;
use kensa_model::{Gate, Line, Logic, Netlist};
use std::ops::Range;

/// Sixty-four three-valued lanes; a lane in neither mask is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Word {
    pub one: u64,
    pub zero: u64,
}

impl Word {
    pub fn all(value: Logic) -> Word {
        let mask = |wanted| if value == wanted { !0 } else { 0 };
        Word { one: mask(Logic::One), zero: mask(Logic::Zero) }
    }

    pub fn lane(self, lane: usize) -> Logic {
        if self.known() >> lane & 1 == 0 { Logic::X } else { (self.one >> lane & 1 == 1).into() }
    }

    /// The lanes that hold `value`.
    pub fn is(self, value: bool) -> u64 {
        if value { self.one } else { self.zero }
    }

    pub fn known(self) -> u64 {
        self.one | self.zero
    }

    /// The lanes in which both words are known and differ.
    pub fn against(self, other: Word) -> u64 {
        self.one & other.zero | self.zero & other.one
    }

    /// This word, with `lanes` taken from `other`.
    pub fn with(self, lanes: u64, other: Word) -> Word {
        Word {
            one: self.one & !lanes | other.one & lanes,
            zero: self.zero & !lanes | other.zero & lanes,
        }
    }

    pub fn inverse(self) -> Word {
        Word { one: self.zero, zero: self.one }
    }

    pub fn and(self, other: Word) -> Word {
        Word { one: self.one & other.one, zero: self.zero | other.zero }
    }

    pub fn or(self, other: Word) -> Word {
        Word { one: self.one | other.one, zero: self.zero & other.zero }
    }

    fn xor(self, other: Word) -> Word {
        Word { one: self.against(other), zero: self.against(other.inverse()) }
    }
}

/// Where a fault sits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Site {
    Node(usize),
    Pin(usize),
}

/// The nets in evaluation order, then the terminals: a buffer for each primary output, and one
/// for what each flip-flop captures.
pub struct Gates {
    pub kinds: Vec<Gate>,
    /// The node of each net.
    pub nodes: Vec<usize>,
    /// The nodes of the primary inputs, then of the flip-flops.
    pub sources: Vec<usize>,
    /// The node that drives each pin.
    pub drivers: Vec<usize>,
    /// The node that each pin belongs to.
    pub owners: Vec<usize>,
    /// The pins that each node drives.
    pub readers: Vec<Vec<usize>>,
    pub outputs: Range<usize>,
    pub captures: Range<usize>,
    starts: Vec<usize>,
    /// For each net, the node that holds its pins.
    pin_holders: Vec<usize>,
}

impl Gates {
    pub fn new(netlist: &Netlist) -> Result<Self> {
        let order = netlist.evaluation_order()?;
        let mut nodes = vec![0; order.len()];
        order.iter().enumerate().for_each(|(node, net)| nodes[net.index()] = node);
        let outputs = order.len()..order.len() + netlist.outputs.len();
        let captures = outputs.end..outputs.end + netlist.flops.len();
        let flops = || netlist.flops.iter().map(|flop| flop.net);
        let mut pin_holders = nodes.clone();
        flops().zip(captures.clone()).for_each(|(net, node)| pin_holders[net.index()] = node);
        let nets = order.iter().map(|&net| &netlist[net]);
        let all = (nets
            .map(|net| (net.gate, if net.gate.is_logic() { &net.fanin[..] } else { &[] })))
        .chain(netlist.outputs.iter().map(|port| (Gate::Buf, std::slice::from_ref(&port.net))))
        .chain(flops().map(|flop| (Gate::Buf, &netlist[flop].fanin[..])));
        let (mut kinds, mut starts) = (Vec::new(), vec![0]);
        let (mut drivers, mut owners) = (Vec::new(), Vec::new());
        let mut readers = vec![Vec::new(); captures.end];
        for (node, (gate, fanin)) in all.enumerate() {
            for net in fanin {
                readers[nodes[net.index()]].push(drivers.len());
                drivers.push(nodes[net.index()]);
                owners.push(node);
            }
            kinds.push(gate);
            starts.push(drivers.len());
        }
        let sources = netlist.inputs.iter().copied().chain(flops());
        let sources = sources.map(|net| nodes[net.index()]).collect();
        Ok(Gates {
            kinds,
            nodes,
            sources,
            drivers,
            owners,
            readers,
            outputs,
            captures,
            starts,
            pin_holders,
        })
    }

    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    pub fn terminals(&self) -> Range<usize> {
        self.outputs.start..self.captures.end
    }

    pub fn inputs(&self) -> usize {
        self.sources.len() - self.captures.len()
    }

    pub fn is_source(&self, node: usize) -> bool {
        matches!(self.kinds[node], Gate::Input | Gate::Flop)
    }

    pub fn pins(&self, node: usize) -> Range<usize> {
        self.starts[node]..self.starts[node + 1]
    }

    pub fn fanin(&self, node: usize) -> &[usize] {
        &self.drivers[self.pins(node)]
    }

    pub fn fanout(&self, node: usize) -> impl Iterator<Item = usize> {
        self.readers[node].iter().map(|&pin| self.owners[pin])
    }

    pub fn site(&self, line: Line) -> Site {
        match line {
            Line::Stem(net) => Site::Node(self.nodes[net.index()]),
            Line::Pin { reader, pin } => {
                Site::Pin(self.starts[self.pin_holders[reader.index()]] + pin as usize)
            }
            Line::Output(at) => Site::Pin(self.starts[self.outputs.start + at as usize]),
        }
    }

    /// The node whose value a site carries, and the first node that a fault there changes.
    pub fn ends(&self, site: Site) -> (usize, usize) {
        match site {
            Site::Node(node) => (node, node),
            Site::Pin(pin) => (self.drivers[pin], self.owners[pin]),
        }
    }

    /// The flip-flop that `node` is, or copies through buffers.
    pub fn copied_flop(&self, mut node: usize) -> Option<usize> {
        while self.kinds[node] == Gate::Buf {
            node = self.fanin(node)[0];
        }
        let flops = &self.sources[self.inputs()..];
        (self.kinds[node] == Gate::Flop).then(|| flops.iter().position(|&flop| flop == node))?
    }

    /// The value of a node that is not a source, given the value on each pin.
    #[inline]
    pub fn evaluate(&self, node: usize, on_pin: impl Fn(usize) -> Word) -> Word {
        let (gate, pins) = (self.kinds[node], self.pins(node).map(on_pin));
        let value = match gate {
            Gate::Input | Gate::Flop | Gate::Unknown => Word::default(),
            Gate::Zero | Gate::Or | Gate::Nor => pins.fold(Word::all(Logic::Zero), Word::or),
            Gate::Xor | Gate::Xnor => pins.fold(Word::all(Logic::Zero), Word::xor),
            _ => pins.fold(Word::all(Logic::One), Word::and),
        };
        if gate.inverts() { value.inverse() } else { value }
    }

    /// The value of every node, given those of the sources.
    pub fn settle(&self, sources: &[Word]) -> Vec<Word> {
        let mut values = vec![Word::default(); self.len()];
        self.sources.iter().zip(sources).for_each(|(&node, &value)| values[node] = value);
        for node in (0..self.len()).filter(|&node| !self.is_source(node)) {
            values[node] = self.evaluate(node, |pin| values[self.drivers[pin]]);
        }
        values
    }

    /// Sets `masks[pin]`, for each pin of `node`, to the lanes where `holds` is true of the
    /// drivers of all its other pins.
    pub fn all_others(&self, node: usize, masks: &mut [u64], holds: impl Fn(usize) -> u64) {
        let (mut before, mut after) = (!0, !0);
        for pin in self.pins(node) {
            masks[pin] = before;
            before &= holds(self.drivers[pin]);
        }
        for pin in self.pins(node).rev() {
            masks[pin] &= after;
            after &= holds(self.drivers[pin]);
        }
    }

    /// The lanes in which a pin of `node` that holds `value` lets the other pins decide.
    pub fn transparent(&self, node: usize, value: Word) -> u64 {
        self.kinds[node].controlling_value().map_or(value.known(), |control| value.is(!control))
    }

    /// `node` and every node that it leads to. `marks` must be all false, and is left so.
    pub fn cone(&self, node: usize, marks: &mut [bool]) -> Vec<usize> {
        let mut cone = vec![node];
        let mut done = 0;
        while let Some(&next) = cone.get(done) {
            cone.extend(self.fanout(next).filter(|&to| !std::mem::replace(&mut marks[to], true)));
            done += 1;
        }
        cone.iter().for_each(|&node| marks[node] = false);
        cone
    }
}
