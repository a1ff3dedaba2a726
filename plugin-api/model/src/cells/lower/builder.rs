//! Makes the gates inside cells.

use crate::cells::{Finding, Function, Rule, Step};
use crate::{FaultSites, Gate, Logic, NetId, Netlist};

/// A net, and whether it is complemented.
type Literal = (NetId, bool);

/// A gate not yet made, so that its neighbours can join it. One of a single operand is a copy.
struct Term {
    gate: Gate,
    operands: Vec<Literal>,
    inverted: bool,
}

/// A netlist under construction. New nets carry no faults.
#[derive(Clone, Default)]
pub struct Builder {
    pub netlist: Netlist,
    pub findings: Vec<Finding>,
    pub hidden_uses: Vec<NetId>,
    pub clashes: Vec<(NetId, NetId)>,
    /// What new nets are named after, and their origin.
    scope: (String, Option<u32>),
    serial: usize,
}

impl Builder {
    /// Names the next nets after `name`.
    pub fn enter(&mut self, name: &str, origin: Option<u32>) {
        name.clone_into(&mut self.scope.0);
        self.scope.1 = origin;
        self.serial = 0;
    }

    /// Names the next nets after `net`, and gives them its origin.
    pub fn enter_beside(&mut self, net: NetId, part: &str) {
        let origin = self.netlist.annotations.origins.get(net.index()).copied().flatten();
        self.enter(&format!("{}/{part}", self.netlist[net].name), origin);
    }

    pub fn found(&mut self, rule: Rule, at: &str) {
        self.findings.push(Finding { rule, at: at.into() });
    }

    pub fn found_at(&mut self, rule: Rule, net: NetId) {
        self.findings.push(Finding { rule, at: self.netlist[net].name.clone() });
    }

    pub fn named(&mut self, name: String, gate: Gate, fanin: &[NetId]) -> NetId {
        let net = self.netlist.add(name, gate, fanin);
        self.netlist.set_sites(net, FaultSites::None);
        self.claim(net);
        net
    }

    /// Gives `net` the current origin.
    pub fn claim(&mut self, net: NetId) {
        if let Some(origin) = self.scope.1 {
            self.netlist.set_origin(net, origin);
        }
    }

    pub fn gate(&mut self, gate: Gate, fanin: &[NetId]) -> NetId {
        self.serial += 1;
        self.named([&self.scope.0, "/$", &self.serial.to_string()].concat(), gate, fanin)
    }

    pub fn drive(&mut self, net: NetId, gate: Gate, fanin: &[NetId]) {
        self.netlist[net].gate = gate;
        self.netlist[net].fanin = fanin.to_vec();
    }

    pub fn mux(&mut self, select: NetId, high: NetId, low: NetId) -> NetId {
        let other = self.gate(Gate::Not, &[select]);
        let legs = [self.gate(Gate::And, &[select, high]), self.gate(Gate::And, &[other, low])];
        self.gate(Gate::Or, &legs)
    }

    /// `value`, unless the clear or the preset is on. With both on it is 0, or unknown if `wary`.
    pub fn force(&mut self, mut value: NetId, forces: [Option<NetId>; 2], wary: bool) -> NetId {
        if let Some(preset) = forces[1] {
            value = self.gate(Gate::Or, &[value, preset]);
        }
        if let Some(clear) = forces[0] {
            let released = self.gate(Gate::Not, &[clear]);
            value = self.gate(Gate::And, &[value, released]);
        }
        if let ([Some(clear), Some(preset)], true) = (forces, wary) {
            let unknown = self.gate(Gate::Unknown, &[]);
            let both = self.gate(Gate::And, &[clear, preset, unknown]);
            value = self.gate(Gate::Or, &[value, both]);
        }
        value
    }

    /// A net with the value of `function`.
    pub fn function(&mut self, function: &Function, pins: &[NetId], state: NetId) -> NetId {
        let (gate, fanin) = self.last_gate(function, pins, state);
        if gate == Gate::Buf { fanin[0] } else { self.gate(gate, &fanin) }
    }

    /// Makes all gates of `function` but the last, and returns that one.
    pub fn last_gate(&mut self, it: &Function, pins: &[NetId], state: NetId) -> (Gate, Vec<NetId>) {
        let copy = |net| Term { gate: Gate::Buf, operands: vec![(net, false)], inverted: false };
        let term = it.fold(|step: Step<Term>| match step {
            Step::Pin(pin) => copy(pins[pin as usize]),
            Step::State => copy(state),
            Step::Value(Logic::Zero) => copy(self.gate(Gate::Zero, &[])),
            Step::Value(Logic::One) => copy(self.gate(Gate::One, &[])),
            Step::Value(Logic::X) => copy(self.gate(Gate::Unknown, &[])),
            Step::Not(term) => Term { inverted: !term.inverted, ..term },
            Step::Join(gate, left, right) => {
                let mut operands = self.operands(gate, left);
                operands.extend(self.operands(gate, right));
                Term { gate, operands, inverted: false }
            }
        });
        self.settle(term)
    }

    /// What `term` contributes to a gate of this kind.
    fn operands(&mut self, gate: Gate, term: Term) -> Vec<Literal> {
        if term.gate == Gate::Buf {
            return vec![(term.operands[0].0, term.inverted)];
        }
        if term.gate == gate && !term.inverted {
            return term.operands;
        }
        let (gate, fanin) = self.settle(term);
        vec![(self.gate(gate, &fanin), false)]
    }

    fn settle(&mut self, term: Term) -> (Gate, Vec<NetId>) {
        // De Morgan's laws spare an inverter on every pin.
        let dual = term.gate != Gate::Xor && term.operands.iter().all(|&(_, inverted)| inverted);
        let gate = match (term.gate, dual, term.inverted) {
            (Gate::Buf, _, false) => Gate::Buf,
            (Gate::Buf, _, true) => Gate::Not,
            (Gate::And, false, false) | (Gate::Or, true, true) => Gate::And,
            (Gate::And, false, true) | (Gate::Or, true, false) => Gate::Nand,
            (Gate::Or, false, false) | (Gate::And, true, true) => Gate::Or,
            (Gate::Or, false, true) | (Gate::And, true, false) => Gate::Nor,
            (_, _, false) => Gate::Xor,
            (_, _, true) => Gate::Xnor,
        };
        let plain = |(net, inverted)| match inverted && !dual {
            true => self.gate(Gate::Not, &[net]),
            false => net,
        };
        (gate, term.operands.into_iter().map(plain).collect())
    }
}
