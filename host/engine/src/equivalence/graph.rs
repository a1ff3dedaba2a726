//! An and-inverter graph in which equal gates are made once.

use kensa_model::Gate;
use rustc_hash::FxHashMap;

/// Twice a node, plus one if complemented.
pub type Literal = u32;

/// Node 0 is the constant 0.
pub const FALSE: Literal = 0;

pub fn node(literal: Literal) -> usize {
    literal as usize / 2
}

/// Nodes, each after its fanins.
pub struct Graph {
    /// The fanins of each AND; `None` for a variable and for the constant.
    pub nodes: Vec<Option<[Literal; 2]>>,
    known: FxHashMap<[Literal; 2], Literal>,
}

impl Graph {
    pub fn new() -> Self {
        Graph { nodes: vec![None], known: FxHashMap::default() }
    }

    pub fn variable(&mut self) -> Literal {
        self.nodes.push(None);
        2 * (self.nodes.len() as u32 - 1)
    }

    pub fn and(&mut self, a: Literal, b: Literal) -> Literal {
        match [a.min(b), a.max(b)] {
            [0, _] => FALSE,
            [1, other] => other,
            [low, high] if low == high => low,
            [low, high] if low ^ 1 == high => FALSE,
            fanin => *self.known.entry(fanin).or_insert_with(|| {
                self.nodes.push(Some(fanin));
                2 * (self.nodes.len() as u32 - 1)
            }),
        }
    }

    /// A logic gate or a constant.
    pub fn gate(&mut self, gate: Gate, fanin: impl Iterator<Item = Literal>) -> Literal {
        let plain = match gate {
            Gate::Zero => FALSE,
            Gate::Or | Gate::Nor => fanin.fold(1, |all, next| self.and(all, next ^ 1)) ^ 1,
            Gate::Xor | Gate::Xnor => fanin.fold(FALSE, |a, b| {
                let (both, neither) = (self.and(a, b), self.and(a ^ 1, b ^ 1));
                self.and(both ^ 1, neither ^ 1)
            }),
            _ => fanin.fold(1, |all, next| self.and(all, next)),
        };
        plain ^ u32::from(gate.inverts())
    }

    /// Sixty-four values of each node, given those of each variable.
    pub fn simulate(&self, mut variable: impl FnMut(usize) -> u64) -> Vec<u64> {
        let mut words = vec![0; self.nodes.len()];
        for (at, fanin) in self.nodes.iter().enumerate().skip(1) {
            words[at] = match *fanin {
                Some([a, b]) => word(&words, a) & word(&words, b),
                None => variable(at),
            };
        }
        words
    }
}

/// The values of a literal, given those of the nodes.
pub fn word(words: &[u64], literal: Literal) -> u64 {
    words[node(literal)] ^ u64::from(literal & 1).wrapping_neg()
}
