//! Kensa's circuit and test data, as plain types.
//!
//! The host and every plugin share this crate. It does no I/O and builds for WebAssembly.

pub mod access;
pub mod cells;
pub mod conditional;
pub mod datapath;
pub mod diagnosis;
pub mod fsm;
pub mod partial_scan;
pub mod protocol;
pub mod scan;
pub mod script;
pub mod symbolic;

mod boundary;
mod fault;
mod ids;
mod logic;
mod netlist;
mod pass;
mod patterns;
mod report;
mod rng;
mod texts;
mod vectors;

pub use fault::{Fault, FaultId, Line};
pub use logic::Logic;
pub use netlist::{
    Annotations, FaultSites, Flop, Gate, Net, NetId, Netlist, NetlistError, Output, Readers,
};
pub use pass::{
    Budget, FormatSpec, Manifest, Need, ParamError, ParamKind, ParamSpec, Params, PassSpec,
};
pub use patterns::{Launch, LongPatterns, Patterns, Sequence};
pub use report::{Report, Series, Table, percent};
pub use rng::Rng;
pub use serde_json::{Value, json};
pub use vectors::Vectors;

/// Data that a design holds at most one of, and that passes hand to one another.
pub trait Artifact: serde::Serialize + serde::de::DeserializeOwned + Send + Sync + 'static {
    /// The name that passes use in their `needs` and `makes`.
    const KIND: &'static str;
    /// The kinds whose replacement makes this artifact stale, and so drops it.
    const DERIVED_FROM: &'static [&'static str];
}

#[doc(hidden)]
pub use serde as __serde;
