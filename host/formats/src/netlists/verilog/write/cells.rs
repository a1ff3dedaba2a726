//! Writes instances, and the modules of the cells that no library defines.

use super::names::{fresh, identifier, is_simple, literal};
use super::signs::{Signs, unsigned};
use super::verbatim;
use crate::Namer;
use crate::netlists::verilog::drivers;
use crate::netlists::verilog::outlines::{array_range, pin_key};
use kensa_model::Gate;
use kensa_model::cells::{
    Cell, CellKind, Details, Direction, Function, Instance, Step, Storage, Structure,
};
use std::fmt::Write;

/// A function as an expression.
pub fn expression(function: &Function, pin: impl Fn(usize) -> String, state: &str) -> String {
    function.fold(|step: Step<String>| match step {
        Step::Pin(at) => pin(at as usize),
        Step::State => state.into(),
        Step::Value(value) => literal(value).into(),
        Step::Not(operand) => format!("(~{operand})"),
        Step::Join(Gate::And, left, right) => format!("({left} & {right})"),
        Step::Join(Gate::Or, left, right) => format!("({left} | {right})"),
        Step::Join(_, left, right) => format!("({left} ^ {right})"),
    })
}

pub fn keyword(direction: Direction) -> &'static str {
    match direction {
        Direction::Input => "input",
        Direction::Output => "output",
        Direction::Inout | Direction::Power => "inout",
    }
}

/// Writes an instance, given its name and the wire on each pin as its module spells them.
pub fn place(
    text: &mut String,
    structure: &Structure,
    instance: &Instance,
    name: &str,
    wires: &[&str],
    signs: Option<&Signs>,
) {
    let (details, cell) = (&structure.details, structure.cell(instance));
    let attributes = match (name, instance.pins.first()) {
        ("", Some(Some(output))) => {
            verbatim::driver_attributes(details, &structure.wires[output.index()])
        }
        ("", _) => None,
        _ => verbatim::attributes(details, &instance.name),
    };
    let lead = format!("  {}", attributes.unwrap_or_default());
    _ = match (cell.kind, wires) {
        (CellKind::Primitive(_), [output, ..]) if output.starts_with("1'b") => Ok(()),
        (CellKind::Primitive(gate), [output]) => {
            writeln!(text, "  assign {output} = {};", literal(gate.evaluate([])))
        }
        (_, [output, input]) if instance.is_connection(cell) => {
            writeln!(text, "  assign {output} = {input};")
        }
        (CellKind::Primitive(gate), _) => {
            writeln!(
                text,
                "{lead}{} {name}({});",
                format!("{gate:?}").to_lowercase(),
                wires.join(", ")
            )
        }
        _ => match drivers::primitive(cell) {
            Some(words) => writeln!(text, "{lead}{words} {name}({});", wires.join(", ")),
            None => {
                let pins = match details.primitives.contains_key(&cell.name) {
                    true => wires.join(", "),
                    false => connections(cell, instance, wires, signs),
                };
                let values = verbatim::parameters(details, &instance.name).unwrap_or_default();
                let is_box = cell.kind == CellKind::BlackBox;
                let range = is_box.then(|| array_range(structure, &instance.name)).flatten();
                let range =
                    range.map_or(String::new(), |(left, right)| format!("[{left}:{right}]"));
                writeln!(text, "{lead}{} {values}{name}{range} ({pins});", identifier(&cell.name))
            }
        },
    };
}

/// The bits of a bus, from the left, as one connection.
pub fn joined(bits: &[&str]) -> String {
    if let [bit] = bits { bit.to_string() } else { format!("{{{}}}", bits.join(", ")) }
}

fn connections(cell: &Cell, instance: &Instance, wires: &[&str], signs: Option<&Signs>) -> String {
    let mut connections = Vec::new();
    let mut first = 0;
    for bus in cell.pins.chunk_by(|a, b| a.name == b.name) {
        let bits = first..first + bus.len();
        first = bits.end;
        let open = instance.pins[bits.clone()].iter().all(Option::is_none);
        let signed =
            signs.and_then(|signs| signs.connections.get(&pin_key(&instance.name, &bus[0].name)));
        let given = signed.cloned().unwrap_or_else(|| unsigned(signs, &wires[bits]));
        // The pins of an undefined black box may be known only by position.
        if bus[0].name.bytes().all(|letter| letter.is_ascii_digit()) {
            connections.push(if open { String::new() } else { given });
        } else if !open {
            connections.push(format!(".{}({given})", identifier(&bus[0].name)));
        }
    }
    connections.join(", ")
}

/// Opens the guard of a definition, which lets several netlists be compiled together.
fn guard(text: &mut String, name: &str) {
    let coded: String = name.bytes().map(|byte| format!("{byte:02x}")).collect();
    let guard = if is_simple(name) { name.replace('$', "_") } else { coded };
    _ = writeln!(text, "\n`ifndef KENSA_CELL_{guard}\n`define KENSA_CELL_{guard}");
}

/// Writes the heading that the source had for a black box, if it is known.
pub fn stub(text: &mut String, details: &Details, name: &str) {
    if let Some(definition) = verbatim::stub(details, name) {
        guard(text, name);
        text.extend([definition, "\n`endif\n"]);
    }
}

/// Writes the definition of a cell.
pub fn define(text: &mut String, details: &Details, cell: &Cell) {
    if drivers::primitive(cell).is_some() {
        return;
    }
    guard(text, &cell.name);
    *text += "`celldefine\n";
    match verbatim::primitive(details, &cell.name) {
        Some(definition) => text.extend([definition, "\n"]),
        None => module(text, cell, details.initial.get(&cell.name).map_or(&[], Vec::as_slice)),
    }
    *text += "`endcelldefine\n`endif\n";
}

fn module(text: &mut String, cell: &Cell, initial: &[Option<bool>]) {
    let mut namer = Namer::default();
    let pins: Vec<String> = cell.pins.iter().map(|pin| fresh(&mut namer, &pin.name)).collect();
    _ = writeln!(text, "module {} ({});", identifier(&cell.name), pins.join(", "));
    for (pin, name) in cell.pins.iter().zip(&pins) {
        _ = writeln!(text, "  {} {name};", keyword(pin.direction));
    }
    let states: Vec<String> = cell.stored().map(|_| namer.unique("state")).collect();
    for (bit, state) in states.iter().enumerate() {
        let start = initial
            .get(bit)
            .copied()
            .flatten()
            .map(|value| format!(" = {}", literal(value.into())));
        _ = writeln!(text, "  reg {state}{};", start.unwrap_or_default());
    }
    let operands: Vec<&String> = pins.iter().chain(states.iter().skip(1)).collect();
    let first = states.first().map_or("1'bx", String::as_str);
    let spell = |function: &Function| expression(function, |at| operands[at].clone(), first);
    for (storage, state) in cell.stored().zip(&states) {
        let signal = |function: &Function, wish: &str| match function.literal() {
            Some((at, false)) => (format!("posedge {}", operands[at]), operands[at].clone()),
            Some((at, true)) => (format!("negedge {}", operands[at]), format!("!{}", operands[at])),
            None => {
                let name = namer.unique(wish);
                _ = writeln!(text, "  wire {name} = {};", spell(function));
                (format!("posedge {name}"), name)
            }
        };
        let head = always(storage, state, signal);
        _ = writeln!(text, "  {head}{state} <= {};", spell(&storage.data));
    }
    let strength = if cell.weak { "(weak0, weak1) " } else { "" };
    for (at, function) in cell.outputs() {
        let floats =
            cell.pins[at].floats.as_ref().map(|floats| format!("{} ? 1'bz : ", spell(floats)));
        _ = writeln!(
            text,
            "  assign {strength}{} = {}{};",
            pins[at],
            floats.unwrap_or_default(),
            spell(function)
        );
    }
    *text += "endmodule\n";
}

/// An `always` block up to its last assignment. `signal` gives the event at which a function
/// becomes 1, and the condition that it is.
fn always(
    storage: &Storage,
    state: &str,
    mut signal: impl FnMut(&Function, &str) -> (String, String),
) -> String {
    let (mut events, enable) = signal(&storage.clock, "clock");
    let mut body = String::new();
    for (force, value) in [(&storage.clear, "1'b0"), (&storage.preset, "1'b1")] {
        let Some((event, on)) = force.as_ref().map(|force| signal(force, "forced")) else {
            continue;
        };
        _ = write!(events, " or {event}");
        _ = write!(body, "if ({on}) {state} <= {value}; else ");
    }
    if storage.latch {
        events = "*".into();
        _ = write!(body, "if ({enable}) ");
    }
    format!("always @({events}) {body}")
}
