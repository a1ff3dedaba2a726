//! Pseudo-Boolean optimisation by depth-first branch and bound.
//!
//! Each node is completed as cheaply as its choices (sets of literals of which exactly one is
//! true) allow. If that meets the constraints, the node is solved. Otherwise each broken constraint
//! needs one more of its literals, and dual ascent over these needs raises the bound. This suits
//! assignment and covering problems with large weights, on which SAT encodings of the sum do badly.

mod state;
#[cfg(test)]
mod tests;

use crate::{Control, Result};
use kensa_model::symbolic::{Problem, Solution};
use state::{State, opposite};

/// What to do with a node.
enum Verdict {
    /// Nothing below it beats the best so far.
    Closed,
    /// Its cheapest completion is a solution, of this cost.
    Solved(i64),
    /// Try this literal, and then its negation.
    Branch(usize),
}

struct Search {
    state: State,
    /// For each literal, whether the cheapest completion makes it true.
    completion: Vec<bool>,
    /// For each literal that it does not, the least that making it true would add.
    regret: Vec<i64>,
}

impl Search {
    /// Fills in the cheapest completion, and gives its cost.
    fn complete(&mut self) -> i64 {
        let State { costs, choices, is_true, .. } = &self.state;
        for literal in (0..costs.len()).step_by(2) {
            let other = opposite(literal);
            let holds = is_true[literal] || !is_true[other] && costs[literal] < costs[other];
            (self.completion[literal], self.completion[other]) = (holds, !holds);
            (self.regret[literal], self.regret[other]) = (costs[literal], costs[other]);
        }
        for choice in choices.iter().filter(|choice| !choice.iter().any(|&it| is_true[it])) {
            let price = |literal: usize| costs[literal] - costs[opposite(literal)];
            let open = || choice.iter().copied().filter(|&it| !is_true[opposite(it)]);
            let Some(cheapest) = open().min_by_key(|&it| price(it)) else { continue };
            for literal in open() {
                (self.completion[literal], self.completion[opposite(literal)]) =
                    (literal == cheapest, literal != cheapest);
                (self.regret[literal], self.regret[opposite(literal)]) =
                    (price(literal) - price(cheapest), 0);
            }
        }
        self.state.work += 2 * self.completion.len() as u64;
        self.state.costs.iter().zip(&self.completion).filter(|it| *it.1).map(|it| it.0).sum()
    }

    fn examine(&mut self, best: i64) -> Verdict {
        let mut bound = self.complete();
        let (state, mut work) = (&self.state, self.state.rows.len());
        let mut needs: Vec<Vec<usize>> = Vec::new();
        for row in state.rows.iter().filter(|row| bound < best && row.missing > 0) {
            work += row.terms.len();
            let reached: i64 =
                row.terms.iter().filter(|it| self.completion[it.1]).map(|it| it.0).sum();
            if reached < row.bound {
                let literals = row.terms.iter().map(|it| it.1);
                needs.push(
                    literals
                        .filter(|&it| !self.completion[it] && !state.is_true[opposite(it)])
                        .collect(),
                );
            }
        }
        self.state.work += work as u64;
        needs.sort_by_key(Vec::len);
        for need in &needs {
            let Some(least) = need.iter().map(|&it| self.regret[it]).min() else {
                return Verdict::Closed;
            };
            need.iter().for_each(|&it| self.regret[it] -= least);
            bound = bound.saturating_add(least);
        }
        if bound >= best {
            return Verdict::Closed;
        }
        // A literal whose regret the ascent used up is one that the linear relaxation would take.
        let literal =
            needs.first().and_then(|need| need.iter().copied().min_by_key(|&it| self.regret[it]));
        literal.map_or(Verdict::Solved(bound), Verdict::Branch)
    }
}

/// Minimises a valid problem, looking at about `work` terms. `start` is empty, or a value for each
/// variable to improve on.
pub fn minimise(
    problem: &Problem,
    start: &[bool],
    work: u64,
    control: &Control,
) -> Result<Solution> {
    let state = State::new(problem);
    let literals = state.costs.len();
    let mut search = Search { state, completion: vec![false; literals], regret: vec![0; literals] };
    let given = (start.len() == literals / 2).then(|| problem.cost(start)).flatten();
    let mut best = given.map_or(i64::MAX, |cost| cost - search.state.offset);
    let mut values = given.map(|_| start.to_vec());
    // The literals whose negations are yet to be tried, each with the length of the trail before it.
    let mut decisions: Vec<(usize, usize)> = Vec::new();
    while search.state.work <= work {
        control.check()?;
        match if search.state.propagate(control)? { search.examine(best) } else { Verdict::Closed }
        {
            Verdict::Branch(literal) => {
                decisions.push((literal, search.state.trail.len()));
                search.state.assign(literal);
                continue;
            }
            Verdict::Solved(cost) => {
                (best, values) =
                    (cost, Some(search.completion.iter().copied().step_by(2).collect()))
            }
            Verdict::Closed => {}
        }
        let Some((literal, length)) = decisions.pop() else {
            return Ok(Solution { values, proved: true });
        };
        search.state.undo(length);
        search.state.assign(opposite(literal));
    }
    Ok(Solution { values, proved: false })
}
