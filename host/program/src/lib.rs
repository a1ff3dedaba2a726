//! One idea of what a tester does: the [`Program`].
//!
//! Every kind of test becomes one here, writers read nothing else, and STIL is read into one.

mod access;
mod assembler;
mod extract;
mod limits;
mod pins;
mod places;
mod program;
mod roles;
mod scan;
mod sequence;
mod stages;
mod timing;
mod waves;

pub use assembler::chain_test_bit;
pub use extract::Extracted;
pub use limits::TesterLimits;
pub use pins::{Link, links, signals_of, structure_of};
pub use places::{Place, Places};
pub use program::{Block, Call, Cycle, PARAMETER, Piece, Procedure, Program, ScanChain, Signal};
pub use roles::protocol_of;
pub use waves::{Event, Table, Waveform};
