//! From behaviour to register-transfer level.
//!
//! A [`Behaviour`] gets a [`Schedule`] within its [`Precedence`] graph, then a [`Binding`] that
//! solves two [`Sharing`] problems, and [`build_rtl`] turns the three into an [`Rtl`].

mod behaviour;
mod binding;
mod build;
mod cliques;
mod operator;
mod precedence;
mod rtl;
mod schedule;
mod sharing;
mod structure;

pub use behaviour::{
    Behaviour, Condition, Loop, Operand, Operation, OperationId, Port, Variable, VariableId,
    exclusive,
};
pub use binding::{Binding, RegisterId, UnitId};
pub use build::{Built, build_rtl};
pub use cliques::{CliqueSearch, Distances};
pub use operator::{Operator, extend, mask};
pub use precedence::{Frames, Precedence};
pub use rtl::{Element, ElementId, Kind, Rtl, RtlSimulator, Terminal, mux_choice, select_width};
pub use schedule::{Schedule, Timeline};
pub use sharing::{Groups, Sharing, Span};
pub use structure::{Depths, Role, Structure, Transfer};
