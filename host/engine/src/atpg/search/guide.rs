//! Estimates and tables that steer the search.

use crate::circuit::{Circuit, Lit};

/// A gate that reads a node, and the gate's other input.
#[derive(Clone, Copy)]
pub struct Reader {
    pub output: Lit,
    pub side: Lit,
}

/// What the search knows of a circuit in advance.
pub struct Guide {
    /// For each literal, minus the binary logarithm of its probability under random inputs
    /// (Brglez's COP): about how many inputs it takes to make it true.
    prices: Vec<f32>,
    /// Whether an unknown value reaches each node.
    pub tainted: Vec<bool>,
    /// For each node, where each of its three kinds of [`Guide::readers`] starts.
    starts: Vec<u32>,
    readers: Vec<Reader>,
}

impl Guide {
    pub fn new(circuit: &Circuit) -> Self {
        let mut chances = vec![0f64; 2 * circuit.size()];
        let mut tainted = vec![false; circuit.size()];
        chances[Lit::TRUE.index()] = 1.0;
        chances[2..2 * (circuit.width + 1)].fill(0.5);
        tainted[circuit.width + 1..circuit.first_gate].fill(true);
        for (at, gate) in circuit.nodes.iter().enumerate().skip(circuit.first_gate) {
            let [a1, a0, b1, b0] =
                [gate.a, !gate.a, gate.b, !gate.b].map(|literal| chances[literal.index()]);
            let (mut one, mut zero) = if gate.xor {
                (a1 * b0 + a0 * b1, a1 * b1 + a0 * b0)
            } else {
                (a1 * b1, a0 + b0 - a0 * b0)
            };
            tainted[at] = tainted[gate.a.node()] || tainted[gate.b.node()];
            if !tainted[at] {
                // Rounding errors would otherwise grow with each level of reconvergence.
                (one, zero) = (one / (one + zero), zero / (one + zero));
            }
            (chances[2 * at], chances[2 * at + 1]) = (one, zero);
        }
        let (mut starts, mut readers) = (Vec::with_capacity(3 * circuit.size() + 1), Vec::new());
        for node in 0..circuit.size() {
            for (xor, inverted) in [(false, false), (false, true), (true, false)] {
                starts.push(readers.len() as u32);
                let edges = circuit
                    .links
                    .fanouts(node)
                    .iter()
                    .filter(|edge| edge.xor == xor && (xor || edge.pin.inverted() == inverted));
                readers.extend(edges.map(|edge| Reader {
                    output:
                        Lit::new(edge.gate as usize, true).invert_if(xor && edge.pin.inverted()),
                    side: edge.side,
                }));
            }
        }
        starts.push(readers.len() as u32);
        Guide { prices: chances.into_iter().map(price).collect(), tainted, starts, readers }
    }

    /// The ANDs that read `literal`, those that read its complement, and the XORs of its node.
    /// Sorting them in advance spares implication a branch that no processor can predict.
    #[inline(always)]
    pub fn readers(&self, literal: Lit) -> [&[Reader]; 3] {
        let starts = &self.starts[3 * literal.node()..][..4];
        let kind = |kind: usize| &self.readers[starts[kind] as usize..starts[kind + 1] as usize];
        let inverted = usize::from(literal.inverted());
        [kind(inverted), kind(1 - inverted), kind(2)]
    }

    /// For each node, about how many inputs it takes to show its flip, by the cheapest path.
    pub fn onward_prices(&self, circuit: &Circuit) -> Vec<f32> {
        let mut prices = vec![f32::INFINITY; circuit.size()];
        circuit.outputs.iter().for_each(|output| prices[output.node()] = 0.0);
        for node in (1..circuit.size()).rev() {
            for edge in circuit.links.onward(node) {
                let passage = if edge.xor { 0.0 } else { self.price(edge.side) };
                prices[node] = prices[node].min(prices[edge.gate as usize] + passage);
            }
        }
        prices
    }

    #[inline(always)]
    pub fn price(&self, literal: Lit) -> f32 {
        self.prices[literal.index()]
    }
}

/// A piecewise linear logarithm, from the bits of the number: unlike `log2`, the same everywhere.
fn price(chance: f64) -> f32 {
    (1023.0 - chance.to_bits() as f64 / (1u64 << 52) as f64) as f32
}
