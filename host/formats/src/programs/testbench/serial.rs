//! The testbench of a program: it uses nothing but the ports, cycle by cycle.

use super::tasks::Tasks;
use crate::netlists::verilog::write::{Spelling, identifier};
use crate::programs::usage::Usage;
use kensa_model::cells::{Direction, Structure};
use kensa_program::Program;
use rustc_hash::FxHashMap;
use std::fmt::Write;

const CHECK: &str = r##"
  // `pattern` is the one whose response is compared, and `shifted` counts the shifts so far.
  // Both are negative when there is none.
  integer failures = 0, pattern, shifted;
  reg [63:0] cycle, step;

  task check(input [8*NAME:1] pin, input integer chain, length, input expected, got);
    if (expected !== 1'bx && expected !== got) begin
      failures = failures + 1;
      if (shifted >= 0 && shifted < length) begin
        if (pattern < 0) $display("# the chain test fails on chain %0d", chain);
        else $display("FAIL pattern=%0d chain=%0d cell=%0d expected=%b got=%b", pattern, chain,
                      length - 1 - shifted, expected, got);
      end
      else if (pattern < 0)
        $display("# cycle %0d fails: pin=%0s expected=%b got=%b", cycle, pin, expected, got);
      else $display("FAIL pattern=%0d pin=%0s expected=%b got=%b", pattern, pin, expected, got);
    end
  endtask
"##;

/// Writes the testbench of a valid program. It prints a line for each mismatch, and applies an
/// unknown drive as 0.
pub fn write_program(program: &Program, structure: &Structure) -> String {
    let usage = Usage::of(program);
    let longest = program.signals.iter().map(|signal| signal.name.len()).max().unwrap_or(1);
    let mut text = format!(
        "// Applies {patterns} patterns, and prints a line for each mismatch.\n\
         `timescale 1ns / 1ps\nmodule {};\n  localparam PATTERNS = {patterns}, NAME = {longest};\n",
        identifier(&format!("{}_tb", structure.name)),
        patterns = program.patterns,
    );
    connect(program, structure, &usage.driven(program), &mut text);
    text += CHECK;
    let tasks = Tasks::new(program, &usage, &mut text);
    text += "\n  initial begin\n    cycle = 0;\n    #0 shifted = -1;\n";
    program.calls.iter().for_each(|call| tasks.call(call, &mut text));
    text + "    if (failures == 0) $display(\"# PASS: %0d patterns\", PATTERNS);\n    \
            else $display(\"# FAILED: %0d mismatches in %0d patterns\", failures, PATTERNS);\n    \
            $finish(0);\n  end\nendmodule\n"
}

/// Declares the pins and the design. Each pin is a net of its own, since a simulator does work
/// for every bit of a vector whenever one of them changes.
fn connect(program: &Program, structure: &Structure, driven: &[bool], text: &mut String) {
    *text += "  supply0 ground;\n  supply1 power;\n\n  // Pin N is pN, and the tester drives it from dN.\n";
    for (at, &driven) in driven.iter().enumerate() {
        _ = match driven {
            true => writeln!(text, "  reg d{at} = 1'bz; wire p{at} = d{at};"),
            false => writeln!(text, "  wire p{at};"),
        };
    }
    let signals: FxHashMap<&String, usize> =
        program.signals.iter().map(|signal| &signal.name).zip(0..).collect();
    let (supplies, mut connections) = (super::supplies(structure), Vec::new());
    for (port, name) in structure.ports.iter().zip(&Spelling::new(structure).ports) {
        let nets = port.wires.iter().map(|wire| {
            match (signals.get(&structure.wires[wire.index()]), supplies.get(wire).copied()) {
                (Some(&at), Some(supply)) if port.direction == Direction::Power && !driven[at] => {
                    supply.into()
                }
                (Some(at), _) => format!("p{at}"),
                (None, Some(supply)) => supply.into(),
                (None, None) => {
                    _ = writeln!(text, "  wire open{};", wire.index());
                    format!("open{}", wire.index())
                }
            }
        });
        connections.push(format!("    .{name}({})", super::joined(&Vec::from_iter(nets))));
    }
    _ = writeln!(
        text,
        "\n  {} dut (\n{}\n  );",
        identifier(&structure.name),
        connections.join(",\n")
    );
}
