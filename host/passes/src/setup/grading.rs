//! Simulates a set-up's faults under patterns, as far as a tester compares those.

use super::access::compactor;
use super::scan::Setup;
use kensa_core::{Result, Session};
use kensa_engine::{Simulator, View};
use kensa_model::{Logic, Patterns, Vectors};

impl Setup {
    /// The stimuli to grade `patterns` with. Where those leave out or get wrong a response that the
    /// netlist gives, this goes over to a view in which no fault shows there.
    ///
    /// With a test access, that view has a further response column for each compared bit. An encoded
    /// pattern shows faults there instead of on its flip-flops.
    pub fn mask(&mut self, patterns: &Patterns, simulated: &Vectors) -> Result<Vectors> {
        let (stimuli, encoded) = (&patterns.stimuli, patterns.encoded.as_ref());
        let given = patterns.responses.as_ref().filter(|&given| given != simulated);
        if given.is_none() && encoded.is_none() {
            return Ok(stimuli.clone());
        }
        let places =
            encoded.map_or(Ok(Vec::new()), |encoded| encoded.access.places(&self.netlist))?;
        let mut view = View::of(patterns.launch);
        (view.masks, view.compactor) =
            (true, encoded.map(|encoded| compactor(&encoded.access, &places)));
        self.recompile(&view)?;
        let (outputs, observed) = (self.netlist.outputs.len(), self.netlist.observed().count());
        let mask = |(given, simulated): (Logic, Logic)| {
            if given == simulated && given != Logic::X { Logic::Zero } else { Logic::X }
        };
        let rows = (0..stimuli.len()).map(|row| {
            let mut masks = match given {
                Some(given) => Vec::from_iter(given.row(row).zip(simulated.row(row)).map(mask)),
                None => vec![Logic::Zero; observed],
            };
            let mut gates = Vec::new();
            match encoded {
                Some(encoded) if row < encoded.bits.len() => {
                    let signals = encoded.signals(row);
                    gates.extend(
                        encoded.access.gates.iter().map(|gate| Logic::from(gate.value(&signals))),
                    );
                    let compared = encoded.expected(row, |cell| masks[outputs + places[cell]]);
                    masks[outputs..].fill(Logic::X);
                    masks.extend(compared);
                }
                Some(encoded) => {
                    gates.resize(encoded.access.gates.len(), Logic::Zero);
                    masks.resize(observed + encoded.access.compared.len(), Logic::X);
                }
                None => {}
            }
            stimuli.row(row).chain(gates).chain(masks)
        });
        Ok(Vectors::from_rows(self.circuit.width(), rows))
    }

    /// As [`Setup::mask`], for a set-up in the plain view that has not simulated the patterns yet.
    pub fn mask_given(&mut self, patterns: &Patterns, session: &Session) -> Result<Vectors> {
        let simulated = match patterns.responses {
            Some(_) => {
                Simulator::new(&self.circuit, &session.control).respond(&patterns.stimuli)?
            }
            None => Vectors::default(),
        };
        self.mask(patterns, &simulated)
    }

    /// The first of `stimuli` to detect each fault. The faults take turns, to bound the memory.
    pub fn first_detections(
        &self,
        stimuli: &Vectors,
        session: &Session,
    ) -> Result<Vec<Option<u32>>> {
        const FAULTS_AT_ONCE: usize = 1 << 20;
        let simulator = Simulator::new(&self.circuit, &session.control);
        let mut first = Vec::with_capacity(self.targets.len());
        for targets in self.targets.chunks(FAULTS_AT_ONCE) {
            first.extend(simulator.first_detections(targets, stimuli)?);
        }
        Ok(first)
    }
}
