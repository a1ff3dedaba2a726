//! One complete stimulus with the value of every node, kept up to date as its inputs flip.

use crate::circuit::{Circuit, Lit, Node};
use crate::queue::Queue;

/// A three-valued bit: 1 for true, 2 for false, 0 for unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trit(u8);

impl Trit {
    pub fn of(value: bool) -> Self {
        Trit(2 - u8::from(value))
    }

    /// The value of `literal`, given that of its node.
    #[inline(always)]
    pub fn through(self, literal: Lit) -> Self {
        Trit((self.0 * 5) >> (literal.0 & 1) & 3)
    }

    #[inline(always)]
    pub fn flipped(self) -> Self {
        self.through(Lit::TRUE)
    }

    #[inline(always)]
    pub fn is(self, value: bool) -> bool {
        self == Trit::of(value)
    }

    #[inline(always)]
    pub fn is_known(self) -> bool {
        self.0 != 0
    }

    #[inline(always)]
    pub fn contradicts(self, other: Self) -> bool {
        self.0 ^ other.0 == 3
    }

    /// The value of a gate, given those of the nodes that it reads.
    #[inline(always)]
    pub fn evaluate(gate: &Node, a: Self, b: Self) -> Self {
        let (a, b) = (a.through(gate.a).0, b.through(gate.b).0);
        let xor = u8::from(a ^ b == 3) | u8::from(a & b != 0) << 1;
        Trit(std::hint::select_unpredictable(gate.xor, xor, a & b & 1 | (a | b) & 2))
    }
}

/// A stimulus that meets every commitment of the pattern being built.
pub struct Witness<'a> {
    circuit: &'a Circuit,
    pub values: Vec<Trit>,
    /// The old value of each node that changed since the last [`Witness::keep`].
    log: Vec<(u32, Trit)>,
    queue: Queue,
    pub work: u64,
}

impl<'a> Witness<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let mut values = vec![Trit::default(); circuit.size()];
        values[0] = Trit::of(false);
        Witness { circuit, values, log: Vec::new(), queue: Queue::new(circuit.size()), work: 0 }
    }

    pub fn load(&mut self, inputs: &[bool]) {
        self.values[1..]
            .iter_mut()
            .zip(inputs)
            .for_each(|(value, &input)| *value = Trit::of(input));
        for (at, gate) in self.circuit.nodes.iter().enumerate().skip(self.circuit.first_gate) {
            self.values[at] =
                Trit::evaluate(gate, self.values[gate.a.node()], self.values[gate.b.node()]);
        }
        self.log.clear();
        self.work += self.values.len() as u64 / 2;
    }

    pub fn inputs(&self) -> Vec<bool> {
        self.values[1..=self.circuit.width].iter().map(|value| value.is(true)).collect()
    }

    #[inline(always)]
    pub fn value(&self, literal: Lit) -> Trit {
        self.values[literal.node()].through(literal)
    }

    #[inline(always)]
    pub fn holds(&self, literal: Lit) -> bool {
        self.values[literal.node()].0 >> (literal.0 & 1) & 1 == 1
    }

    /// The literal of `node` that is true, if its value is known.
    #[inline(always)]
    pub fn literal(&self, node: usize) -> Lit {
        Lit::new(node, self.values[node].is(true))
    }

    /// Makes each of the input literals true, and tells `changed` of every node that changes.
    pub fn flip(&mut self, inputs: impl Iterator<Item = Lit>, mut changed: impl FnMut(usize)) {
        inputs.for_each(|input| self.set(input.node(), Trit::of(!input.inverted())));
        while let Some(node) = self.queue.pop() {
            let gate = &self.circuit.nodes[node];
            let value =
                Trit::evaluate(gate, self.values[gate.a.node()], self.values[gate.b.node()]);
            self.work += 2;
            if value != self.values[node] {
                self.set(node, value);
                changed(node);
            }
        }
    }

    #[inline(always)]
    fn set(&mut self, node: usize, value: Trit) {
        self.log.push((node as u32, std::mem::replace(&mut self.values[node], value)));
        self.circuit.links.fanouts(node).iter().for_each(|edge| self.queue.push(edge.gate));
    }

    /// Makes the flips so far permanent.
    pub fn keep(&mut self) {
        self.log.clear();
    }

    /// Takes back the flips since the last [`Witness::keep`].
    pub fn undo(&mut self) {
        self.log.drain(..).rev().for_each(|(node, old)| self.values[node as usize] = old);
    }
}
