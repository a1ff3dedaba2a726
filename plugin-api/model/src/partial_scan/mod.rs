//! What the methods that test with less than full scan share.
//!
//! [`StateGraph`] and [`feedback_vertices`] choose flip-flops to scan. [`Route`]s carry words
//! through a datapath, and [`Modified`] adds the hardware that their [`Action`]s need.

mod actions;
mod builder;
mod database;
mod feedback;
mod graph;
mod held;
mod modified;
mod random;
mod routes;

pub use actions::{Action, Datapath, GATE_AREA, MUX_AREA};
pub use builder::RtlBuilder;
pub use database::{BlockLibrary, DftDatabase, ScanChoice};
pub use feedback::{FeedbackSet, feedback_vertices};
pub use graph::StateGraph;
pub use held::HeldValues;
pub use modified::Modified;
pub use random::random_datapath;
pub use routes::Route;
