//! A sequence under construction, and what it does for each fault. Only the simulator ever calls a
//! fault detected.

use super::machine::{Machine, Site};
use super::simulate::Simulator;
use crate::{Control, Result, Status};
use kensa_model::{Sequence, Vectors};

/// Where a fault first shows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Detection {
    pub run: usize,
    pub row: usize,
}

/// After an error the runs and the statuses still agree, but the simulator is of no more use.
pub(super) struct Draft<'a> {
    pub machine: &'a Machine,
    pub sites: &'a [Site],
    /// The open faults, at the end of the sequence.
    pub simulator: Simulator<'a>,
    pub status: Vec<Status>,
    /// The stretches between resets.
    pub runs: Vec<Vectors>,
    /// The tests that were appended since this was last emptied.
    pub recent: Vec<Vectors>,
    detections: Vec<Option<Detection>>,
    detected: usize,
}

impl<'a> Draft<'a> {
    /// No vectors yet; the faults that `status` calls aborted are open.
    pub fn new(machine: &'a Machine, sites: &'a [Site], status: Vec<Status>) -> Self {
        let open = (0..sites.len()).filter(|&fault| status[fault] == Status::Aborted);
        let (simulator, detections) =
            (Simulator::new(machine, sites, open), vec![None; sites.len()]);
        let (runs, recent) = (Vec::new(), Vec::new());
        Draft { machine, sites, simulator, status, runs, recent, detections, detected: 0 }
    }

    /// An empty draft with the same proofs.
    pub fn again(&self) -> Self {
        let undone = |&status| if status == Status::Detected { Status::Aborted } else { status };
        Draft::new(self.machine, self.sites, self.status.iter().map(undone).collect())
    }

    pub fn is_open(&self, fault: usize) -> bool {
        self.status[fault] == Status::Aborted
    }

    pub fn open(&self) -> Vec<usize> {
        (0..self.status.len()).filter(|&fault| self.is_open(fault)).collect()
    }

    pub fn detected(&self) -> usize {
        self.detected
    }

    pub fn detections(&self) -> impl Iterator<Item = (usize, Detection)> {
        self.detections.iter().enumerate().filter_map(|(fault, &first)| Some((fault, first?)))
    }

    /// The length on a tester, where a reset takes a cycle.
    pub fn cycles(&self) -> usize {
        self.runs.iter().map(|run| run.len() + usize::from(self.machine.has_reset())).sum()
    }

    /// The text of a progress report.
    pub fn stage(&self, doing: &str) -> String {
        let share = 100.0 * self.detected as f64 / self.status.len().max(1) as f64;
        format!("{doing}, {share:.1}% detected")
    }

    /// Records that `faults` have no test.
    pub fn close(&mut self, faults: &[usize], status: Status) {
        faults.iter().for_each(|&fault| self.status[fault] = status);
        self.simulator.drop_faults(|fault| self.status[fault] != Status::Aborted);
    }

    /// Appends `test` as far as it detects something new, and says how many faults that is. Where
    /// the whole start is known a reset comes first, and the simulator is left at the start.
    pub fn offer(&mut self, test: &Vectors, control: &Control) -> Result<usize> {
        self.append(test, self.machine.starts_known() && self.machine.has_reset(), control)
    }

    /// The same for a test that was made for the start, and needs a reset if there is any.
    pub fn offer_afresh(&mut self, test: &Vectors, control: &Control) -> Result<usize> {
        self.append(test, self.machine.has_reset(), control)
    }

    fn append(&mut self, test: &Vectors, resets: bool, control: &Control) -> Result<usize> {
        let before = (!self.machine.starts_known()).then(|| self.simulator.clone());
        let simulate = |simulator: &mut Simulator<'_>, length: usize| {
            if resets && length > 0 {
                simulator.reset();
            }
            simulator.apply(test, 0..length, control)
        };
        let found = simulate(&mut self.simulator, test.len())?;
        let mut length = found.iter().map(|&(_, row)| row + 1).max().unwrap_or(0);
        match before {
            None => self.simulator.reset(),
            Some(_) if 4 * length > 3 * test.len() => length = test.len(),
            Some(mut before) => {
                before.work = self.simulator.work;
                simulate(&mut before, length)?;
                self.simulator = before;
            }
        }
        if length == 0 {
            return Ok(0);
        } else if resets || self.runs.is_empty() {
            self.runs.push(Vectors::new(self.machine.columns));
        }
        let run = self.runs.len() - 1;
        for &(fault, row) in &found {
            self.status[fault] = Status::Detected;
            self.detections[fault] = Some(Detection { run, row: self.runs[run].len() + row });
        }
        self.detected += found.len();
        (0..length).for_each(|row| self.runs[run].push(test.row(row)));
        self.recent.push(test.select_rows(0..length));
        Ok(found.len())
    }

    /// The stimuli and resets.
    pub fn sequence(&self) -> Sequence {
        let mut sequence = Sequence::default();
        sequence.stimuli = Vectors::new(self.machine.columns);
        for run in &self.runs {
            let cycles = sequence.stimuli.len();
            sequence.resets.extend((cycles > 0).then_some(cycles));
            (0..run.len()).for_each(|row| sequence.stimuli.push(run.row(row)));
        }
        sequence
    }
}
