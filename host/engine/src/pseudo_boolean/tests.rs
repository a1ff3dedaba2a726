//! The solver against brute force.

use super::*;
use kensa_model::Rng;
use kensa_model::symbolic::{Constraint, Term};

fn random_problem(rng: &mut Rng) -> Problem {
    let mut problem = Problem::default();
    problem.variables = 1 + rng.below(9) as u32;
    let variables = problem.variables as usize;
    let literal =
        |rng: &mut Rng| (1 + rng.below(variables) as i32) * if rng.below(4) == 0 { -1 } else { 1 };
    let sum = |rng: &mut Rng, count: usize, size: usize| -> Vec<Term> {
        (0..count).map(|_| (rng.below(3 * size) as i64 - size as i64, literal(rng))).collect()
    };
    problem.objective = sum(rng, 12, 30);
    for _ in 0..rng.below(6) {
        let count = 1 + rng.below(5);
        let terms = sum(rng, count, 3);
        match rng.below(3) {
            0 => problem.constraints.push(Constraint {
                terms,
                bound: rng.below(6) as i64 - 1,
                exact: rng.below(5) == 0,
            }),
            kind => problem.one_of(terms.iter().map(|term| term.1), kind == 1),
        }
    }
    problem
}

#[test]
fn optima_and_proofs_of_infeasibility_agree_with_brute_force() {
    let (mut rng, mut feasible) = (Rng::new(5), 0);
    for _ in 0..5000 {
        let problem = random_problem(&mut rng);
        let spell =
            |bits: u64| Vec::from_iter((0..problem.variables).map(|at| bits >> at & 1 == 1));
        let least = (0..1 << problem.variables).filter_map(|bits| problem.cost(&spell(bits))).min();
        let start = if rng.flip() { spell(rng.word()) } else { Vec::new() };
        let found = minimise(&problem, &start, u64::MAX, &Control::default()).unwrap();
        assert!(found.proved);
        assert_eq!(found.values.map(|values| problem.cost(&values).unwrap()), least, "{problem:?}");
        feasible += usize::from(least.is_some());
    }
    assert!((1000..4900).contains(&feasible));
}

#[test]
fn a_search_out_of_work_keeps_its_start_and_proves_nothing() {
    let mut problem = Problem::default();
    problem.objective = (0..5).map(|_| (1, problem.variable())).collect();
    (1..=5).for_each(|at| problem.one_of([at, at % 5 + 1], false));
    let found = minimise(&problem, &[true; 5], 0, &Control::default()).unwrap();
    assert_eq!(found, Solution { values: Some(vec![true; 5]), proved: false });
}

#[test]
fn missing_literals_and_sums_that_could_overflow_are_refused() {
    for term in [(1, 0), (1, 2), (1, i32::MIN), (i64::MIN, 1)] {
        let mut problem = Problem::default();
        (problem.variables, problem.objective) = (1, vec![term]);
        assert!(problem.validate().is_err());
    }
}
