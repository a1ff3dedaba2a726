//! Grades a sequence or a pattern set for stuck-at, bridging, transition and path-delay faults,
//! and measures its fault sensitisation coverage. `docs/fault-grading.md` defines each model.

mod bridges;
mod paths;
pub(super) mod sensitisation;
mod sequential;
#[cfg(test)]
mod tests;

pub use paths::PathGrade;

use super::cycles::{self, Block, Run};
use super::effects::{Effects, Observability};
use super::gates::{Gates, Site, Word};
use crate::{Collapse, Control, FaultList, Result};
use kensa_model::{Fault, Netlist, Patterns, Rng, Sequence};
use rayon::prelude::*;

/// How many of some faults are detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Grade {
    /// The faults that were simulated.
    pub faults: usize,
    /// Those detected.
    pub detected: usize,
    /// Whether they are a random sample of the model's faults.
    pub sampled: bool,
}

/// A fault that changes values on lines.
#[derive(Clone, Copy, Debug)]
enum Defect {
    /// The site keeps this value.
    Stuck(Site, bool),
    /// The site takes a cycle longer to leave this value.
    Slow(Site, bool),
    /// Both nodes take this value when either is driven to it.
    Bridge(usize, usize, bool),
}

/// A test, simulated without faults and ready to be graded.
pub struct Grader<'a> {
    netlist: &'a Netlist,
    gates: Gates,
    run: Run,
    control: &'a Control,
}

/// Blocks that are simulated side by side before detected faults are dropped.
const BATCH: usize = 8;

impl<'a> Grader<'a> {
    /// Roughly the most memory that grading `cycles` cycles takes, in bytes.
    pub fn memory(netlist: &Netlist, cycles: usize) -> u64 {
        let pins: usize = netlist.nets.iter().map(|net| net.fanin.len() + 1).sum();
        (cycles as u64).div_ceil(64).saturating_mul(16 * (pins + netlist.outputs.len() + 64) as u64)
    }

    /// Prepares to grade patterns that are valid for `netlist`.
    pub fn of_patterns(
        netlist: &'a Netlist,
        patterns: &Patterns,
        control: &'a Control,
    ) -> Result<Self> {
        let gates = Gates::new(netlist)?;
        let blocks = cycles::of_patterns(netlist, &gates, patterns);
        let run = Run { blocks, restarts: Vec::new(), driven: Vec::new(), hidden_state: false };
        Ok(Grader { netlist, gates, run, control })
    }

    /// Prepares to grade a valid sequence. With `read_state`, the tester is taken to read every
    /// flip-flop after every cycle.
    pub fn of_sequence(
        netlist: &'a Netlist,
        sequence: &Sequence,
        read_state: bool,
        control: &'a Control,
    ) -> Result<Self> {
        let gates = Gates::new(netlist)?;
        let run = Run::new(netlist, &gates, sequence, read_state, control)?;
        Ok(Grader { netlist, gates, run, control })
    }

    /// Whether faults must be followed from cycle to cycle, which is much slower.
    pub fn has_hidden_state(&self) -> bool {
        self.run.hidden_state
    }

    fn faults(&self, collapse: Collapse) -> Result<Vec<(Site, bool)>> {
        let list = FaultList::new(self.netlist, collapse)?;
        Ok(list.faults().iter().map(|fault| (self.gates.site(fault.line), fault.stuck)).collect())
    }

    /// Collapsed stuck-at faults.
    pub fn stuck_at(&self) -> Result<Grade> {
        let faults = self.faults(Collapse::Gates)?.into_iter();
        self.grade(faults.map(|(site, value)| Defect::Stuck(site, value)).collect(), false)
    }

    /// For each of these stuck-at faults of the netlist, the first pattern or cycle that detects it.
    pub fn first_detections(&self, faults: &[Fault]) -> Result<Vec<Option<u32>>> {
        let stuck = |fault: &Fault| Defect::Stuck(self.gates.site(fault.line), fault.stuck);
        self.first_of(&Vec::from_iter(faults.iter().map(stuck)))
    }

    /// Slow-to-rise and slow-to-fall faults, collapsed across buffers and inverters.
    pub fn transition(&self) -> Result<Grade> {
        let faults = self.faults(Collapse::Buffers)?.into_iter();
        self.grade(faults.map(|(site, value)| Defect::Slow(site, value)).collect(), false)
    }

    /// Wired-AND and wired-OR bridges without feedback, on at most `pairs` pairs of nets.
    pub fn bridging(&self, pairs: usize, rng: &mut Rng) -> Result<Grade> {
        let (pairs, sampled) = bridges::pairs(self.netlist, &self.gates, pairs, rng, self.control)?;
        let both = |(a, b)| [false, true].map(|wins| Defect::Bridge(a, b, wins));
        self.grade(pairs.into_iter().flat_map(both).collect(), sampled)
    }

    /// Path-delay faults: counted exactly if that takes at most `budget` words of memory, and
    /// otherwise on `samples` random ones.
    pub fn path_delay(&self, budget: usize, samples: usize, rng: &mut Rng) -> Result<PathGrade> {
        paths::grade(&self.gates, &self.run.blocks, (budget, samples), rng, self.control)
    }

    /// The fault sensitisation coverage, in percent.
    pub fn sensitisation(&self) -> Result<f64> {
        let faults = self.faults(Collapse::Gates)?;
        sensitisation::coverage(&self.gates, &self.run.blocks, &faults, self.control)
    }

    fn grade(&self, defects: Vec<Defect>, sampled: bool) -> Result<Grade> {
        let detected = self.first_of(&defects)?.iter().flatten().count();
        Ok(Grade { faults: defects.len(), detected, sampled })
    }

    fn first_of(&self, defects: &[Defect]) -> Result<Vec<Option<u32>>> {
        let gates = &self.gates;
        if self.run.hidden_state {
            return sequential::first_detections(gates, &self.run, defects, self.control);
        }
        let (mut first, mut left) = (vec![None; defects.len()], Vec::from_iter(0..defects.len()));
        for (done, batch) in self.run.blocks.chunks(BATCH).enumerate() {
            self.control.step("grading", done * BATCH, self.run.blocks.len())?;
            let frames: Vec<Frame> =
                batch.par_iter().map(|block| Frame::new(gates, block)).collect();
            left.retain(|&at| {
                first[at] = (done * BATCH..).zip(&frames).find_map(|(block, frame)| {
                    let cycles = frame.detects(gates, defects[at]);
                    (cycles != 0).then(|| block as u32 * u64::BITS + cycles.trailing_zeros())
                });
                first[at].is_none()
            });
            if left.is_empty() {
                break;
            }
        }
        Ok(first)
    }
}

/// All that decides which faults a block detects.
struct Frame {
    before: Vec<Word>,
    now: Vec<Word>,
    observability: Observability,
}

impl Frame {
    fn new(gates: &Gates, block: &Block) -> Self {
        let now = gates.settle(&block.now);
        let observability = Effects::new(gates).observability(&now, &block.seen);
        Frame { before: gates.settle(&block.before), now, observability }
    }

    fn detects(&self, gates: &Gates, defect: Defect) -> u64 {
        let stuck = |site, value| self.observability.detects(gates, &self.now, site, value);
        match defect {
            Defect::Stuck(site, value) => stuck(site, value),
            Defect::Slow(site, value) => {
                stuck(site, value) & self.before[gates.ends(site).0].is(value)
            }
            // Only the net that loses changes, and without feedback the other stays as it was.
            Defect::Bridge(a, b, wins) => {
                stuck(Site::Node(a), wins) & self.now[b].is(wins)
                    | stuck(Site::Node(b), wins) & self.now[a].is(wins)
            }
        }
    }
}
