//! The netlist compiled for patterns with slow cycles, and what those detect.

use super::scan::{Setup, blanked};
use kensa_core::{Result, Session};
use kensa_engine::{Circuit, Simulator, View};
use kensa_model::{Launch, Logic, LongPatterns, NetId, Netlist, Patterns, Vectors};

/// The input or flip-flop of each stimulus column.
pub fn column_nets(netlist: &Netlist, [before, after]: [usize; 2]) -> Vec<NetId> {
    let again = std::iter::repeat_n(&netlist.inputs, 1 + before + after).flatten();
    netlist.controlled().chain(again.copied()).collect()
}

/// Says that a pass leaves out the patterns with slow cycles, if there are any.
pub fn note_longer(patterns: &Patterns, session: &Session) {
    let (used, all) = (patterns.stimuli.len(), patterns.count());
    if used < all {
        session.note(&format!("using {used} of the {all} patterns; the others have slow cycles"));
    }
}

fn compile(netlist: &Netlist, slow_cycles: [usize; 2], masks: bool) -> Result<Circuit> {
    let mut view = View::of(Launch::Capture);
    (view.slow_cycles, view.masks) = (slow_cycles, masks);
    Ok(Circuit::new(netlist, &view)?)
}

/// What the netlist gives in the last cycle.
pub fn respond(
    netlist: &Netlist,
    slow_cycles: [usize; 2],
    stimuli: &Vectors,
    session: &Session,
) -> Result<Vectors> {
    let circuit = compile(netlist, slow_cycles, false)?;
    Ok(Simulator::new(&circuit, &session.control.quiet()).respond(stimuli)?)
}

impl Setup {
    /// Stimuli as they are applied, with their simulated responses.
    pub fn long_patterns(
        &self,
        slow_cycles: [usize; 2],
        stimuli: Vectors,
        session: &Session,
    ) -> Result<LongPatterns> {
        let nets = column_nets(&self.netlist, slow_cycles);
        let is_undriven = |&column: &usize| self.limits.undriven.contains(&nets[column]);
        let stimuli = blanked(stimuli, &Vec::from_iter((0..nets.len()).filter(is_undriven)));
        let responses = respond(&self.netlist, slow_cycles, &stimuli, session)?;
        Ok(LongPatterns::new(slow_cycles, stimuli, blanked(responses, &self.limits.masked)))
    }

    /// For each of `classes`, the first pattern that detects it at a value which it expects rightly.
    pub fn first_long_detections(
        &self,
        long: &LongPatterns,
        classes: &[usize],
        session: &Session,
    ) -> Result<Vec<Option<u32>>> {
        let simulated = respond(&self.netlist, long.slow_cycles, &long.stimuli, session)?;
        let circuit = compile(&self.netlist, long.slow_cycles, true)?;
        let mask = |(given, simulated): (Logic, Logic)| {
            if given == simulated && given != Logic::X { Logic::Zero } else { Logic::X }
        };
        let masks = |row| long.responses.row(row).zip(simulated.row(row)).map(mask);
        let rows = (0..simulated.len()).map(|row| long.stimuli.row(row).chain(masks(row)));
        let stimuli = Vectors::from_rows(circuit.width(), rows);
        let target = |&class: &usize| circuit.target(&self.netlist, self.list.faults()[class]);
        let targets = Vec::from_iter(classes.iter().map(target));
        Ok(Simulator::new(&circuit, &session.control.quiet())
            .first_detections(&targets, &stimuli)?)
    }

    /// Gives the classes that have no `first` pattern the first of the longer ones that detects them.
    /// Conditional faults get no credit from those.
    pub fn grade_longer(
        &self,
        patterns: &Patterns,
        first: &mut [Option<u32>],
        session: &Session,
    ) -> Result<()> {
        let mut start = patterns.stimuli.len() as u32;
        for long in patterns.longer.iter().filter(|_| self.conditional.is_none()) {
            let open = Vec::from_iter((0..first.len()).filter(|&class| first[class].is_none()));
            for (row, &class) in self.first_long_detections(long, &open, session)?.iter().zip(&open)
            {
                first[class] = row.map(|row| start + row);
            }
            start += long.stimuli.len() as u32;
        }
        Ok(())
    }
}
