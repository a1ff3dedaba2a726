//! The `kensa` program.

use std::process::ExitCode;

fn main() -> ExitCode {
    kensa::command(std::env::args_os().collect()).into()
}
