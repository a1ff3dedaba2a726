//! A sequential netlist compiled to two-input ANDs and XORs, with a place for every fault.

use crate::Result;
use kensa_model::datapath::Rtl;
use kensa_model::{Fault, Gate, Line, Logic, NetId, Netlist};

/// Twice a node's index, plus one for its complement.
pub(super) type Literal = u32;
pub(super) const FALSE: Literal = 0;
pub(super) const TRUE: Literal = 1;
pub(super) const UNKNOWN: Literal = 2;
/// The node of the first stimulus column. The state follows the columns, and the steps the state.
pub(super) const FIRST_COLUMN: usize = 2;

/// The state in which a test begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// Each flip-flop has its reset value, and is unknown if it has none.
    Reset,
    /// The same, with 0 for those that have none.
    Zero,
    /// Every flip-flop is unknown.
    Unknown,
}

/// The computation of one node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub operands: [Literal; 2],
    pub xor: bool,
}

/// Where a fault acts, and the value it forces there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    pub step: u32,
    /// An operand, or [`Site::RESULT`].
    pub place: u8,
    pub value: bool,
}

impl Site {
    pub const RESULT: u8 = 2;
}

/// A netlist ready for the sequential engines.
pub struct Machine {
    pub(super) steps: Vec<Step>,
    pub(super) columns: usize,
    /// For each unscanned flip-flop, its value at the start.
    pub(super) start: Vec<Logic>,
    /// For each of them, its next value.
    pub(super) next: Vec<Literal>,
    /// The response columns.
    pub(super) observed: Vec<Literal>,
    /// Positions in the state: a synthesised controller's flip-flops, and those of its status.
    pub(super) control: [Vec<usize>; 2],
    nets: Vec<Literal>,
    /// For each net with fanins, the step that reads the first of them.
    first_steps: Vec<u32>,
    first_output: u32,
}

impl Machine {
    /// Compiles `netlist`, with the columns of [`Netlist::controlled`] and [`Netlist::observed`].
    pub fn new(netlist: &Netlist, start: Start) -> Result<Self> {
        let held = || netlist.flops.iter().filter(|flop| !flop.scanned);
        let initial = |reset: Logic| match start {
            Start::Reset => reset,
            Start::Zero => (reset == Logic::One).into(),
            Start::Unknown => Logic::X,
        };
        let state: Vec<NetId> = held().map(|flop| flop.net).collect();
        let mut machine = Machine {
            steps: Vec::new(),
            columns: netlist.controlled().count(),
            start: held().map(|flop| initial(flop.reset)).collect(),
            next: Vec::new(),
            observed: Vec::new(),
            control: control_flops(netlist, &state),
            nets: vec![FALSE; netlist.nets.len()],
            first_steps: vec![0; netlist.nets.len()],
            first_output: 0,
        };
        for (node, net) in (FIRST_COLUMN as u32..).zip(netlist.controlled().chain(state)) {
            machine.nets[net.index()] = machine.push([2 * node, TRUE], false);
        }
        for net in netlist.evaluation_order()? {
            if !matches!(netlist[net].gate, Gate::Input | Gate::Flop) {
                machine.nets[net.index()] = machine.gate(netlist, net);
            }
        }
        machine.first_output = machine.steps.len() as u32;
        for output in &netlist.outputs {
            let shown = machine.push([machine.nets[output.net.index()], TRUE], false);
            machine.observed.push(shown);
        }
        for flop in &netlist.flops {
            machine.first_steps[flop.net.index()] = machine.steps.len() as u32;
            let next =
                machine.push([machine.nets[netlist[flop.net].fanin[0].index()], TRUE], false);
            if flop.scanned { &mut machine.observed } else { &mut machine.next }.push(next);
        }
        Ok(machine)
    }

    /// The number of stimulus columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Whether every flip-flop is known at the start, so that tests can each begin with a reset.
    pub fn starts_known(&self) -> bool {
        !self.start.contains(&Logic::X)
    }

    /// Whether a reset says anything of the state. If not, a test that works from the start works
    /// from every state, since knowing more of a state never hides a fault.
    pub(super) fn has_reset(&self) -> bool {
        self.start.iter().any(|&value| value != Logic::X)
    }

    pub(super) fn first_state(&self) -> usize {
        FIRST_COLUMN + self.columns
    }

    pub(super) fn first_step(&self) -> usize {
        self.first_state() + self.start.len()
    }

    pub(super) fn nodes(&self) -> usize {
        self.first_step() + self.steps.len()
    }

    fn push(&mut self, operands: [Literal; 2], xor: bool) -> Literal {
        self.steps.push(Step { operands, xor });
        2 * (self.nodes() as u32 - 1)
    }

    /// A chain of steps. An OR is an AND between complements.
    fn gate(&mut self, netlist: &Netlist, net: NetId) -> Literal {
        let (gate, fanin) = (netlist[net].gate, &netlist[net].fanin);
        self.first_steps[net.index()] = self.steps.len() as u32;
        let or = u32::from(gate.controlling_value() == Some(true));
        let pins: Vec<Literal> = fanin.iter().map(|it| self.nets[it.index()] ^ or).collect();
        let result = match (gate, &pins[..]) {
            (Gate::Zero, _) => self.push([FALSE, TRUE], false),
            (Gate::One, _) => self.push([TRUE, TRUE], false),
            (_, []) => self.push([UNKNOWN, TRUE], false),
            (_, &[only]) => self.push([only, TRUE], false),
            (_, [first, rest @ ..]) => {
                let xor = matches!(gate, Gate::Xor | Gate::Xnor);
                rest.iter().fold(*first, |sum, &pin| self.push([sum, pin], xor))
            }
        };
        result ^ or ^ u32::from(gate.inverts())
    }

    pub(super) fn site(&self, netlist: &Netlist, fault: Fault) -> Site {
        let (step, place, inverted) = match fault.line {
            Line::Stem(net) => {
                let literal = self.nets[net.index()];
                (literal / 2 - self.first_step() as u32, Site::RESULT, literal & 1 == 1)
            }
            Line::Pin { reader, pin } => {
                let or = netlist[reader].gate.controlling_value() == Some(true);
                (self.first_steps[reader.index()] + pin.saturating_sub(1), pin.min(1) as u8, or)
            }
            Line::Output(output) => (self.first_output + output, 0, false),
        };
        Site { step, place, value: fault.stuck != inverted }
    }
}

/// Any choice here is sound; it only decides how sharp the proofs of untestability are.
fn control_flops(netlist: &Netlist, state: &[NetId]) -> [Vec<usize>; 2] {
    let in_controller = |net: NetId| netlist.origin(net) == Some(Rtl::CONTROLLER);
    let mut is_read = vec![false; netlist.nets.len()];
    for net in netlist.ids().filter(|&net| in_controller(net)) {
        for &(mut source) in &netlist[net].fanin {
            while netlist[source].gate == Gate::Buf {
                source = netlist[source].fanin[0];
            }
            is_read[source.index()] = true;
        }
    }
    let (own, others): (Vec<usize>, Vec<usize>) =
        (0..state.len()).partition(|&at| in_controller(state[at]));
    [own, others.into_iter().filter(|&at| is_read[state[at].index()]).collect()]
}
