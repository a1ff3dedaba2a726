//! Asks a SAT solver whether two literals of a graph can differ.

use super::graph::{Graph, Literal, node};
use crate::Control;
use crate::sat::{Backend, Formula};

/// A solver assigns every variable it has to find a model, so it is replaced once it has this
/// many and has answered this often.
const STALE_VARIABLES: usize = 2000;
const STALE_CALLS: usize = 200;

pub struct Prover<'a> {
    backend: &'a Backend,
    control: &'a Control,
    formula: Formula,
    /// The solver's literal for each node; 0 until it is encoded.
    encoded: Vec<i32>,
    size: usize,
    calls: usize,
}

impl<'a> Prover<'a> {
    pub fn new(backend: &'a Backend, control: &'a Control) -> Self {
        let formula = Formula::new(backend, control);
        Prover { backend, control, formula, encoded: vec![Formula::FALSE], size: 0, calls: 0 }
    }

    fn signed(&self, literal: Literal) -> i32 {
        self.encoded[node(literal)] * if literal & 1 == 1 { -1 } else { 1 }
    }

    fn encode(&mut self, graph: &Graph, root: Literal) -> i32 {
        self.encoded.resize(graph.nodes.len(), 0);
        let mut waiting = vec![node(root)];
        while let Some(&at) = waiting.last() {
            if self.encoded[at] != 0 {
                waiting.pop();
                continue;
            }
            self.encoded[at] = match graph.nodes[at] {
                None => self.formula.variable(),
                Some([a, b]) if self.signed(a) != 0 && self.signed(b) != 0 => {
                    self.formula.and(self.signed(a), self.signed(b))
                }
                Some(fanin) => {
                    waiting.extend(fanin.map(node));
                    continue;
                }
            };
            self.size += 1;
        }
        self.signed(root)
    }

    /// Whether the literals can differ; `None` if that takes over `conflicts` conflicts.
    pub fn differ(&mut self, graph: &Graph, pair: [Literal; 2], conflicts: u64) -> Option<bool> {
        if self.size > STALE_VARIABLES && self.calls > STALE_CALLS {
            *self = Prover::new(self.backend, self.control);
        }
        self.calls += 1;
        let [a, b] = pair.map(|literal| self.encode(graph, literal));
        for assumed in [[a, -b], [-a, b]] {
            if self.formula.solve(&assumed, Some(conflicts))? {
                return Some(true);
            }
            self.formula.clause(&assumed.map(|literal| -literal));
        }
        Some(false)
    }

    /// The value of a variable in the difference just found, if the solver knows the variable.
    pub fn value(&self, literal: Literal) -> Option<bool> {
        let known = self.encoded.get(node(literal)).is_some_and(|&encoded| encoded != 0);
        known.then(|| self.formula.value(self.signed(literal)))
    }
}
