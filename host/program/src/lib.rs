//! One idea of what a tester does: the [`Program`].
//!
//! Every kind of test becomes one here, writers read nothing else, and STIL is read into one.

mod program;
mod waves;

pub use program::{Block, Call, Cycle, PARAMETER, Piece, Procedure, Program, ScanChain, Signal};
pub use waves::{Event, Table, Waveform};
