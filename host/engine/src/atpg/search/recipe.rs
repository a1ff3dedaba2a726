//! How one pattern detects a fault, kept so that another can do the same without a search.

use super::{Attempt, Builder, Tactic};
use crate::circuit::{Lit, Target};

pub struct Recipe {
    /// The commitments that detect the fault.
    commitments: Box<[Lit]>,
    /// Inputs that meet them, whatever the others are.
    inputs: Box<[Lit]>,
}

impl Builder<'_> {
    /// The recipe of the fault that was added last.
    pub fn recipe(&mut self) -> Recipe {
        self.visited.resize(self.circuit.size(), false);
        let mut nodes = Vec::new();
        let is_new =
            |visited: &mut [bool], node: usize| !std::mem::replace(&mut visited[node], true);
        let own = self.commitments[self.latest..].iter().copied();
        let commitments: Box<[Lit]> =
            own.filter(|it| is_new(&mut self.visited, it.node())).collect();
        nodes.extend(commitments.iter().map(|literal| literal.node()));
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            next += 1;
            if node >= self.circuit.first_gate {
                for pin in self.reasons(node, &self.visited) {
                    nodes.extend(is_new(&mut self.visited, pin.node()).then_some(pin.node()));
                }
            }
        }
        self.trail.work += 2 * nodes.len() as u64;
        nodes.iter().for_each(|&node| self.visited[node] = false);
        let inputs = nodes.into_iter().filter(|node| (1..=self.circuit.width).contains(node));
        Recipe { commitments, inputs: inputs.map(|node| self.witness.literal(node)).collect() }
    }

    /// The inputs of a gate that account for its value under the witness, the same one twice if that
    /// is enough. One that is `needed` already costs nothing.
    pub(super) fn reasons(&self, node: usize, needed: &[bool]) -> [Lit; 2] {
        let gate = self.circuit.nodes[node];
        let price = |pin: Lit| match pin {
            _ if !self.witness.holds(!pin) => f32::INFINITY,
            _ if needed[pin.node()] => -1.0,
            _ if self.trail.holds(!pin) => self.guide.price(!pin) / 4.0,
            _ => self.guide.price(!pin) + 1.0,
        };
        if gate.xor || self.witness.holds(Lit::new(node, true)) {
            [gate.a, gate.b]
        } else if price(gate.a) <= price(gate.b) {
            [gate.a; 2]
        } else {
            [gate.b; 2]
        }
    }

    /// In an empty pattern whose witness detects the fault: as [`Builder::require`], and also assumes
    /// each literal of the witness's recipe without which the fault is proved to have no test.
    pub fn require_all(&mut self, target: &Target) {
        let recipe = (self.add(target, Tactic::KEEP) == Attempt::Added).then(|| self.recipe());
        self.release();
        self.require(target, 0.0);
        for &literal in recipe.iter().flat_map(|it| it.commitments.iter().chain(&it.inputs)) {
            if self.trail.is_free(literal) && self.witness.holds(literal) {
                self.premise = Some(!literal);
                let attempt = self.attempt(target, None, Tactic::packing(Tactic::THOROUGH), false);
                self.premise = None;
                if attempt == Attempt::Impossible {
                    self.trail.assume(literal);
                    self.trail.propagate();
                }
            }
        }
    }

    /// Whether nothing that the pattern implies is against a recipe.
    pub fn may_follow(&mut self, recipe: &Recipe) -> bool {
        let against = recipe.commitments.iter().position(|&literal| self.trail.holds(!literal));
        self.trail.work += 1 + against.unwrap_or(recipe.commitments.len()) as u64 / 4;
        against.is_none()
    }

    /// As [`Builder::add`], starting from the inputs of a recipe for the fault.
    pub fn follow(&mut self, target: &Target, recipe: &Recipe, conflicts: u32) -> Attempt {
        self.hint.extend(&recipe.inputs);
        let attempt = self.add(target, Tactic { conflicts, flip_price: None });
        self.hint.clear();
        attempt
    }
}
