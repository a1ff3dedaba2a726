//! Writes a design with its self-test as Verilog, under a note on how to run it.

use crate::behaviours::verilog;
use kensa_model::symbolic::SelfTest;

/// Writes a valid design.
pub fn write(test: &SelfTest) -> Vec<u8> {
    let SelfTest { rtl, cycles, signature } = test;
    let note = format!(
        "// Self-test: hold `test` at 1, reset, and wait {cycles} cycles for `test_done`.\n\
         // `test_fail` then rises unless `test_signature` is 'h{signature}. Reset again before use.\n"
    );
    [note.into_bytes(), verilog::write(rtl)].concat()
}
