//! The faulty circuit and the effect's way through it as clauses, for a fault that resists.
//!
//! Simulating the witness finds a blocked way only after everything else is justified, and teaches
//! the trail about one way at a time. With a variable for each gate's faulty value, and another for
//! the effect travelling through it (Larrabee's active path), both come by propagation.

use super::cone::Cone;
use super::trail::Trail;
use crate::circuit::{Lit, NONE};

#[derive(Default)]
pub struct ActivePath {
    /// For each member of the cone: that the effect travels through it.
    active: Vec<Lit>,
    /// Each member and a member that reads it, sorted, the reader with the cheapest way on first.
    edges: Vec<(u32, u32)>,
    starts: Vec<u32>,
}

impl ActivePath {
    /// Adds the clauses to a trail without decisions; `false` if they contradict it at once.
    pub fn encode(&mut self, cone: &Cone<'_>, trail: &mut Trail<'_>) -> bool {
        let members = cone.members();
        let first = trail.make_room(2 * members.len());
        self.active.clear();
        self.active.extend((0..members.len()).map(|at| Lit::new(first + 2 * at, true)));
        self.edges.clear();
        let faulty = |at: u32| match at {
            0 => Lit::new(members[0].node as usize, false),
            _ => Lit::new(first + 2 * at as usize + 1, true),
        };
        let mut fine = trail.assume(self.active[0]);
        for (at, member) in cone.live().skip(1) {
            let [a, b] = [0, 1].map(|pin| match member.inputs[pin] {
                NONE => member.pin(pin),
                input => faulty(input).invert_if(member.pin(pin).inverted()),
            });
            let (good, y, active) =
                (Lit::new(member.node as usize, true), faulty(at), self.active[at as usize]);
            let gate: &[&[Lit]] = match member.gate.xor {
                true => &[&[!y, a, b], &[!y, !a, !b], &[y, !a, b], &[y, a, !b]],
                false => &[&[!y, a], &[!y, b], &[y, !a, !b]],
            };
            fine &= gate.iter().all(|clause| trail.add(clause));
            fine &= trail.add(&[!active, good, y]) && trail.add(&[!active, !good, !y]);
            if let (false, Some(side)) =
                (member.gate.xor, member.inputs.iter().position(|&input| input == NONE))
            {
                fine &= trail.add(&[!active, member.pin(side)]);
            }
            self.edges.extend(
                member.inputs.into_iter().filter(|&input| input != NONE).map(|input| (input, at)),
            );
        }
        self.edges
            .sort_unstable_by_key(|&(from, to)| (from, members[from as usize].next != to, to));
        self.edges.dedup();
        self.starts.clear();
        self.starts.resize(members.len(), NONE);
        let (mut clause, mut start) = (Vec::new(), 0);
        for edges in self.edges.chunk_by(|a, b| a.0 == b.0) {
            self.starts[edges[0].0 as usize] = start;
            start += edges.len() as u32;
            clause.clear();
            clause.push(!self.active[edges[0].0 as usize]);
            clause.extend(edges.iter().map(|&(_, reader)| self.active[reader as usize]));
            fine &= trail.add(&clause);
        }
        fine
    }

    /// Decides the path on from the stem to an output; `false` on a conflict.
    pub fn extend(&self, trail: &mut Trail<'_>) -> bool {
        let mut at = 0;
        while let Some(edges) = self.edges.get(self.starts[at as usize] as usize..) {
            let readers = || edges.iter().take_while(|edge| edge.0 == at).map(|edge| edge.1);
            let taken = readers().find(|&reader| trail.holds(self.active[reader as usize]));
            let Some(next) = taken
                .or_else(|| readers().find(|&reader| trail.is_free(self.active[reader as usize])))
            else {
                break;
            };
            if taken.is_none() {
                trail.decide(self.active[next as usize]);
                if !trail.propagate() {
                    return false;
                }
            }
            at = next;
        }
        true
    }
}
