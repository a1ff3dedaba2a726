//! Lowers a netlist to a [`Circuit`], and notes where each of its lines went.

use super::guard::Guard;
use super::structure::Links;
use super::{Circuit, Lit, NONE, Node, Place};
use crate::{Error, Result};
use kensa_model::access::Term;
use kensa_model::{Gate, Launch, Line, NetId, Netlist, Readers};
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

/// How a netlist is tested. The default is one cycle, through the scanned flip-flops.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct View {
    /// One cycle for stuck-at faults, or two for transition faults.
    pub launch: Launch,
    /// The second cycle keeps the inputs of the first, and ignores its own columns.
    pub steady_inputs: bool,
    /// Nets to show in further response columns, as if they were outputs.
    pub probes: Vec<NetId>,
    /// Gives every net a node, so that the effect of a fault can be read on each.
    pub every_net: bool,
    /// Lets a test set every flip-flop and unknown value, and read every flip-flop. A fault
    /// without a test even then is redundant.
    pub all_access: bool,
    /// Adds a stimulus column for each response column, after all others: 0 where that response
    /// is compared, and `X` where it is masked.
    pub masks: bool,
    /// Nets that must be 0 before and after each pulse. A stimulus under which one is not detects
    /// nothing. A last response column tells whether it is safe.
    pub forbidden: Vec<NetId>,
    /// Inputs that are unknown, whatever their columns say.
    pub undriven: Vec<NetId>,
    /// The numbers of the outputs that show nothing; their columns are 0.
    pub unseen: Vec<usize>,
    /// Under launch on capture, the cycles before the launch and after the capture, in which no
    /// fault acts. Each has columns for the inputs. They do not go with `forbidden`.
    pub slow_cycles: [usize; 2],
    /// What the scanned flip-flops are read through.
    pub compactor: Option<Compactor>,
}

/// XORs of what the scanned flip-flops capture.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Compactor {
    /// Each gets a response column, after the probes. A term's cell is a position among the scanned
    /// flip-flops.
    pub sums: Vec<Vec<Term>>,
    /// The number of gates. Each gets a stimulus column, before the masks.
    pub gates: usize,
    /// The flip-flops' own columns show nothing, and are 0.
    pub hides_cells: bool,
}

impl View {
    /// The default view under a launch scheme.
    pub fn of(launch: Launch) -> Self {
        View { launch, ..View::default() }
    }
}

const NOWHERE: Place = Place { node: NONE, side: Lit::TRUE };

/// The nets and the lines of the cycle in which faults act, where slow ones follow it.
struct AtSpeed {
    values: Vec<Lit>,
    stems: Vec<Place>,
    pins: Vec<Place>,
}

struct Compiler<'a> {
    netlist: &'a Netlist,
    view: &'a View,
    order: Vec<NetId>,
    readers: Readers,
    probed: Vec<bool>,
    nodes: Vec<Node>,
    /// The next unknown source to hand out.
    next_unknown: usize,
    values: Vec<Lit>,
    /// Whether a net's stem is its node's whole output, and not just one edge from it.
    owns_node: Vec<bool>,
    pin_starts: Vec<u32>,
    pin_places: Vec<Place>,
    /// What every response is ANDed with.
    safe: Lit,
    /// The node of the next response column's mask, if there are masks.
    next_mask: Option<usize>,
    /// The node of the compactor's first gate.
    first_gating: usize,
}

impl Circuit {
    /// Compiles a valid netlist.
    pub fn new(netlist: &Netlist, view: &View) -> Result<Self> {
        let mut controlled: Vec<NetId> = netlist.controlled().collect();
        let mut hidden: Vec<NetId> =
            netlist.flops.iter().filter(|flop| !flop.scanned).map(|flop| flop.net).collect();
        let mut captured: Vec<NetId> = netlist.scanned().collect();
        captured.extend(hidden.iter().filter(|_| view.all_access));
        hidden.extend(netlist.ids().filter(|&net| netlist[net].gate == Gate::Unknown));
        if view.all_access {
            controlled.append(&mut hidden);
        }
        hidden.extend(&view.undriven);
        let chains = if view.launch == Launch::Shift { netlist.shift_orders() } else { Vec::new() };
        let [before, after] = view.slow_cycles;
        if before + after > 0 && (view.launch != Launch::Capture || !view.forbidden.is_empty()) {
            return Err(Error::Invalid("this view cannot have slow cycles".into()));
        }
        let cycles = if view.launch == Launch::None { 1 } else { 2 + before + after };
        let given = controlled.len() + (cycles - 1) * netlist.inputs.len() + chains.len();
        let (sums, gates) =
            view.compactor.as_ref().map_or((0, 0), |own| (own.sums.len(), own.gates));
        let shown = netlist.outputs.len() + captured.len() + view.probes.len() + sums;
        let width = given + gates + if view.masks { shown } else { 0 };
        let first_gate = 1 + width + cycles * hidden.len();

        let mut compiler = Compiler::new(netlist, view, first_gate, width + 1)?;
        let mut columns = (1..).map(|node| Lit::new(node, true));
        for (net, column) in controlled.iter().zip(&mut columns) {
            compiler.values[net.index()] = column;
        }
        compiler.first_gating = given + 1;
        compiler.next_mask = view.masks.then_some(given + gates + 1);
        compiler.set_unknown(&hidden);
        let mut guard = (!view.forbidden.is_empty())
            .then(|| Guard::new(netlist, &view.forbidden, &compiler.order));
        for _ in 0..before {
            compiler.cycle();
            compiler.advance(&hidden, None, &[], &mut columns);
        }
        let mut launch_values = Vec::new();
        if cycles > 1 {
            let steady =
                Vec::from_iter(netlist.inputs.iter().map(|net| compiler.values[net.index()]));
            let taken =
                Vec::from_iter((given + 1 - chains.len()..=given).map(|node| Lit::new(node, true)));
            compiler.apply_last_shift(&chains, &taken);
            guard
                .iter_mut()
                .for_each(|guard| guard.require_cycle(&mut compiler.nodes, &compiler.values));
            compiler.cycle();
            launch_values.clone_from(&compiler.values);
            let steady = view.steady_inputs.then_some(&steady[..]);
            compiler.advance(&hidden, steady, &chains, &mut columns);
        }
        if let Some(mut guard) = guard {
            guard.require_cycle(&mut compiler.nodes, &compiler.values);
            compiler.safe = guard.safe;
            // A fault on a source must not reach the guard.
            for net in netlist.inputs.iter().chain(netlist.flops.iter().map(|flop| &flop.net)) {
                compiler.values[net.index()] = compiler.copy(compiler.values[net.index()]);
            }
        }
        compiler.cycle();
        let at_speed = (after > 0).then(|| compiler.slow_down(after, &hidden, &mut columns));
        let mut circuit = compiler.finish(&captured, launch_values, width, first_gate);
        if let Some(AtSpeed { values, stems, pins }) = at_speed {
            (circuit.net_values, circuit.stem_places, circuit.pin_places) = (values, stems, pins);
            circuit.output_places.fill(NOWHERE);
        }
        if cycles > 1 && view.steady_inputs {
            let inputs = netlist.inputs.len();
            let first_column =
                |cycle| if cycle == 0 { 0 } else { controlled.len() + (cycle - 1) * inputs };
            let (launch, capture) = (first_column(before), first_column(before + 1));
            circuit.echoes.extend((capture..).zip(launch..launch + inputs));
        }
        Ok(circuit)
    }
}

impl<'a> Compiler<'a> {
    fn new(
        netlist: &'a Netlist,
        view: &'a View,
        sources: usize,
        next_unknown: usize,
    ) -> Result<Self> {
        let mut pin_starts = vec![0];
        for net in &netlist.nets {
            pin_starts.push(pin_starts[pin_starts.len() - 1] + net.fanin.len() as u32);
        }
        let mut probed = vec![false; netlist.nets.len()];
        view.probes.iter().for_each(|net| probed[net.index()] = true);
        Ok(Compiler {
            netlist,
            view,
            order: netlist.evaluation_order()?,
            readers: netlist.readers(),
            probed,
            nodes: vec![Node { a: Lit::FALSE, b: Lit::FALSE, xor: false }; sources],
            next_unknown,
            values: vec![Lit::FALSE; netlist.nets.len()],
            owns_node: vec![true; netlist.nets.len()],
            pin_places: vec![NOWHERE; pin_starts[netlist.nets.len()] as usize],
            pin_starts,
            safe: Lit::TRUE,
            next_mask: None,
            first_gating: 0,
        })
    }

    fn push(&mut self, a: Lit, b: Lit, xor: bool) -> Lit {
        self.nodes.push(Node { a, b, xor });
        Lit::new(self.nodes.len() - 1, true)
    }

    fn copy(&mut self, value: Lit) -> Lit {
        self.push(value, Lit::TRUE, false)
    }

    fn set_unknown(&mut self, nets: &[NetId]) {
        for net in nets {
            self.values[net.index()] = Lit::new(self.next_unknown, true);
            self.next_unknown += 1;
        }
    }

    /// With real chains, the first cycle of a launch on shift has the test pins at their shift
    /// levels and each scan input at the bit that is `taken`, whatever their own columns say.
    fn apply_last_shift(&mut self, chains: &[Vec<kensa_model::scan::ChainCell>], taken: &[Lit]) {
        let test = &self.netlist.annotations.test;
        if chains.is_empty() || test.ports.is_empty() {
            return;
        }
        let pulses = test.clocks.iter().map(|&clock| (clock, true));
        for (net, level) in test.shift.iter().copied().chain(pulses) {
            self.values[net.index()] = self.copy(Lit::FALSE.invert_if(level));
        }
        for ((ports, cells), bit) in test.ports.iter().zip(chains).zip(taken) {
            self.values[ports.input.index()] = self.copy(bit.invert_if(cells[0].inverted));
        }
    }

    /// Sets the inputs and flip-flops of the next cycle. Each gets a node of its own, so that a
    /// fault on it leaves the cycle before alone. `steady` has the inputs, if they are to stay.
    fn advance(
        &mut self,
        hidden: &[NetId],
        steady: Option<&[Lit]>,
        chains: &[Vec<kensa_model::scan::ChainCell>],
        columns: &mut impl Iterator<Item = Lit>,
    ) {
        let (netlist, first) = (self.netlist, self.values.clone());
        self.set_unknown(hidden);
        let scan_inputs = &netlist.annotations.test.ports;
        let undriven = FxHashSet::from_iter(&self.view.undriven);
        for ((at, net), column) in netlist.inputs.iter().enumerate().zip(&mut *columns) {
            let is_scan_input = || scan_inputs.iter().any(|ports| ports.input == *net);
            self.values[net.index()] = match steady {
                _ if undriven.contains(net) => continue,
                Some(_) if is_scan_input() => self.copy(first[net.index()]),
                Some(steady) => self.copy(steady[at]),
                None => column,
            };
        }
        if self.view.launch == Launch::Capture {
            for flop in &netlist.flops {
                self.values[flop.net.index()] =
                    self.copy(first[netlist[flop.net].fanin[0].index()]);
            }
        }
        for (cells, column) in chains.iter().zip(columns) {
            self.values[cells[0].flop.index()] = column;
            for pair in cells.windows(2) {
                let shifted = first[pair[0].flop.index()].invert_if(pair[1].inverted);
                self.values[pair[1].flop.index()] = self.copy(shifted);
            }
        }
    }

    /// Follows the cycle that was compiled last with further ones, and tells where its faults are.
    fn slow_down(
        &mut self,
        cycles: usize,
        hidden: &[NetId],
        columns: &mut impl Iterator<Item = Lit>,
    ) -> AtSpeed {
        let (netlist, values) = (self.netlist, self.values.clone());
        self.advance(hidden, None, &[], columns);
        for flop in &netlist.flops {
            let node = self.values[flop.net.index()].node() as u32;
            self.pin_places[self.pin_starts[flop.net.index()] as usize] =
                Place { node, side: Lit::TRUE };
        }
        let stems = self.stem_places(&values, &vec![NOWHERE; netlist.outputs.len()]);
        let pins = self.pin_places.clone();
        self.cycle();
        for _ in 1..cycles {
            self.advance(hidden, None, &[], columns);
            self.cycle();
        }
        AtSpeed { values, stems, pins }
    }

    /// Where the stems of the cycle with these `values` went. It also places the pins of buffers.
    fn stem_places(&mut self, values: &[Lit], outputs: &[Place]) -> Vec<Place> {
        let (netlist, pins) = (self.netlist, &mut self.pin_places);
        let mut stems = vec![NOWHERE; netlist.nets.len()];
        for &net in self.order.iter().rev() {
            let place = match self.readers.of(net) {
                _ if self.owns_node[net.index()] => {
                    Place { node: values[net.index()].node() as u32, side: Lit::TRUE }
                }
                [Line::Pin { reader, pin }] => {
                    pins[(self.pin_starts[reader.index()] + pin) as usize]
                }
                [Line::Output(output)] => outputs[*output as usize],
                _ => unreachable!("a net without a node has one reader"),
            };
            stems[net.index()] = place;
            if netlist[net].gate.is_logic() && netlist[net].fanin.len() == 1 {
                pins[self.pin_starts[net.index()] as usize] = place;
            }
        }
        stems
    }

    fn has_one_reader(&self, net: NetId) -> bool {
        self.readers.of(net).len() == 1 && !self.probed[net.index()]
    }

    /// Whether the one reader of `net` can take its node over.
    fn can_hand_over(&self, net: NetId) -> bool {
        self.owns_node[net.index()] && self.has_one_reader(net) && !self.view.every_net
    }

    fn cycle(&mut self) {
        let mut waiting = VecDeque::new();
        for at in 0..self.order.len() {
            let net = self.order[at];
            let driver = &self.netlist[net];
            self.values[net.index()] = match (driver.gate, &driver.fanin[..]) {
                (Gate::Input | Gate::Flop | Gate::Unknown, _) => continue,
                (Gate::Zero, _) => self.copy(Lit::FALSE),
                (Gate::One, _) => self.copy(Lit::TRUE),
                (gate, &[source]) => self.buffer(net, source).invert_if(gate.inverts()),
                _ => self.tree(net, &mut waiting),
            };
        }
    }

    fn buffer(&mut self, net: NetId, source: NetId) -> Lit {
        let value = self.values[source.index()];
        let is_an_edge = self.has_one_reader(net) && !self.view.every_net;
        self.owns_node[net.index()] = self.can_hand_over(source) || !is_an_edge;
        if self.can_hand_over(source) || is_an_edge { value } else { self.copy(value) }
    }

    /// A balanced tree for a gate of two or more inputs.
    fn tree(&mut self, net: NetId, waiting: &mut VecDeque<(Lit, Option<usize>)>) -> Lit {
        let driver = &self.netlist[net];
        let xor = driver.gate.controlling_value().is_none();
        let or = driver.gate.controlling_value() == Some(true);
        let first_pin = self.pin_starts[net.index()] as usize;
        let pins = driver.fanin.iter().zip(first_pin..);
        waiting
            .extend(pins.map(|(fanin, pin)| (self.values[fanin.index()].invert_if(or), Some(pin))));
        loop {
            let (a, a_pin) = waiting.pop_front().expect("a gate has an input");
            let Some((b, b_pin)) = waiting.pop_front() else {
                return a.invert_if(or != driver.gate.inverts());
            };
            let value = self.push(a, b, xor);
            for (pin, side) in [(a_pin, b), (b_pin, a)] {
                if let Some(pin) = pin {
                    let side = if xor { Lit::TRUE } else { side };
                    self.pin_places[pin] = Place { node: value.node() as u32, side };
                }
            }
            waiting.push_back((value, None));
        }
    }

    /// A node for one reader of `net`, which nothing reads yet.
    fn branch(&mut self, net: NetId) -> (Lit, Place) {
        let value = self.values[net.index()];
        let value = if self.can_hand_over(net) { value } else { self.copy(value) };
        (value, Place { node: value.node() as u32, side: Lit::TRUE })
    }

    /// The node of a response column that shows `net`.
    fn observe(&mut self, net: NetId, outputs: &mut Vec<Lit>) -> Place {
        let (value, place) = self.branch(net);
        self.show(value, outputs);
        place
    }

    /// Adds a response column that is always 0.
    fn show_nothing(&mut self, outputs: &mut Vec<Lit>) {
        outputs.push(self.copy(Lit::FALSE));
        self.next_mask = self.next_mask.map(|mask| mask + 1);
    }

    /// Adds the columns of the flip-flops, and returns what each captures.
    fn observe_cells(&mut self, captured: &[NetId], outputs: &mut Vec<Lit>) -> Vec<Lit> {
        let mut cells = Vec::new();
        for &flop in captured {
            let (value, place) = self.branch(self.netlist[flop].fanin[0]);
            self.pin_places[self.pin_starts[flop.index()] as usize] = place;
            cells.push(value);
            match &self.view.compactor {
                None => self.show(value, outputs),
                Some(compactor) if compactor.hides_cells => self.show_nothing(outputs),
                Some(_) => {
                    let own = self.copy(value);
                    self.show(own, outputs);
                }
            }
        }
        cells
    }

    /// Adds the column of a balanced tree of XORs.
    fn observe_sum(&mut self, terms: &[Term], cells: &[Lit], outputs: &mut Vec<Lit>) {
        let mut waiting = VecDeque::new();
        for term in terms {
            let cell = cells[term.cell as usize];
            let gate = term.gate.map(|gate| Lit::new(self.first_gating + gate as usize, true));
            waiting.push_back(gate.map_or(cell, |gate| self.push(cell, gate, false)));
        }
        while let Some(a) = waiting.pop_front() {
            let Some(b) = waiting.pop_front() else {
                let own = if terms.len() == 1 { self.copy(a) } else { a };
                return self.show(own, outputs);
            };
            waiting.push_back(self.push(a, b, true));
        }
        self.show_nothing(outputs);
    }

    /// Adds a response column for a node that nothing reads.
    fn show(&mut self, mut value: Lit, outputs: &mut Vec<Lit>) {
        if self.safe != Lit::TRUE {
            value = self.push(value, self.safe, false);
        }
        if let Some(mask) = self.next_mask {
            self.next_mask = Some(mask + 1);
            value = self.push(value, Lit::new(mask, true), true);
        }
        outputs.push(value);
    }

    fn finish(
        mut self,
        captured: &[NetId],
        launch_values: Vec<Lit>,
        width: usize,
        first_gate: usize,
    ) -> Circuit {
        let netlist = self.netlist;
        let mut outputs = Vec::new();
        let unseen = FxHashSet::from_iter(self.view.unseen.iter().copied());
        let mut output_places = Vec::new();
        for (at, output) in netlist.outputs.iter().enumerate() {
            output_places.push(if unseen.contains(&at) {
                self.show_nothing(&mut outputs);
                NOWHERE
            } else {
                self.observe(output.net, &mut outputs)
            });
        }
        let cells = self.observe_cells(captured, &mut outputs);
        for &probe in &self.view.probes {
            self.observe(probe, &mut outputs);
        }
        for terms in self.view.compactor.iter().flat_map(|compactor| &compactor.sums) {
            self.observe_sum(terms, &cells, &mut outputs);
        }
        let is_guarded = !self.view.forbidden.is_empty();
        if is_guarded {
            outputs.push(self.copy(self.safe));
        }
        let values = std::mem::take(&mut self.values);
        let stem_places = self.stem_places(&values, &output_places);
        Circuit {
            launch: self.view.launch,
            is_guarded,
            has_conditions: false,
            links: Links::new(&self.nodes, first_gate, &outputs),
            nodes: self.nodes,
            width,
            first_gate,
            echoes: Vec::new(),
            outputs,
            net_values: values,
            launch_values,
            stem_places,
            pin_starts: self.pin_starts,
            pin_places: self.pin_places,
            output_places,
        }
    }
}
