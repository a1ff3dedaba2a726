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
    /// The clauses to look at when a literal becomes true. Few literals have any, so each has only
    /// the number of its list: 0, an empty one, until it gets another.
    lists: Vec<u32>,
    watches: Vec<Vec<Watch>>,
    /// The literal of each list in use, from the second on.
    watched: Vec<Lit>,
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
        if self.lists.len() < literal_count {
            self.lists.resize(literal_count, 0);
        }
        let clause = self.arena.len() as u32;
        self.arena.push(Lit(literals.len() as u32));
        self.arena.extend_from_slice(literals);
        self.watch(!literals[0], Watch { clause, blocker: literals[1] });
        self.watch(!literals[1], Watch { clause, blocker: literals[0] });
        clause
    }

    #[inline(always)]
    fn watch(&mut self, literal: Lit, watch: Watch) {
        let list = &mut self.lists[literal.index()];
        if *list == 0 {
            self.watched.push(literal);
            *list = self.watched.len() as u32;
            if self.watches.len() <= self.watched.len() {
                self.watches.resize(self.watched.len() + 1, Vec::new());
            }
        }
        self.watches[*list as usize].push(watch);
    }

    pub fn clear(&mut self) {
        for literal in self.watched.drain(..) {
            self.watches[std::mem::take(&mut self.lists[literal.index()]) as usize].clear();
        }
        self.arena.clear();
    }

    /// Moves the watches on `!literal` elsewhere, from position `*at` on, until a clause has no
    /// other place for its watch.
    #[inline(always)]
    pub fn visit(&mut self, literal: Lit, at: &mut usize, truth: &[bool]) -> Option<(u32, Forced)> {
        let list = *self.lists.get(literal.index()).filter(|&&list| list != 0)? as usize;
        while let Some(watch) = self.watches[list].get_mut(*at) {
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
            let (new, moved) = (!literals[1], self.watches[list].swap_remove(*at));
            self.watch(new, moved);
        }
        None
    }
}
