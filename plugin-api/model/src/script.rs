//! Procedures on a chip's pins, and a test that is nothing but calls of them.

use crate::protocol::Step;
use crate::{Artifact, Logic, Netlist};
use serde::{Deserialize, Serialize};

/// Equal cycles of a procedure, in which some pins carry data.
///
/// The data of a procedure is numbered in the order of time, and within a cycle as its pins are listed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stage {
    /// How many cycles, and what the inputs without data do.
    pub step: Step,
    /// Whether every clock pulses, to shift.
    #[serde(default)]
    pub shifts: bool,
    /// The inputs that take a bit in each cycle.
    #[serde(default)]
    pub drives: Vec<String>,
    /// The outputs that are compared in each cycle, before its pulse.
    #[serde(default)]
    pub compares: Vec<String>,
}

impl From<Step> for Stage {
    fn from(step: Step) -> Self {
        Stage { step, shifts: false, drives: Vec::new(), compares: Vec::new() }
    }
}

impl Stage {
    /// How many bits these stages drive, and how many they compare.
    pub fn count_bits(stages: &[Stage]) -> [u64; 2] {
        stages.iter().fold([0; 2], |[driven, compared], stage| {
            let bits = |pins: &[String]| u64::from(stage.step.repeats) * pins.len() as u64;
            [
                driven.saturating_add(bits(&stage.drives)),
                compared.saturating_add(bits(&stage.compares)),
            ]
        })
    }

    /// Checks that it has a cycle, and gives no pin two things to do.
    pub fn validate(&self) -> Result<(), String> {
        if self.step.repeats == 0 {
            return Err("a stage must have a cycle".into());
        }
        let acting = self.step.actions.iter().map(|(pin, _)| pin);
        let mut pins = Vec::from_iter(acting.chain(&self.drives).chain(&self.compares));
        pins.iter().try_for_each(|pin| Netlist::check_name(pin))?;
        pins.sort_unstable();
        match pins.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(format!("a stage names `{}` twice", pair[0])),
            None => Ok(()),
        }
    }
}

/// One use of a procedure.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Call {
    /// The index of the procedure.
    pub procedure: usize,
    /// `0`, `1` or `X` for each bit that it drives.
    pub driven: String,
    /// `0` or `1` for each bit that it compares, or `X` to let that one pass.
    pub expected: String,
    /// The pattern that it checks, if the test has such.
    pub pattern: Option<u32>,
}

/// A test that a pass spells out, such as one that starts a self-test and reads its result. It
/// follows the protocol's set-up cycles, and has its timing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Script {
    /// What it tests, in words.
    pub title: String,
    /// The name and the stages of each procedure. Each starts with the inputs as they rest in a shift.
    pub procedures: Vec<(String, Vec<Stage>)>,
    /// What is applied, in order.
    pub calls: Vec<Call>,
}

impl Artifact for Script {
    const KIND: &'static str = "test-script";
    const DERIVED_FROM: &'static [&'static str] = &["netlist"];
}

impl Script {
    /// A script without procedures or calls.
    pub fn new(title: &str) -> Self {
        Script { title: title.into(), ..Script::default() }
    }

    /// Adds a procedure, and returns its index.
    pub fn define(&mut self, name: &str, stages: Vec<Stage>) -> usize {
        self.procedures.push((name.into(), stages));
        self.procedures.len() - 1
    }

    /// Adds a call that belongs to no pattern.
    pub fn call(&mut self, procedure: usize, driven: &str, expected: &str) {
        let (driven, expected) = (driven.into(), expected.into());
        self.calls.push(Call { procedure, driven, expected, pattern: None });
    }

    /// Checks the stages, and that each call has the data of its procedure.
    pub fn validate(&self) -> Result<(), String> {
        if self.title.contains(char::is_control) {
            return Err("the title must be one line of text".into());
        }
        for (name, stages) in &self.procedures {
            Netlist::check_name(name)?;
            if stages.is_empty() {
                return Err(format!("the procedure `{name}` has no stage"));
            }
            stages.iter().try_for_each(Stage::validate)?;
        }
        let sizes = Vec::from_iter(self.procedures.iter().map(|own| Stage::count_bits(&own.1)));
        for (at, call) in self.calls.iter().enumerate() {
            let data = [&call.driven, &call.expected];
            let is_logic = |text: &&String| text.chars().all(|own| Logic::from_char(own).is_some());
            if sizes.get(call.procedure) != Some(&data.map(|text| text.len() as u64))
                || !data.iter().all(is_logic)
            {
                return Err(format!(
                    "call {at} needs a procedure, and 0, 1 or X for each of its bits"
                ));
            }
            if call.pattern.is_some_and(|pattern| pattern as usize >= self.calls.len()) {
                return Err(format!("call {at} checks a pattern past the number of calls"));
            }
        }
        Ok(())
    }
}
