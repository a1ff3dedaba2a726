//! The testbench of a design whose scan is only assumed, which has no program.
//!
//! It forces the outputs of the scanned flip-flops, and reads what they would capture from the
//! wires on their pins.

use super::{bits, quoted};
use crate::netlists::verilog::write::{Spelling, expression, identifier, literal};
use crate::programs::Protocol;
use kensa_model::cells::{Direction, Function, Lifted, WireId};
use kensa_model::{Launch, Logic, NetId, Netlist, Vectors};
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// The tasks that apply and compare. A cycle takes 100 ns.
const TASKS: &str = r#"
  integer failures = 0, pattern = 0, output_at;

  task apply(input [0:INPUTS-1] values);
    begin
      pi = values & ~CLOCKS;
      #40;
    end
  endtask

  task check_outputs(input [0:OUTPUTS-1] expected);
    for (output_at = 0; output_at < OUTPUTS; output_at = output_at + 1)
      if (expected[output_at] !== 1'bx && expected[output_at] !== po[output_at]) begin
        failures = failures + 1;
        $display("FAIL pattern=%0d pin=%0s expected=%b got=%b", pattern, names[output_at],
                 expected[output_at], po[output_at]);
      end
  endtask

  task check_cell(input integer chain, position, input expected, got);
    if (expected !== 1'bx && expected !== got) begin
      failures = failures + 1;
      $display("FAIL pattern=%0d chain=%0d cell=%0d expected=%b got=%b", pattern, chain, position,
               expected, got);
    end
  endtask

  integer flop;

  task launch(input [0:INPUTS-1] values);
    begin
      apply(values);
      #5 pi = values;
      #5 state = next;
      pi = values & ~CLOCKS;
      #50;
    end
  endtask

  task capture(input [0:INPUTS-1] values, input [0:OUTPUTS-1] expected, input [0:FLOPS-1] stored);
    begin
      apply(values);
      check_outputs(expected);
      #5 pi = values;
      #5 for (flop = 0; flop < FLOPS; flop = flop + 1)
        check_cell(chain_of[flop], cell_of[flop], stored[flop], next[flop]);
      pi = values & ~CLOCKS;
      #50 pattern = pattern + 1;
    end
  endtask
"#;

/// A constant. With `driven`, a don't-care is 0.
fn constant(values: impl IntoIterator<Item = Logic>, driven: bool) -> String {
    let letter =
        |value: Logic| value.known().map_or(if driven { '0' } else { 'x' }, |_| value.to_char());
    let letters = Vec::from_iter(values.into_iter().map(|value| letter(value) as u8));
    match &letters[..] {
        [] => literal(if driven { Logic::Zero } else { Logic::X }).into(),
        letters => bits(letters),
    }
}

/// Patterns, arranged for the ports of the netlist as it is written.
struct Arranged<'a> {
    netlist: &'a Netlist,
    lifted: Lifted,
    launch: Launch,
    stimuli: &'a Vectors,
    responses: &'a Vectors,
    /// The position of each input among the inputs, and of each scanned flip-flop among those.
    places: FxHashMap<NetId, usize>,
    /// For each input, and then for any added clock and reset, whether it is a clock.
    is_clock: Vec<bool>,
}

impl<'a> Arranged<'a> {
    fn new(&Protocol { netlist, patterns, responses, .. }: &Protocol<'a>) -> Self {
        let places: FxHashMap<NetId, usize> =
            netlist.inputs.iter().copied().zip(0..).chain(netlist.scanned().zip(0..)).collect();
        let (lifted, mut is_clock) = (netlist.lift(), vec![false; netlist.inputs.len()]);
        netlist.annotations.test.clocks.iter().for_each(|clock| is_clock[places[clock]] = true);
        is_clock.extend(lifted.clock.map(|_| true).into_iter().chain(lifted.reset.map(|_| false)));
        Arranged {
            netlist,
            lifted,
            launch: patterns.launch,
            stimuli: &patterns.stimuli,
            responses,
            places,
            is_clock,
        }
    }

    /// The inputs of one cycle, which start at `column`. On a clock, 1 is a pulse.
    fn inputs(&self, pattern: usize, column: usize) -> String {
        let count = self.netlist.inputs.len();
        let added = self.is_clock[count..].iter().map(|&clock| clock.into());
        let mut values = Vec::from_iter(
            (0..count).map(|at| self.stimuli.get(pattern, column + at)).chain(added),
        );
        for clock in &self.netlist.annotations.test.clocks {
            let value = &mut values[self.places[clock]];
            *value = (*value == Logic::One || self.netlist.annotations.mapping.is_none()).into();
        }
        constant(values, true)
    }
}

/// Writes the testbench.
pub fn write(protocol: &Protocol<'_>) -> String {
    let (protocol, netlist) = (&Arranged::new(protocol), protocol.netlist);
    let spelling = Spelling::new(&protocol.lifted.structure);
    let mut text = header(protocol, &spelling);
    let mut steps = String::new();
    for (at, output) in netlist.outputs.iter().enumerate() {
        _ = writeln!(steps, "    names[{at}] = {};", quoted(&output.name));
    }
    apply_patterns(protocol, &spelling, &mut text, &mut steps);
    _ = write!(text, "\n  initial begin\n{steps}");
    text + "    if (failures == 0) $display(\"# PASS: %0d patterns\", pattern);\n    \
            else $display(\"# FAILED: %0d mismatches in %0d patterns\", failures, pattern);\n    \
            $finish(0);\n  end\nendmodule\n"
}

fn header(protocol: &Arranged<'_>, spelling: &Spelling) -> String {
    let (netlist, lifted) = (protocol.netlist, &protocol.lifted);
    let structure = &lifted.structure;
    let (inputs, outputs) = (protocol.is_clock.len().max(1), netlist.outputs.len().max(1));
    let longest = netlist.outputs.iter().map(|output| output.name.len()).max().unwrap_or(1);
    let mut text = format!(
        "// Applies {} patterns, and prints a line for each mismatch.\n`timescale 1ns / 1ps\n\
         module {};\n  localparam INPUTS = {inputs}, OUTPUTS = {outputs};\n  \
         localparam [0:INPUTS-1] CLOCKS = {};\n  reg [0:INPUTS-1] pi;\n  \
         wire [0:INPUTS-1] driven = pi;\n  wire [0:OUTPUTS-1] po;\n  \
         reg [8*{longest}:1] names [0:OUTPUTS-1];\n  supply0 ground;\n  supply1 power;\n\n",
        protocol.stimuli.len(),
        identifier(&format!("{}_tb", structure.name)),
        constant(protocol.is_clock.iter().map(|&clock| clock.into()), true),
    );
    let driven = lifted.inputs.iter().chain(&lifted.clock).chain(&lifted.reset).zip(0..);
    let mut bits: FxHashMap<&WireId, String> =
        driven.map(|(wire, at)| (wire, format!("driven[{at}]"))).collect();
    bits.extend(lifted.outputs.iter().zip(0..).map(|(wire, at)| (wire, format!("po[{at}]"))));
    let supplies = super::supplies(structure);
    let connections = structure.ports.iter().zip(&spelling.ports).map(|(port, name)| {
        let supply = |wire| match port.direction {
            Direction::Output => "",
            _ => supplies.get(wire).copied().unwrap_or("power"),
        };
        match &Vec::from_iter(port.wires.iter().map(|it| bits.get(it).map_or(supply(it), |it| it)))
            [..]
        {
            [bit] => format!("    .{name}({bit})"),
            bits => format!("    .{name}({{{}}})", bits.join(", ")),
        }
    });
    let connections = Vec::from_iter(connections).join(",\n");
    _ = writeln!(text, "  {} dut (\n{connections}\n  );", identifier(&structure.name));
    text
}

/// Declares what each scanned flip-flop shows and would capture, and forces its outputs.
fn force_flops(protocol: &Arranged<'_>, spelling: &Spelling, text: &mut String) {
    let (netlist, structure) = (protocol.netlist, &protocol.lifted.structure);
    let mapped = netlist.annotations.mapping.as_ref().map_or(&[][..], |mapping| &mapping.flops);
    let scanned = || netlist.flops.iter().enumerate().filter(|it| it.1.scanned).map(|it| it.0);
    let site = |at: usize| (protocol.lifted.flops[at], mapped.get(at).map_or(0, |flop| flop.bit));
    let places: std::collections::BTreeMap<_, usize> = scanned().map(site).zip(0..).collect();
    for (place, at) in scanned().enumerate() {
        let (index, bit) = site(at);
        let instance = &structure.instances[index];
        let cell = structure.cell(instance);
        let Some(storage) = cell.stored().nth(bit) else { continue };
        let shown =
            |bit| places.get(&(index, bit)).map_or("1'bx".into(), |it| format!("shown[{it}]"));
        let pin = |pin: usize| match instance.pins[pin].map(|wire| &spelling.wires[wire.index()]) {
            Some(name) if !name.starts_with("1'b") => format!("dut.{name}"),
            name => name.map_or("1'bx", |name| name).into(),
        };
        let operand = |at: usize| {
            at.checked_sub(cell.pins.len()).map_or_else(|| pin(at), |more| shown(more + 1))
        };
        let spell = |function: &Function| expression(function, operand, &shown(0));
        let forced = |value: String| {
            let forces = [(&storage.preset, "1'b1"), (&storage.clear, "1'b0")].into_iter();
            let forces = forces.filter_map(|(force, level)| Some((spell(force.as_ref()?), level)));
            forces.fold(value, |value, (on, level)| format!("{on} ? {level} : {value}"))
        };
        let (held, data, clock) =
            (format!("state[{place}]"), spell(&storage.data), spell(&storage.clock));
        let next = match mapped.get(at).filter(|flop| flop.needs_pulse).and_then(|flop| flop.domain)
        {
            Some(domain) if domain.falling => format!("{clock} ? {held} : {data}"),
            Some(_) => format!("{clock} ? {data} : {held}"),
            None => data,
        };
        _ = writeln!(
            text,
            "  assign shown[{place}] = {}, next[{place}] = {};",
            forced(held),
            forced(next)
        );
        // An output is forced once, with the last bit that it reads.
        let last_bit =
            |own: &Function| (own.pins().max().unwrap_or(0) + 1).saturating_sub(cell.pins.len());
        let is_own =
            |&(pin, own): &(usize, &Function)| instance.pins[pin].is_some() && last_bit(own) == bit;
        for (output, function) in cell.outputs().filter(is_own) {
            // Icarus Verilog can force a bit of a bus only to a constant.
            let (value, wire) = (format!("q{place}_{output}"), pin(output));
            _ = writeln!(text, "  wire {value} = {};\n  always begin", spell(function));
            _ = writeln!(text, "    if ({value}) force {wire} = 1'b1; else force {wire} = 1'b0;");
            _ = writeln!(text, "    @({value});\n  end");
        }
    }
}

fn apply_patterns(
    protocol: &Arranged<'_>,
    spelling: &Spelling,
    text: &mut String,
    steps: &mut String,
) {
    let netlist = protocol.netlist;
    let (inputs, flops) = (netlist.inputs.len(), netlist.scanned().count());
    _ = writeln!(text, "\n  localparam FLOPS = {};\n  reg [0:FLOPS-1] state;", flops.max(1));
    *text +=
        "  wire [0:FLOPS-1] shown, next;\n  integer chain_of [0:FLOPS-1], cell_of [0:FLOPS-1];\n";
    force_flops(protocol, spelling, text);
    *text += TASKS;
    let orders = netlist.shift_orders();
    for (chain, cells) in orders.iter().enumerate() {
        for (at, place) in cells.iter().map(|cell| protocol.places[&cell.flop]).enumerate() {
            _ = writeln!(steps, "    chain_of[{place}] = {chain}; cell_of[{place}] = {at};");
        }
    }
    for pattern in 0..protocol.stimuli.len() {
        let row: Vec<Logic> = protocol.stimuli.row(pattern).collect();
        let mut state = row[inputs..inputs + flops].to_vec();
        _ = writeln!(steps, "    state = {};", constant(state.clone(), true));
        let mut last = protocol.inputs(pattern, 0);
        if protocol.launch != Launch::None {
            _ = writeln!(steps, "    launch({last});");
            last = protocol.inputs(pattern, inputs + flops);
        }
        if protocol.launch == Launch::Shift {
            for (cells, &first) in orders.iter().zip(&row[2 * inputs + flops..]) {
                cells.iter().enumerate().fold(first, |carried, (at, cell)| {
                    let taken = carried ^ (at > 0 && cell.inverted).into();
                    std::mem::replace(&mut state[protocol.places[&cell.flop]], taken)
                });
            }
            _ = writeln!(steps, "    state = {};", constant(state, true));
        }
        let stored = constant(protocol.responses.row(pattern).skip(netlist.outputs.len()), false);
        _ = writeln!(
            steps,
            "    capture({last}, {}, {stored});",
            constant(protocol.responses.row(pattern).take(netlist.outputs.len()), false)
        );
    }
}
