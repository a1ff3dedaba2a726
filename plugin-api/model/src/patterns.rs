//! Tests: independent scan patterns, and sequences applied cycle by cycle.

use crate::access::Encoded;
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
    /// The tester bits of those that go through a test access.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub encoded: Option<Encoded>,
    /// Further patterns of more than two cycles, which are applied and numbered after these.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub longer: Vec<LongPatterns>,
}

/// Transition patterns, launched on capture, with slow cycles around the two at speed. Those before
/// set unscanned flip-flops, and those after read them. No delay shows in a slow cycle.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LongPatterns {
    /// The slow cycles before the launch, and after the capture.
    pub slow_cycles: [usize; 2],
    /// The columns of [`Launch::Capture`], and then the inputs again for each further cycle.
    pub stimuli: Vectors,
    /// The expected responses in the last cycle, with the columns of [`Netlist::observed`].
    pub responses: Vectors,
}

impl LongPatterns {
    /// The most slow cycles on either side.
    pub const MOST_SLOW_CYCLES: usize = 16;

    /// Patterns with so many slow cycles before and after.
    pub fn new(slow_cycles: [usize; 2], stimuli: Vectors, responses: Vectors) -> Self {
        LongPatterns { slow_cycles, stimuli, responses }
    }

    /// The names of a stimulus's columns.
    pub fn columns([before, after]: [usize; 2], netlist: &Netlist) -> Vec<String> {
        let further = (3..3 + before + after).flat_map(|cycle| {
            netlist.inputs.iter().map(move |&net| format!("{}@{cycle}", netlist[net].name))
        });
        Launch::Capture.columns(netlist).into_iter().chain(further).collect()
    }

    fn validate(&self, netlist: &Netlist) -> Result<(), String> {
        let most = Self::MOST_SLOW_CYCLES;
        if self.slow_cycles.iter().any(|&cycles| cycles > most) {
            return Err(format!("a pattern has more than the limit of {most} slow cycles"));
        }
        check_width(&self.stimuli, Self::columns(self.slow_cycles, netlist).len())?;
        check_responses(Some(&self.responses), self.stimuli.len(), netlist.observed().count())
    }
}

impl Artifact for Patterns {
    const KIND: &'static str = "patterns";
    const DERIVED_FROM: &'static [&'static str] = &["netlist"];
}

impl Patterns {
    /// Patterns whose responses are yet to be simulated.
    pub fn new(launch: Launch, stimuli: Vectors) -> Self {
        Patterns { launch, stimuli, responses: None, encoded: None, longer: Vec::new() }
    }

    /// How many patterns there are, the longer ones too.
    pub fn count(&self) -> usize {
        self.stimuli.len() + self.longer.iter().map(|long| long.stimuli.len()).sum::<usize>()
    }

    /// Checks that the patterns fit `netlist`.
    pub fn validate(&self, netlist: &Netlist) -> Result<(), String> {
        check_width(&self.stimuli, self.launch.columns(netlist).len())?;
        if !self.longer.is_empty() && self.launch != Launch::Capture {
            return Err("only patterns that launch on capture can have slow cycles".into());
        }
        self.longer.iter().try_for_each(|long| long.validate(netlist))?;
        if let Some(encoded) = &self.encoded {
            encoded.validate(netlist, self.launch, &self.stimuli)?;
        }
        check_responses(self.responses.as_ref(), self.stimuli.len(), netlist.observed().count())
    }
}

fn check_width(stimuli: &Vectors, wanted: usize) -> Result<(), String> {
    match stimuli.width() {
        width if width == wanted => Ok(()),
        width => Err(format!("the patterns have {width} columns; the netlist needs {wanted}")),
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
