//! Tells the faults that a test misses from those that no test could detect.

use super::credit::Grades;
use kensa_core::{Result, Session};
use kensa_engine::atpg::{self, Options};
use kensa_engine::{Circuit, Simulator, Status, Target, View};
use kensa_model::{Fault, Netlist, Rng, Vectors};

/// Enough random patterns to show the faults that only a held pin hid. Where that is all of them, as
/// on most scanned chips, no generator is set up.
const RANDOM_PATTERNS: usize = 128;

/// Some faults of a netlist in which a test may set and read every flip-flop.
pub struct AllAccess {
    circuit: Circuit,
    targets: Vec<Target>,
}

impl AllAccess {
    pub fn new(netlist: &Netlist, faults: &[Fault]) -> Result<Self> {
        let mut view = View::default();
        view.all_access = true;
        let circuit = Circuit::new(netlist, &view)?;
        Ok(AllAccess { targets: circuit.targets(netlist, faults), circuit })
    }

    /// The positions of the faults that have no test, whatever `options` hold.
    pub fn prove(&self, options: &Options, session: &Session) -> Result<Vec<usize>> {
        let (AllAccess { circuit, targets }, mut options) = (self, options.clone());
        options.held.clear();
        let random = Vectors::random(circuit.width(), RANDOM_PATTERNS, &mut Rng::new(options.seed));
        let first = Simulator::new(circuit, &session.control).first_detections(targets, &random)?;
        let mut missed = Vec::from_iter((0..targets.len()).filter(|&at| first[at].is_none()));
        if !missed.is_empty() {
            let targets = Vec::from_iter(missed.iter().map(|&at| targets[at]));
            let mut proved =
                atpg::prove_untestable(circuit, &targets, &options, &session.control)?.into_iter();
            missed.retain(|_| proved.next() == Some(true));
        }
        Ok(missed)
    }
}

/// Marks as redundant the undetected faults that have no test in `model` even with every flip-flop
/// scanned.
pub fn mark(grades: &mut Grades<'_>, model: &Netlist, session: &Session) -> Result<()> {
    let classes = 0..grades.status.len();
    let open = Vec::from_iter(classes.filter(|&class| grades.status[class] == Status::Undetected));
    let faults = Vec::from_iter(open.iter().map(|&class| grades.list.faults()[class]));
    let mut options = Options::default();
    options.sat = session.sat.clone();
    for at in AllAccess::new(model, &faults)?.prove(&options, session)? {
        grades.status[open[at]] = Status::Redundant;
    }
    Ok(())
}
