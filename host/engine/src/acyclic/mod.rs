//! Complete test generation for a circuit whose unscanned flip-flops form no cycle.
//!
//! The kernel is unrolled to a combinational time-expansion model, in which a line may have
//! several copies. A first round targets one copy of each fault. What the resulting sequence
//! misses is then targeted on all copies at once, which gives a test or a proof.

mod expansion;
mod injection;
mod overlap;
#[cfg(test)]
mod tests;

pub use expansion::Expansion;

use crate::atpg::{self, Fill, Options};
use crate::sequential::{self, Machine, Start};
use crate::{Circuit, Control, Result, Status, View};
use kensa_model::{Fault, Netlist, Rng, Sequence};
use overlap::Timeline;

/// A test, and what it does for each fault.
#[non_exhaustive]
pub struct KernelTest {
    /// A row a clock cycle, from an unknown state, with the scanned flip-flops as columns.
    pub sequence: Sequence,
    /// Detection is by sequential simulation. [`Status::Undetected`] marks a fault that opens a
    /// path which the held pins close, and so lies outside the model.
    pub status: Vec<Status>,
    /// The patterns of the model that the sequence is made of.
    pub patterns: usize,
}

struct Generator<'a> {
    expansion: &'a Expansion<'a>,
    faults: &'a [Fault],
    machine: Machine,
    timeline: Timeline,
    rng: Rng,
    control: &'a Control,
    test: KernelTest,
}

/// Generates a test for `faults`, which are those of the netlist that was expanded.
pub fn generate(
    expansion: &Expansion<'_>,
    faults: &[Fault],
    options: &Options,
    control: &Control,
) -> Result<KernelTest> {
    let netlist = expansion.netlist;
    let status = vec![Status::Aborted; faults.len()];
    let mut generator = Generator {
        expansion,
        faults,
        machine: Machine::new(netlist, Start::Unknown)?,
        timeline: Timeline::new(netlist),
        rng: Rng::new(options.seed),
        control,
        test: KernelTest { sequence: Sequence::default(), status, patterns: 0 },
    };
    let mut options = options.clone();
    (options.fill, options.detections, options.held) = (Fill::None, 1, expansion.held_columns());
    generator.target_one_copy(&options)?;
    generator.target_every_copy(&options)?;
    let Generator { mut test, machine, .. } = generator;
    for (status, &fault) in test.status.iter_mut().zip(faults) {
        if *status != Status::Detected && expansion.opens_held_path(fault) {
            *status = Status::Undetected;
        }
    }
    test.sequence.inputs = netlist.controlled().map(|net| netlist[net].name.clone()).collect();
    test.sequence.outputs = netlist.observed_names().map(String::from).collect();
    test.sequence.unknown_start = true;
    test.sequence.responses = Some(sequential::respond(&machine, &test.sequence, control)?);
    Ok(test)
}

impl Generator<'_> {
    fn open(&self) -> Vec<usize> {
        (0..self.faults.len()).filter(|&at| self.test.status[at] == Status::Aborted).collect()
    }

    fn target_one_copy(&mut self, options: &Options) -> Result<()> {
        let (mut stand_ins, mut is_exact) = (Vec::new(), Vec::new());
        for (at, fault) in self.faults.iter().enumerate() {
            let copies = self.expansion.copies(fault.line);
            match copies.last() {
                None => self.test.status[at] = Status::Untestable,
                Some(&line) => {
                    stand_ins.push((at, Fault { line, stuck: fault.stuck }));
                    is_exact.push(copies.len() == 1);
                }
            }
        }
        self.round(&self.expansion.model, &stand_ins, &is_exact, options)
    }

    fn target_every_copy(&mut self, options: &Options) -> Result<()> {
        let mut open = self.open();
        open.retain(|&at| self.expansion.copies(self.faults[at].line).len() > 1);
        if open.is_empty() {
            return Ok(());
        }
        let faults: Vec<Fault> = open.iter().map(|&at| self.faults[at]).collect();
        let (model, stand_ins) = injection::inject(self.expansion, &faults);
        let mut options = options.clone();
        options.held.push((model.inputs.len() - 1, false));
        let stand_ins: Vec<_> = open.into_iter().zip(stand_ins).collect();
        self.round(&model, &stand_ins, &vec![true; stand_ins.len()], &options)
    }

    /// Tests the stand-ins of some faults in `model`, and extends the sequence.
    fn round(
        &mut self,
        model: &Netlist,
        stand_ins: &[(usize, Fault)],
        is_exact: &[bool],
        options: &Options,
    ) -> Result<()> {
        let circuit = Circuit::new(model, &View::default())?;
        let targets = Vec::from_iter(stand_ins.iter().map(|it| circuit.target(model, it.1)));
        let set = atpg::generate(&circuit, &targets, options, self.control)?;
        for ((stand_in, status), &is_exact) in stand_ins.iter().zip(set.status).zip(is_exact) {
            if is_exact && status == Status::Untestable {
                self.test.status[stand_in.0] = Status::Untestable;
            }
        }
        for pattern in 0..set.stimuli.len() {
            self.control.check()?;
            self.timeline.place(self.expansion, set.stimuli.row(pattern));
        }
        self.test.patterns += set.stimuli.len();
        self.simulate()
    }

    /// Fills the timeline, and keeps it as far as its last new detection.
    fn simulate(&mut self) -> Result<()> {
        let (netlist, needed) = (self.expansion.netlist, self.test.sequence.stimuli.len());
        let is_hopeful = |&at: &usize| match self.test.status[at] {
            Status::Untestable => self.expansion.opens_held_path(self.faults[at]),
            status => status == Status::Aborted,
        };
        let open: Vec<usize> = (0..self.faults.len()).filter(is_hopeful).collect();
        let faults: Vec<Fault> = open.iter().map(|&at| self.faults[at]).collect();
        let sequence = &mut self.test.sequence;
        sequence.stimuli = self.timeline.fill(&mut self.rng);
        let first =
            sequential::first_detections(&self.machine, netlist, &faults, sequence, self.control)?;
        let length =
            first.iter().flatten().map(|&cycle| cycle as usize + 1).fold(needed, usize::max);
        for (at, _) in open.into_iter().zip(first).filter(|it| it.1.is_some()) {
            self.test.status[at] = Status::Detected;
        }
        sequence.stimuli = sequence.stimuli.select_rows(0..length);
        self.timeline.truncate(length);
        Ok(())
    }
}
