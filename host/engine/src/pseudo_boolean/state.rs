//! A problem in normal form under a partial assignment, and what that assignment implies.
//!
//! Variable `v` is the literal `2(v - 1)`, and its negation the next one.

use crate::{Control, Result};
use kensa_model::symbolic::{Problem, Term};
use std::collections::BTreeMap;

pub fn opposite(literal: usize) -> usize {
    literal ^ 1
}

/// That positive coefficients of distinct variables, the largest first, reach a bound.
pub struct Row {
    pub terms: Vec<(i64, usize)>,
    pub bound: i64,
    /// What the true literals leave of the bound.
    pub missing: i64,
    /// How far the literals that are not false exceed it.
    slack: i64,
}

#[derive(Default)]
pub struct State {
    /// For each literal, what it costs to be true; 0 for one of each two.
    pub costs: Vec<i64>,
    /// What the objective adds to those costs.
    pub offset: i64,
    pub rows: Vec<Row>,
    /// Sets of literals, without a variable in common, in each of which exactly one is true.
    pub choices: Vec<Vec<usize>>,
    pub is_true: Vec<bool>,
    pub trail: Vec<usize>,
    /// Terms looked at.
    pub work: u64,
    /// For each literal, its rows and its coefficients in them.
    uses: Vec<Vec<(usize, i64)>>,
    /// Rows that may imply something.
    pending: Vec<usize>,
    is_pending: Vec<bool>,
}

/// `sign` times a sum, as positive terms of distinct variables and a constant.
fn normalise(terms: &[Term], sign: i64) -> (Vec<(i64, usize)>, i64) {
    let (mut net, mut constant) = (BTreeMap::new(), 0);
    for &(coefficient, literal) in terms {
        *net.entry(2 * (literal.unsigned_abs() as usize - 1)).or_insert(0) +=
            sign * coefficient * i64::from(literal.signum());
        constant += if literal < 0 { sign * coefficient } else { 0 };
    }
    constant += net.values().map(|&it: &i64| it.min(0)).sum::<i64>();
    let positive = |(literal, it): (usize, i64)| (it.abs(), literal + usize::from(it < 0));
    let mut terms: Vec<_> = net.into_iter().filter(|it| it.1 != 0).map(positive).collect();
    terms.sort_by_key(|term| -term.0);
    (terms, constant)
}

impl State {
    pub fn new(problem: &Problem) -> Self {
        let literals = 2 * problem.variables as usize;
        let (objective, offset) = normalise(&problem.objective, 1);
        let mut state = State {
            costs: vec![0; literals],
            offset,
            is_true: vec![false; literals],
            uses: vec![Vec::new(); literals],
            ..State::default()
        };
        objective.into_iter().for_each(|(cost, literal)| state.costs[literal] = cost);
        let mut chosen = vec![false; literals / 2];
        for constraint in &problem.constraints {
            for sign in [1, -1].into_iter().take(1 + usize::from(constraint.exact)) {
                let (terms, constant) = normalise(&constraint.terms, sign);
                let bound = sign * constraint.bound - constant;
                if constraint.exact
                    && bound == 1
                    && terms.iter().all(|it| it.0 == 1 && !chosen[it.1 / 2])
                {
                    terms.iter().for_each(|it| chosen[it.1 / 2] = true);
                    state.choices.push(terms.iter().map(|it| it.1).collect());
                }
                terms.iter().for_each(|&(coefficient, it)| {
                    state.uses[it].push((state.rows.len(), coefficient))
                });
                let slack = terms.iter().map(|it| it.0).sum::<i64>() - bound;
                state.rows.push(Row { terms, bound, missing: bound, slack });
            }
        }
        (state.pending, state.is_pending) =
            ((0..state.rows.len()).collect(), vec![true; state.rows.len()]);
        state
    }

    /// Makes a free literal true.
    pub fn assign(&mut self, literal: usize) {
        self.is_true[literal] = true;
        self.trail.push(literal);
        self.uses[literal].iter().for_each(|&(row, it)| self.rows[row].missing -= it);
        for &(at, coefficient) in &self.uses[opposite(literal)] {
            let row = &mut self.rows[at];
            row.slack -= coefficient;
            if row.slack < row.terms[0].0 && !std::mem::replace(&mut self.is_pending[at], true) {
                self.pending.push(at);
            }
        }
        self.work += 2 * (self.uses[literal].len() + self.uses[opposite(literal)].len()) as u64;
    }

    /// Goes back to a trail of this length, at which nothing was left to imply.
    pub fn undo(&mut self, length: usize) {
        self.pending.drain(..).for_each(|row| self.is_pending[row] = false);
        for literal in self.trail.drain(length..) {
            self.is_true[literal] = false;
            self.uses[literal].iter().for_each(|&(row, it)| self.rows[row].missing += it);
            self.uses[opposite(literal)].iter().for_each(|&(row, it)| self.rows[row].slack += it);
        }
    }

    /// Assigns each literal that some row cannot do without; false if a row can no longer be met.
    pub fn propagate(&mut self, control: &Control) -> Result<bool> {
        while let Some(row) = self.pending.pop() {
            control.check()?;
            self.is_pending[row] = false;
            let slack = self.rows[row].slack;
            if slack < 0 {
                return Ok(false);
            }
            for at in 0..self.rows[row].terms.partition_point(|term| term.0 > slack) {
                let literal = self.rows[row].terms[at].1;
                self.work += 1;
                if !self.is_true[literal] && !self.is_true[opposite(literal)] {
                    self.assign(literal);
                }
            }
        }
        Ok(true)
    }
}
