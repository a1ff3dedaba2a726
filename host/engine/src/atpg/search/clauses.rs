//! Clauses that hold for the present fault, each watching two of its literals.

use crate::circuit::Lit;

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Another of its literals; while that is true, the clause need not be looked at.
    blocker: Lit,
}

/// What a clause has come to.
pub enum Forced {
    Literal(Lit),
    Conflict,
}

#[derive(Default)]
pub struct Clauses {
    /// Each clause's length and then its literals, the two watched ones first.
    arena: Vec<Lit>,
    /// For each literal, the clauses to look at when it becomes true.
    watches: Vec<Vec<Watch>>,
}

impl Clauses {
    pub fn is_empty(&self) -> bool {
        self.arena.is_empty()
    }

    pub fn get(&self, clause: u32) -> &[Lit] {
        &self.arena[clause as usize + 1..][..self.arena[clause as usize].index()]
    }

    /// Adds a clause of two or more literals, out of `literal_count` that exist.
    pub fn add(&mut self, literals: &[Lit], literal_count: usize) -> u32 {
        if self.watches.len() < literal_count {
            self.watches.resize(literal_count, Vec::new());
        }
        let clause = self.arena.len() as u32;
        self.arena.push(Lit(literals.len() as u32));
        self.arena.extend_from_slice(literals);
        self.watches[(!literals[0]).index()].push(Watch { clause, blocker: literals[1] });
        self.watches[(!literals[1]).index()].push(Watch { clause, blocker: literals[0] });
        clause
    }

    pub fn clear(&mut self) {
        let mut at = 0;
        while let Some(&[length, first, second]) = self.arena[at..].first_chunk() {
            self.watches[(!first).index()].clear();
            self.watches[(!second).index()].clear();
            at += 1 + length.index();
        }
        self.arena.clear();
    }

    /// Moves the watches on `!literal` elsewhere, from position `*at` on, until a clause has no
    /// other place for its watch.
    #[inline(always)]
    pub fn visit(&mut self, literal: Lit, at: &mut usize, truth: &[bool]) -> Option<(u32, Forced)> {
        while let Some(watch) = self.watches.get_mut(literal.index())?.get_mut(*at) {
            *at += 1;
            if truth[watch.blocker.index()] {
                continue;
            }
            let (clause, length) = (watch.clause, self.arena[watch.clause as usize].index());
            let literals = &mut self.arena[clause as usize + 1..][..length];
            if literals[0] == !literal {
                literals.swap(0, 1);
            }
            let first = literals[0];
            watch.blocker = first;
            if truth[first.index()] {
                continue;
            }
            let Some(other) = (2..length).find(|&other| !truth[(!literals[other]).index()]) else {
                return Some((
                    clause,
                    if truth[(!first).index()] { Forced::Conflict } else { Forced::Literal(first) },
                ));
            };
            literals.swap(1, other);
            *at -= 1;
            let moved = self.watches[literal.index()].swap_remove(*at);
            self.watches[(!literals[1]).index()].push(moved);
        }
        None
    }
}
