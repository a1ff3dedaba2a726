//! Builds a pattern as a cube of fixed inputs, for a tester that cannot load just any stimulus.

use super::{Attempt, Builder, Tactic};
use crate::circuit::{Lit, Target};

/// Stimulus columns, each with a value.
pub type Cube = Vec<(usize, bool)>;

impl Builder<'_> {
    /// Looks for further inputs that detect a fault whatever the free ones are. If `is_strict`, they
    /// also do so while those are unknown. Only the witness changes; [`Builder::fix`] commits to them.
    ///
    /// The pattern must have no commitments but those of `fix`.
    pub fn cube(
        &mut self,
        target: &Target,
        tactic: Tactic,
        is_strict: bool,
    ) -> Result<Cube, Attempt> {
        let mark = self.trail.literals.len();
        self.cone.for_cube = is_strict;
        let attempt = self.add(target, tactic);
        self.cone.for_cube = false;
        if attempt != Attempt::Added {
            return Err(attempt);
        }
        self.trail.truncate(mark);
        self.visited.resize(self.circuit.size(), false);
        let mut waiting = Vec::from_iter(self.commitments.drain(..).map(Lit::node));
        let (mut nodes, mut cube) = (Vec::new(), Vec::new());
        while let Some(node) = waiting.pop() {
            let literal = self.witness.literal(node);
            if self.trail.holds(literal) || std::mem::replace(&mut self.visited[node], true) {
                continue;
            }
            nodes.push(node);
            if node >= self.circuit.first_gate {
                waiting.extend(self.reasons(node, &self.visited).map(Lit::node));
            } else if node <= self.circuit.width {
                cube.push((node - 1, !literal.inverted()));
            }
        }
        self.trail.work += 2 * nodes.len() as u64;
        nodes.into_iter().for_each(|node| self.visited[node] = false);
        Ok(cube)
    }

    /// Keeps these columns, none of which is fixed at the other value, at theirs from now on.
    pub fn fix(&mut self, cube: &[(usize, bool)]) {
        let inputs =
            Vec::from_iter(cube.iter().map(|&(column, value)| self.circuit.input(column, value)));
        let changed =
            Vec::from_iter(inputs.iter().copied().filter(|&input| !self.witness.holds(input)));
        self.witness.flip(changed.into_iter(), |_| {});
        self.witness.keep();
        inputs.into_iter().for_each(|input| _ = self.trail.assume(input));
        let consistent = self.trail.propagate();
        debug_assert!(consistent, "the witness has every fixed input");
    }
}
