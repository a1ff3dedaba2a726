//! Tests: independent scan patterns, and sequences applied cycle by cycle.

use crate::{Artifact, Netlist, Vectors};
use serde::{Deserialize, Serialize};

/// How a pattern makes lines switch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Launch {
    /// It does not: one clock cycle, for stuck-at faults.
    #[default]
    None,
    /// Two cycles, the second starting from the state that the first captures.
    Capture,
    /// Two cycles, the second starting from the loaded state shifted by one place.
    Shift,
}

impl Launch {
    /// The names of a stimulus's columns: the primary inputs and the scanned flip-flops; for a
    /// transition pattern, the inputs again for the second cycle; and for launch on shift, the
    /// value that the first flip-flop of each chain takes in the last shift.
    pub fn columns(self, netlist: &Netlist) -> Vec<String> {
        let mut names: Vec<String> =
            netlist.controlled().map(|net| netlist[net].name.clone()).collect();
        if self != Launch::None {
            names.extend(netlist.inputs.iter().map(|&net| format!("{}@2", netlist[net].name)));
        }
        if self == Launch::Shift {
            let orders = netlist.shift_orders();
            names.extend(orders.iter().map(|cells| format!("{}@2", netlist[cells[0].flop].name)));
        }
        names
    }
}

/// Scan patterns for the design's netlist.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Patterns {
    /// What the patterns test, and so which columns they have.
    #[serde(default)]
    pub launch: Launch,
    /// A row a pattern, with the columns of [`Launch::columns`].
    pub stimuli: Vectors,
    /// The expected responses in the last cycle, with the columns of [`Netlist::observed`].
    #[serde(default)]
    pub responses: Option<Vectors>,
}

impl Artifact for Patterns {
    const KIND: &'static str = "patterns";
    const DERIVED_FROM: &'static [&'static str] = &["netlist"];
}

impl Patterns {
    /// Patterns whose responses are yet to be simulated.
    pub fn new(launch: Launch, stimuli: Vectors) -> Self {
        Patterns { launch, stimuli, responses: None }
    }

    /// Checks that the patterns fit `netlist`.
    pub fn validate(&self, netlist: &Netlist) -> Result<(), String> {
        let (width, wanted) = (self.stimuli.width(), self.launch.columns(netlist).len());
        if width != wanted {
            return Err(format!("the patterns have {width} columns; the netlist needs {wanted}"));
        }
        check_responses(self.responses.as_ref(), self.stimuli.len(), netlist.observed().count())
    }
}

fn check_responses(responses: Option<&Vectors>, rows: usize, width: usize) -> Result<(), String> {
    match responses {
        Some(given) if (given.len(), given.width()) != (rows, width) => Err(format!(
            "there are {} responses of {} columns, not {rows} of {width}",
            given.len(),
            given.width()
        )),
        _ => Ok(()),
    }
}

/// A test applied one clock cycle after another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Sequence {
    /// The names of the stimulus columns: inputs, then any scanned flip-flops.
    pub inputs: Vec<String>,
    /// The names of the response columns.
    pub outputs: Vec<String>,
    /// A row a clock cycle.
    pub stimuli: Vectors,
    /// What the outputs show in each cycle, before its clock edge.
    pub responses: Option<Vectors>,
    /// Whether the first cycle starts from an unknown state instead of the reset state.
    pub unknown_start: bool,
    /// The cycles before which the circuit is reset again, in rising order.
    pub resets: Vec<usize>,
}

impl Artifact for Sequence {
    const KIND: &'static str = "sequence";
    const DERIVED_FROM: &'static [&'static str] = &["netlist", "fsm"];
}

impl Sequence {
    /// A sequence from reset, without responses or further resets.
    pub fn new(inputs: Vec<String>, outputs: Vec<String>, stimuli: Vectors) -> Self {
        Sequence { inputs, outputs, stimuli, ..Sequence::default() }
    }

    /// Checks that the names, rows and resets agree with one another.
    pub fn validate(&self) -> Result<(), String> {
        self.inputs.iter().chain(&self.outputs).try_for_each(|name| Netlist::check_name(name))?;
        if self.stimuli.width() != self.inputs.len() {
            return Err("the sequence does not have one column for each input".into());
        }
        let rising = self.resets.is_sorted_by(|a, b| a < b);
        if !rising || self.resets.last().is_some_and(|&last| last >= self.stimuli.len()) {
            return Err("the sequence's resets must be rising cycle numbers within it".into());
        }
        check_responses(self.responses.as_ref(), self.stimuli.len(), self.outputs.len())
    }
}
