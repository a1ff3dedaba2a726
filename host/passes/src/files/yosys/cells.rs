//! Describes to Yosys the cells that it may map to.
//!
//! One small Liberty file stands for all that were given, less the cells that are not to be used:
//! older versions of Yosys take only one file, and no list of exceptions.

use kensa_formats::netlists::verilog::is_simple;
use kensa_model::cells::{Cell, CellKind, Direction, Function, Step};
use kensa_model::{Gate, Logic};
use std::fmt::Write;

fn is_plain(cell: &Cell) -> bool {
    let one_bit = cell.more_storage.is_empty() && cell.scan.is_none() && !cell.weak;
    let scalar = cell.pins.windows(2).all(|pair| pair[0].name != pair[1].name);
    let one_way =
        cell.pins.iter().all(|pin| is_simple(&pin.name) && pin.direction != Direction::Inout);
    let known = |function: &Function| function.evaluate(|_| Logic::Zero, Logic::Zero) != Logic::X;
    cell.kind == CellKind::Library
        && is_simple(&cell.name)
        && one_bit
        && scalar
        && one_way
        && cell.functions().all(known)
}

fn spell(cell: &Cell, function: &Function) -> String {
    function.fold(|step: Step<String>| match step {
        Step::Pin(at) => cell.pins[at as usize].name.clone(),
        Step::State => "IQ".into(),
        Step::Value(value) => u8::from(value == Logic::One).to_string(),
        Step::Not(operand) if operand == "IQ" => "IQN".into(),
        Step::Not(operand) if operand.starts_with('!') => format!("!({operand})"),
        Step::Not(operand) => format!("!{operand}"),
        Step::Join(Gate::And, left, right) => format!("({left}&{right})"),
        Step::Join(Gate::Or, left, right) => format!("({left}|{right})"),
        Step::Join(_, left, right) => format!("({left}^{right})"),
    })
}

/// The gates and plain flip-flops, with their areas.
pub fn liberty(cells: &[&Cell]) -> String {
    let mut text = String::from("library(kensa) {\n");
    for cell in cells
        .iter()
        .filter(|cell| is_plain(cell) && cell.pins.iter().all(|pin| pin.floats.is_none()))
    {
        let mut stored = String::new();
        if let Some(storage) = &cell.storage {
            let parts = [
                ("clocked_on", Some(&storage.clock)),
                ("next_state", Some(&storage.data)),
                ("clear", storage.clear.as_ref()),
                ("preset", storage.preset.as_ref()),
            ];
            let parts = parts.into_iter().filter_map(|(key, function)| Some((key, function?)));
            if storage.latch || parts.clone().any(|(_, function)| function.literal().is_none()) {
                continue;
            }
            let parts: String = parts
                .map(|(key, function)| format!(" {key} : \"{}\";", spell(cell, function)))
                .collect();
            stored = format!("    ff(IQ, IQN) {{{parts} }}\n");
        } else if cell.outputs().count() != 1 || cell.inputs().next().is_none() {
            continue;
        }
        _ = write!(
            text,
            "  cell({}) {{\n    area : {};\n{stored}",
            cell.name,
            cell.area.max(1) as f64 / 1e3
        );
        for pin in cell.pins.iter().filter(|pin| pin.direction != Direction::Power) {
            let role = match &pin.function {
                Some(function) => format!("output; function : \"{}\"", spell(cell, function)),
                None => "input".into(),
            };
            _ = writeln!(text, "    pin({}) {{ direction : {role}; }}", pin.name);
        }
        text += "  }\n";
    }
    text + "}\n"
}

/// The data pin, the enable pin and the output of a latch or a tristate buffer. With each input
/// goes whether it is active low.
type Roles = ([(usize, bool); 2], usize);

fn latch(cell: &Cell) -> Option<Roles> {
    let storage = cell.storage.as_ref().filter(|storage| storage.latch)?;
    Some(([storage.data.literal()?, storage.clock.literal()?], cell.showing(0)?))
}

fn tristate(cell: &Cell) -> Option<Roles> {
    let (output, function) = cell.outputs().next().filter(|_| cell.storage.is_none())?;
    Some(([function.literal()?, (!cell.pins[output].floats.clone()?).literal()?], output))
}

/// Maps the latches and tristate buffers, which Yosys does not take from a Liberty file.
pub fn techmap(cells: &[&Cell]) -> String {
    type Finder = fn(&Cell) -> Option<Roles>;
    let kinds: [(&str, [&str; 3], Finder); 3] = [
        ("DLATCH_P", ["D", "E", "Q"], latch),
        ("DLATCH_N", ["D", "E", "Q"], latch),
        ("TBUF", ["A", "E", "Y"], tristate),
    ];
    let mut text = String::new();
    for (name, [data, enable, result], find) in kinds {
        let low = [false, name.ends_with("_N")];
        let fits = cells.iter().filter(|cell| is_plain(cell) && cell.inputs().count() == 2);
        let inverters = |(inputs, _): &Roles| {
            inputs.iter().zip(low).filter(|(input, low)| input.1 != *low).count()
        };
        let found = fits.filter_map(|cell| Some((cell, find(cell)?)));
        let Some((cell, (inputs, output))) =
            found.min_by_key(|(cell, roles)| (inverters(roles), cell.area))
        else {
            continue;
        };
        _ = writeln!(text, "module \\$_{name}_ (input {data}, {enable}, output {result});");
        let mut pins = format!(".{}({result})", cell.pins[output].name);
        for (((pin, inverted), port), low) in inputs.into_iter().zip([data, enable]).zip(low) {
            let gate = if inverted == low { "BUF" } else { "NOT" };
            _ = writeln!(
                text,
                "  wire {port}_in; \\$_{gate}_ {port}_gate(.A({port}), .Y({port}_in));"
            );
            _ = write!(pins, ", .{}({port}_in)", cell.pins[pin].name);
        }
        _ = writeln!(text, "  {} _TECHMAP_REPLACE_ ({pins});\nendmodule", cell.name);
    }
    text
}
