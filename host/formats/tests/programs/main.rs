//! The formats of the test program: STIL, procedure files, testbenches and tables of vectors.

mod protocols;
mod random;
mod reading;
mod writing;

use kensa_formats::netlists::{Options, load};
use kensa_formats::programs::stil;
use kensa_formats::{Diagnostic, Source};
use kensa_model::Netlist;
use kensa_program::Program;

const LIBRARY: &str = include_str!("../../../../circuits/netlists/tiny.lib");

fn source(name: &str, text: &str) -> Source {
    Source::new(name, text).unwrap()
}

fn netlist(verilog: &str) -> Netlist {
    let sources = [source("design.v", verilog), source("tiny.lib", LIBRARY)];
    load(&sources, Options::default(), &mut Vec::new()).unwrap().remove(0)
}

fn no_files(name: &str) -> Result<Source, String> {
    Err(format!("there is no `{name}`"))
}

/// The program and the warnings, or the error.
fn read(text: &str, netlist: &Netlist) -> Result<(Program, Vec<String>), String> {
    let mut warnings = Vec::new();
    let program = stil::read_program(&source("t.stil", text), netlist, &no_files, &mut warnings);
    let program = program.map_err(|error| error.to_string())?;
    assert_eq!(program.validate(), Ok(()));
    Ok((program, warnings.iter().map(Diagnostic::to_string).collect()))
}

/// What `show` makes of the table and the letters of each cycle.
fn cycles<T>(program: &Program, show: impl Fn(usize, &[u8]) -> T) -> Vec<T> {
    let mut shown = Vec::new();
    for piece in program.pieces() {
        let Ok(()) = piece.each_cycle(|_, table, letters| {
            shown.push(show(table, letters));
            Ok::<(), std::convert::Infallible>(())
        });
    }
    shown
}
