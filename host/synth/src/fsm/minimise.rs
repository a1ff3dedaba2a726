//! Two-level minimisation of several functions at once, by the expand, irredundant and reduce
//! loop of Espresso. A table lists both the ones and the zeros, so nothing is ever complemented.

use super::bits::{Bits, Cube};
use std::cmp::Reverse;

/// A cube on which some functions must be 1 and some 0. Whatever no row covers is free.
pub struct Row {
    pub cube: Cube,
    pub on: Bits,
    pub off: Bits,
}

/// A product term, and the functions whose sum it is part of.
#[derive(Clone)]
pub struct Term {
    pub cube: Cube,
    pub functions: Bits,
}

impl Term {
    fn short_of(&self, other: &Term) -> usize {
        self.cube.short_of(&other.cube) + other.functions.beyond(&self.functions)
    }

    fn span(&self, other: &Term) -> Term {
        Term { cube: self.cube.span(&other.cube), functions: self.functions.or(&other.functions) }
    }
}

const ROUNDS: usize = 6;
/// How many of its nearest neighbours a term tries to swallow.
const NEIGHBOURS: usize = 48;
/// The splits after which a cube counts as uncovered, which only keeps a term that could go.
const SPLITS: usize = 2000;

type Poll<'a, E> = &'a dyn Fn() -> Result<(), E>;

/// A small cover of the rows.
pub fn minimise<E>(rows: &[Row], poll: Poll<'_, E>) -> Result<Vec<Term>, E> {
    let terms = rows.iter().map(|row| Term { cube: row.cube.clone(), functions: row.on.clone() });
    let mut cover: Vec<Term> = terms.filter(|term| term.functions.count() > 0).collect();
    let cost = |cover: &[Term]| (cover.len(), cover.iter().map(|term| term.cube.literals()).sum());
    let (mut best, mut lowest): (_, (usize, usize)) = (Vec::new(), (usize::MAX, 0));
    for _ in 0..ROUNDS {
        cover = expand(cover, rows, poll)?;
        cover.sort_by_key(|term| Reverse(term.cube.literals()));
        shrink(&mut cover, rows, poll, |_, _| {})?;
        if cost(&cover) >= lowest {
            break;
        }
        (best, lowest) = (cover.clone(), cost(&cover));
        cover.reverse();
        shrink(&mut cover, rows, poll, |term, needed| *term = needed)?;
    }
    // A term that feeds fewer functions is blocked by fewer rows, and so may lose more literals.
    shrink(&mut best, rows, poll, |term, needed| term.functions = needed.functions)?;
    for term in &mut best {
        poll()?;
        drop_literals(term, rows);
    }
    shrink(&mut best, rows, poll, |term, needed| term.functions = needed.functions)?;
    Ok(best)
}

/// Makes each term prime, steering it over its neighbours so that they can go.
fn expand<E>(mut waiting: Vec<Term>, rows: &[Row], poll: Poll<'_, E>) -> Result<Vec<Term>, E> {
    waiting.sort_by_key(|term| Reverse(term.cube.literals()));
    let mut primes: Vec<Term> = Vec::new();
    while let Some(mut term) = waiting.pop() {
        poll()?;
        let mut near: Vec<(usize, usize)> =
            waiting.iter().map(|other| term.short_of(other)).zip(0..).collect();
        near.sort_unstable();
        for &(_, other) in near.iter().take(NEIGHBOURS) {
            let wider = term.span(&waiting[other]);
            if !rows
                .iter()
                .any(|row| row.off.meets(&wider.functions) && row.cube.meets(&wider.cube))
            {
                term = wider;
            }
        }
        drop_literals(&mut term, rows);
        let (mut on, mut off) = (term.functions.clone(), term.functions.cleared());
        for row in rows.iter().filter(|row| row.cube.meets(&term.cube)) {
            (on, off) = (on.or(&row.on), off.or(&row.off));
        }
        term.functions = on.without(&off);
        waiting.retain(|other| term.short_of(other) > 0);
        primes.push(term);
    }
    Ok(primes)
}

/// Keeps a small set of literals that still part the term from every row where it must be 0.
fn drop_literals(term: &mut Term, rows: &[Row]) {
    let blockers = rows.iter().filter(|row| row.off.meets(&term.functions));
    let opposed: Vec<Bits> = blockers.map(|row| term.cube.opposed(&row.cube)).collect();
    let mut kept = term.cube.ones.cleared();
    for only in opposed.iter().filter(|variables| variables.count() == 1) {
        kept = kept.or(only);
    }
    let mut open: Vec<&Bits> = opposed.iter().filter(|set| !set.meets(&kept)).collect();
    let mut chosen = Vec::new();
    while !open.is_empty() {
        let mut votes = vec![0u32; kept.capacity()];
        open.iter().flat_map(|set| set.members()).for_each(|variable| votes[variable] += 1);
        let most = (0..votes.len()).max_by_key(|&variable| votes[variable]);
        let best = most.filter(|&best| votes[best] > 0).expect("rows that disagree are disjoint");
        kept.insert(best);
        chosen.push(best);
        open.retain(|set| !set.has(best));
    }
    for variable in chosen {
        kept.remove(variable);
        if !opposed.iter().all(|set| set.meets(&kept)) {
            kept.insert(variable);
        }
    }
    term.cube = Cube { ones: term.cube.ones.and(&kept), zeros: term.cube.zeros.and(&kept) };
}

/// Removes each term that the others make needless, and shows each remaining one to `keep` with
/// the smallest term that could stand in for it.
fn shrink<E>(
    cover: &mut Vec<Term>,
    rows: &[Row],
    poll: Poll<'_, E>,
    keep: fn(&mut Term, Term),
) -> Result<(), E> {
    for at in 0..cover.len() {
        poll()?;
        match needed_part(cover, at, rows) {
            Some(needed) => keep(&mut cover[at], needed),
            None => cover[at].functions = cover[at].functions.cleared(),
        }
    }
    cover.retain(|term| term.functions.count() > 0);
    Ok(())
}

fn needed_part(cover: &[Term], at: usize, rows: &[Row]) -> Option<Term> {
    let term = &cover[at];
    let touches = |cube: &Cube, set: &Bits| set.meets(&term.functions) && cube.meets(&term.cube);
    let others = cover[..at].iter().chain(&cover[at + 1..]);
    let others: Vec<&Term> =
        others.filter(|other| touches(&other.cube, &other.functions)).collect();
    let mut needed: Option<Term> = None;
    for row in rows.iter().filter(|row| touches(&row.cube, &row.on)) {
        let mut part =
            Term { cube: row.cube.intersection(&term.cube), functions: row.on.cleared() };
        for function in row.on.and(&term.functions).members() {
            let sum = others.iter().filter(|other| other.functions.has(function));
            if !covers(&sum.map(|other| &other.cube).collect::<Vec<_>>(), &part.cube) {
                part.functions.insert(function);
            }
        }
        if part.functions.count() > 0 {
            needed = Some(needed.map_or_else(|| part.clone(), |needed| needed.span(&part)));
        }
    }
    needed
}

/// Whether `cube` was shown to lie within the union of `sum`.
fn covers(sum: &[&Cube], cube: &Cube) -> bool {
    let mut parts = vec![cube.clone()];
    for _ in 0..SPLITS {
        let Some(part) = parts.pop() else { return true };
        let meeting = sum.iter().filter(|other| other.meets(&part));
        let Some(nearest) = meeting.min_by_key(|other| other.short_of(&part)) else { return false };
        let unset = nearest.ones.or(&nearest.zeros).without(&part.ones.or(&part.zeros));
        if let Some(variable) = unset.members().next() {
            let inside = nearest.ones.has(variable);
            parts.extend([part.with(variable, inside), part.with(variable, !inside)]);
        }
    }
    false
}
