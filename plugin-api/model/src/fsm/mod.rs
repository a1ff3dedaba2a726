//! Finite state machines as tables of transitions.

use crate::{Artifact, Logic, index_type};
use serde::{Deserialize, Serialize};

index_type! {
    /// A state of a machine.
    StateId
}

/// One row of a state table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transition {
    /// The present state.
    pub from: StateId,
    /// The inputs under which the row applies; `X` matches either value.
    pub input: Vec<Logic>,
    /// The next state, where the row specifies one.
    pub to: Option<StateId>,
    /// The outputs; `X` is a don't-care.
    pub output: Vec<Logic>,
}

/// A Mealy machine, which need not specify every transition.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fsm {
    /// The machine's name.
    pub name: String,
    /// The input names.
    pub inputs: Vec<String>,
    /// The output names.
    pub outputs: Vec<String>,
    /// The state names, indexed by [`StateId`].
    pub states: Vec<String>,
    /// The state after reset.
    pub reset: StateId,
    /// The table.
    pub transitions: Vec<Transition>,
}

impl Artifact for Fsm {
    const KIND: &'static str = "fsm";
    const DERIVED_FROM: &'static [&'static str] = &["rtl"];
}
