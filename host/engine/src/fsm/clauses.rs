//! One clock cycle of a netlist as clauses.

use super::gates::{Gates, Site};
use crate::Control;
use crate::sat::{Backend, Formula};
use kensa_model::Gate;
use kensa_model::fsm::{InputCube, Inputs};

/// A formula with a literal for each node.
pub struct Clauses<'a> {
    gates: &'a Gates,
    pub formula: Formula,
    pub literals: Vec<i32>,
}

pub fn signed(literal: i32, value: bool) -> i32 {
    if value { literal } else { -literal }
}

fn encode(formula: &mut Formula, gate: Gate, pins: impl Iterator<Item = i32>) -> i32 {
    let value = match gate {
        Gate::Input | Gate::Flop | Gate::Unknown => formula.variable(),
        Gate::Zero | Gate::Or | Gate::Nor => pins.fold(Formula::FALSE, |a, b| formula.or(a, b)),
        Gate::Xor | Gate::Xnor => pins.fold(Formula::FALSE, |a, b| formula.xor(a, b)),
        _ => pins.fold(Formula::TRUE, |a, b| formula.and(a, b)),
    };
    signed(value, !gate.inverts())
}

impl<'a> Clauses<'a> {
    pub fn new(gates: &'a Gates, backend: &Backend, control: &Control) -> Self {
        let mut formula = Formula::new(backend, control);
        let mut literals: Vec<i32> = Vec::with_capacity(gates.len());
        for node in 0..gates.len() {
            let pins = gates.fanin(node).iter().map(|&fanin| literals[fanin]);
            let literal = encode(&mut formula, gates.kinds[node], pins);
            // The solver must have met a variable before it is asked for its value.
            formula.clause(&[literal, -literal]);
            literals.push(literal);
        }
        Clauses { gates, formula, literals }
    }

    /// The literals that hold in the state with this code, under inputs from this cube.
    pub fn row(&self, code: &[bool], cube: InputCube) -> Vec<i32> {
        let (inputs, flops) = self.gates.sources.split_at(self.gates.inputs());
        let given = inputs.iter().enumerate().filter(|&(at, _)| Inputs(cube.care).get(at));
        let given = given.map(|(at, &node)| (node, Inputs(cube.value).get(at)));
        let all = given.chain(flops.iter().copied().zip(code.iter().copied()));
        all.map(|(node, value)| signed(self.literals[node], value)).collect()
    }

    /// The inputs of the solution just found.
    pub fn inputs(&self) -> Inputs {
        let inputs = self.gates.sources[..self.gates.inputs()].iter().rev();
        Inputs(inputs.fold(0, |bits, &node| bits << 1 | u128::from(self.value(node))))
    }

    pub fn value(&self, node: usize) -> bool {
        self.formula.value(self.literals[node])
    }

    /// Requires a stuck-at fault to change a terminal.
    pub fn require_detection(&mut self, site: Site, stuck: bool) {
        let gates = self.gates;
        let mut cone = gates.cone(gates.ends(site).1, &mut vec![false; gates.len()]);
        cone.sort_unstable();
        let (mut faulty, forced) = (self.literals.clone(), Formula::constant(stuck));
        for node in cone {
            let on_pin =
                |pin| if site == Site::Pin(pin) { forced } else { faulty[gates.drivers[pin]] };
            faulty[node] = if site == Site::Node(node) {
                forced
            } else {
                encode(&mut self.formula, gates.kinds[node], gates.pins(node).map(on_pin))
            };
        }
        let differences: Vec<i32> = gates
            .terminals()
            .map(|end| self.formula.xor(self.literals[end], faulty[end]))
            .collect();
        self.formula.clause(&differences);
    }
}
