//! Tells the faults that a test misses from those that no test could detect.

use super::credit::Grades;
use kensa_core::{Result, Session};
use kensa_engine::{Circuit, Status, View, atpg};
use kensa_model::Netlist;

/// Marks as redundant the undetected faults that have no test in `model` even with every flip-flop
/// scanned.
pub fn mark(grades: &mut Grades<'_>, model: &Netlist, session: &Session) -> Result<()> {
    let classes = 0..grades.status.len();
    let open = Vec::from_iter(classes.filter(|&class| grades.status[class] == Status::Undetected));
    let (mut view, mut options) = (View::default(), atpg::Options::default());
    (view.all_access, options.sat) = (true, session.sat.clone());
    let (circuit, faults) = (Circuit::new(model, &view)?, grades.list.faults());
    let targets = Vec::from_iter(open.iter().map(|&class| circuit.target(model, faults[class])));
    let proved = atpg::prove_untestable(&circuit, &targets, &options, &session.control)?;
    for (class, _) in open.into_iter().zip(proved).filter(|&(_, is_redundant)| is_redundant) {
        grades.status[class] = Status::Redundant;
    }
    Ok(())
}
