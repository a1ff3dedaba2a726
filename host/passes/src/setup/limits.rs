//! Fits given patterns to a tester that cannot drive or compare some pins.

use super::long;
use super::scan::{blanked, column_nets, responses};
use crate::apply::program::protocol;
use kensa_core::{Design, Result, Session};
use kensa_model::{Logic, NetId, Netlist, Patterns, Vectors};
use kensa_program::TesterLimits;

fn undriven(
    stimuli: &Vectors,
    nets: impl Iterator<Item = NetId>,
    limits: &TesterLimits,
) -> Vectors {
    let columns = nets.enumerate().filter(|(_, net)| limits.undriven.contains(net));
    blanked(stimuli.clone(), &Vec::from_iter(columns.map(|(column, _)| column)))
}

/// `given` without the masked outputs, and without what `simulated` leaves unknown.
fn compared(given: &Vectors, simulated: Vectors, limits: &TesterLimits) -> Vectors {
    let known = blanked(simulated, &limits.masked);
    let keep = |(given, known)| if known == Logic::X { Logic::X } else { given };
    let rows = (0..given.len()).map(|row| given.row(row).zip(known.row(row)).map(keep));
    Vectors::from_rows(given.width(), rows)
}

/// The design's patterns as its protocol's tester applies them, if that changes them.
pub fn fitted(design: &Design, session: &Session) -> Result<Option<Patterns>> {
    let (netlist, Some(given)) = (design.get::<Netlist>()?, design.find::<Patterns>()) else {
        return Ok(None);
    };
    let limits = TesterLimits::new(&netlist, &protocol(design));
    if limits.is_empty() {
        return Ok(None);
    }
    let mut patterns = Patterns::clone(&given);
    patterns.stimuli = undriven(&given.stimuli, column_nets(&netlist, given.launch), &limits);
    patterns.responses = None;
    let simulated = responses(&netlist, &patterns, session)?;
    let expected = given.responses.clone().unwrap_or_else(|| simulated.clone());
    patterns.responses = Some(compared(&expected, simulated, &limits));
    for long in &mut patterns.longer {
        let nets = long::column_nets(&netlist, long.slow_cycles);
        long.stimuli = undriven(&long.stimuli, nets.into_iter(), &limits);
        let simulated = long::respond(&netlist, long.slow_cycles, &long.stimuli, session)?;
        long.responses = compared(&long.responses, simulated, &limits);
    }
    let is_changed = patterns != *given;
    if is_changed {
        session.note("the patterns no longer drive or compare the pins that the tester lacks");
    }
    Ok(is_changed.then_some(patterns))
}
