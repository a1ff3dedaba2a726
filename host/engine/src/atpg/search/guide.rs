//! Estimates that steer the search.

use crate::circuit::{Circuit, Lit};

/// What the search knows of a circuit in advance.
pub struct Guide {
    /// For each literal, minus the binary logarithm of its probability under random inputs
    /// (Brglez's COP): about how many inputs it takes to make it true.
    prices: Vec<f32>,
    /// Whether an unknown value reaches each node.
    pub tainted: Vec<bool>,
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
        Guide { prices: chances.into_iter().map(price).collect(), tainted }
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
