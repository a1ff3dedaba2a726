//! SAT for the faults that sampling leaves with too few tests: it finds more, or proves that there
//! are none.

use super::pool::{Candidate, Pool};
use crate::fsm::clauses::{Clauses, signed};
use crate::sat::Backend;
use crate::{Error, Result};
use kensa_model::fsm::{Exit, InputCube, Inputs, StateId};

/// Tests found before they are simulated, and so before they can spare other faults a search.
const BATCH: usize = 64;

/// Gives each fault `detections` tests, or all that it has.
pub fn complete(
    pool: &mut Pool<'_>,
    exits: &[Vec<Exit>],
    live: Inputs,
    detections: usize,
    backend: &Backend,
) -> Result<()> {
    let rows: Vec<(StateId, Exit)> = (exits.iter().enumerate())
        .flat_map(|(from, exits)| exits.iter().map(move |&exit| (StateId::new(from), exit)))
        .collect();
    let mut found = Vec::new();
    for fault in 0..pool.faults.len() {
        pool.control.step("generating tests", fault, pool.faults.len())?;
        if pool.count(fault) < detections {
            found.extend(tests_for(fault, pool, &rows, live, detections, backend)?);
        }
        if found.len() >= BATCH {
            pool.add(std::mem::take(&mut found))?;
        }
    }
    pool.add(found)
}

fn tests_for(
    fault: usize,
    pool: &Pool<'_>,
    rows: &[(StateId, Exit)],
    live: Inputs,
    wanted: usize,
    backend: &Backend,
) -> Result<Vec<Candidate>> {
    let mut clauses = Clauses::new(pool.gates, backend, pool.control);
    let (site, stuck) = pool.faults[fault];
    clauses.require_detection(site, stuck);
    let taken: Vec<i32> = rows.iter().map(|_| clauses.formula.variable()).collect();
    for (&taken, (from, exit)) in taken.iter().zip(rows) {
        for literal in clauses.row(&pool.codes[from.index()], exit.inputs) {
            clauses.formula.clause(&[-taken, literal]);
        }
    }
    clauses.formula.clause(&taken);
    let mut tests = Vec::new();
    while tests.len() < wanted && clauses.formula.solve(&[], None).ok_or(Error::OutOfTime)? {
        let row = taken.iter().position(|&taken| clauses.formula.value(taken));
        let (from, exit) = rows[row.expect("a solution takes a row")];
        let inputs = Inputs(clauses.inputs().0 & live.0);
        tests.push(Candidate { from, inputs, to: exit.to });
        let same =
            clauses.row(&pool.codes[from.index()], InputCube { care: live.0, value: inputs.0 });
        clauses.formula.clause(&same.iter().map(|&same| signed(same, false)).collect::<Vec<_>>());
    }
    Ok(tests)
}
