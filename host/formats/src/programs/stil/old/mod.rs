mod read;
mod run;
mod syntax;
mod write;

use super::{port_names, signal_names};
pub use read::read;
pub use write::write;
