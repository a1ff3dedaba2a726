//! A slow, obvious simulator and random circuits: what the fast engines are checked against.

mod plain;

pub use plain::plain_first_detections;

use kensa_model::{Fault, Gate, Launch, Line, Logic, NetId, Netlist, Rng};

/// Simulates one pattern and one fault at a time, gate by gate, straight from the netlist.
pub struct Reference<'a> {
    netlist: &'a Netlist,
    order: Vec<NetId>,
}

impl<'a> Reference<'a> {
    /// Prepares to simulate `netlist`, which must be valid.
    pub fn new(netlist: &'a Netlist) -> Self {
        Reference { netlist, order: netlist.evaluation_order().expect("a valid netlist") }
    }

    /// The value of every net, given those of the inputs and flip-flops in `values`.
    pub fn settle(&self, mut values: Vec<Logic>, fault: Option<Fault>) -> Vec<Logic> {
        for &net in &self.order {
            let gate = self.netlist[net].gate;
            if !matches!(gate, Gate::Input | Gate::Flop) {
                let pins = 0..self.netlist[net].fanin.len() as u32;
                let fanin = pins.map(|pin| self.on(Line::Pin { reader: net, pin }, &values, fault));
                values[net.index()] = gate.evaluate(fanin);
            }
            values[net.index()] = self.on(Line::Stem(net), &values, fault);
        }
        values
    }

    /// The value on a line, given those of the nets.
    pub fn on(&self, line: Line, values: &[Logic], fault: Option<Fault>) -> Logic {
        match fault {
            Some(fault) if fault.line == line => fault.stuck.into(),
            _ => values[line.net(self.netlist).index()],
        }
    }

    /// The value of every net in the last cycle of a pattern, and the fault if it acts then: a
    /// transition fault acts only when its line had the stuck value in the first cycle.
    pub fn last_cycle(
        &self,
        launch: Launch,
        stimulus: &[Logic],
        fault: Option<Fault>,
    ) -> (Vec<Logic>, Option<Fault>) {
        let netlist = self.netlist;
        let mut columns = stimulus.iter().copied();
        let mut column = || columns.next().expect("a value for each column");
        let mut loaded = vec![Logic::X; netlist.nets.len()];
        netlist.controlled().for_each(|net| loaded[net.index()] = column());
        if launch == Launch::None {
            return (self.settle(loaded, fault), fault);
        }
        let first = self.settle(loaded, None);
        let mut next = vec![Logic::X; netlist.nets.len()];
        netlist.inputs.iter().for_each(|net| next[net.index()] = column());
        if launch == Launch::Capture {
            for flop in &netlist.flops {
                next[flop.net.index()] = first[netlist[flop.net].fanin[0].index()];
            }
        } else {
            for cells in netlist.shift_orders() {
                let mut carried = column();
                for cell in cells.iter().enumerate() {
                    let inverted = cell.0 > 0 && cell.1.inverted;
                    next[cell.1.flop.index()] = carried ^ inverted.into();
                    carried = first[cell.1.flop.index()];
                }
            }
        }
        let fault = fault.filter(|fault| self.on(fault.line, &first, None) == fault.stuck.into());
        (self.settle(next, fault), fault)
    }

    /// The response to a pattern.
    pub fn respond(&self, launch: Launch, stimulus: &[Logic], fault: Option<Fault>) -> Vec<Logic> {
        let (values, fault) = self.last_cycle(launch, stimulus, fault);
        let outputs = (0..self.netlist.outputs.len() as u32).map(Line::Output);
        let captures = self.netlist.scanned().map(|reader| Line::Pin { reader, pin: 0 });
        outputs.chain(captures).map(|line| self.on(line, &values, fault)).collect()
    }

    /// The response columns in which a pattern shows a fault.
    pub fn failing(&self, launch: Launch, stimulus: &[Logic], fault: Fault) -> Vec<usize> {
        let good = self.respond(launch, stimulus, None);
        let faulty = self.respond(launch, stimulus, Some(fault));
        (0..good.len()).filter(|&column| good[column].contradicts(faulty[column])).collect()
    }
}

/// The size of a random netlist.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// Primary inputs; at least one.
    pub inputs: usize,
    /// Flip-flops.
    pub flops: usize,
    /// Gates.
    pub gates: usize,
    /// Whether to add an unknown value and leave a flip-flop unscanned.
    pub unknowns: bool,
}

/// A valid netlist with every oddity that readers let through: repeated pins and outputs, inputs
/// that are outputs, one-input ANDs, constants, dangling gates, and nets out of order.
pub fn random_netlist(shape: Shape, rng: &mut Rng) -> Netlist {
    use Gate::*;
    const GATES: [Gate; 12] = [And, Nand, Or, Nor, And, Nand, Or, Nor, Xor, Xnor, Not, Buf];
    let mut netlist = Netlist::new("random");
    (0..shape.inputs).for_each(|at| _ = netlist.add(format!("i{at}"), Input, &[]));
    (0..shape.flops).for_each(|at| _ = netlist.add(format!("q{at}"), Flop, &[NetId(0)]));
    let mut pool: Vec<NetId> = netlist.ids().collect();
    let mut slots: Vec<NetId> =
        (0..shape.gates).map(|at| netlist.add(format!("g{at}"), Zero, &[])).collect();
    rng.shuffle(&mut slots);
    let pick = |pool: &[NetId], rng: &mut Rng| {
        let reach = if rng.flip() { pool.len() } else { pool.len().min(6) };
        pool[pool.len() - 1 - rng.below(reach)]
    };
    for (at, net) in slots.into_iter().enumerate() {
        let gate = match rng.below(40) {
            _ if shape.unknowns && at == shape.gates / 3 => Unknown,
            0 => [Zero, One][rng.below(2)],
            _ => GATES[rng.below(GATES.len())],
        };
        let pins = match gate {
            Zero | One | Unknown => 0,
            Not | Buf => 1,
            _ => [1, 2, 2, 2, 2, 2, 3, 3, 5][rng.below(9)],
        };
        netlist[net].gate = gate;
        netlist[net].fanin = (0..pins).map(|_| pick(&pool, rng)).collect();
        pool.push(net);
    }
    for at in 0..shape.flops {
        let flop = netlist.flops[at].net;
        netlist[flop].fanin[0] = pick(&pool, rng);
        netlist.flops[at].scanned = !(shape.unknowns && at == 0);
    }
    let readers = netlist.readers();
    let mut outputs = vec![pick(&pool, rng), pick(&pool, rng)];
    outputs.extend(netlist.ids().filter(|&net| readers.of(net).is_empty() && rng.below(8) != 0));
    outputs.into_iter().for_each(|net| netlist.add_output(netlist[net].name.clone(), net));
    netlist
}
