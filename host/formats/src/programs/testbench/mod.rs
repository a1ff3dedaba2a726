//! Writes self-checking Verilog testbenches for the netlist as Kensa writes it.

mod forced;
mod serial;
mod tasks;

use kensa_model::Logic;
use kensa_model::cells::{Direction, Structure, WireId, supply_level};
use rustc_hash::FxHashMap;

pub use serial::write_program;

use super::Protocol;

/// Writes the testbench of patterns: through the ports, unless scan is only assumed.
pub fn write(protocol: &Protocol<'_>) -> String {
    match &protocol.program {
        Some(program) => write_program(program, &kensa_program::structure_of(protocol.netlist)),
        None => forced::write(protocol),
    }
}

/// The most bits in one literal; simulators limit the length of a word.
const LITERAL_BITS: usize = 1024;

/// Bits as a constant, in pieces short enough for any simulator.
fn bits(digits: &[u8]) -> String {
    let piece = |digits: &[u8]| format!("{}'b{}", digits.len(), digits.escape_ascii());
    joined(&Vec::from_iter(digits.chunks(LITERAL_BITS).map(piece)))
}

/// The concatenation of at least one part.
fn joined(parts: &[String]) -> String {
    const PARTS_IN_A_LINE: usize = 12;
    if let [only] = parts {
        return only.clone();
    }
    let in_a_line = if parts[0].len() > LITERAL_BITS { 1 } else { PARTS_IN_A_LINE };
    let lines = Vec::from_iter(parts.chunks(in_a_line).map(|line| line.join(", ")));
    format!("{{{}}}", lines.join(",\n        "))
}

fn quoted(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b'"' | b'\\' | b'`' | 127.. => format!("\\{byte:03o}"),
        _ => char::from(byte).to_string(),
    };
    format!("\"{}\"", name.bytes().map(escape).collect::<String>())
}

/// The net, `ground` or `power`, that each bit of a supply port is tied to. The supply pins that it
/// feeds say which, and else its own name does.
fn supplies(structure: &Structure) -> FxHashMap<WireId, &'static str> {
    let mut fed = FxHashMap::default();
    for instance in &structure.instances {
        let pins = structure.cell(instance).pins.iter().zip(&instance.pins);
        let pins = pins.filter(|(pin, _)| pin.direction == Direction::Power);
        fed.extend(
            pins.filter_map(|(pin, &wire)| {
                wire.zip(supply_level(&pin.name).and_then(Logic::known))
            }),
        );
    }
    let ports = structure.ports.iter().filter(|port| port.direction != Direction::Output);
    let bits = ports.flat_map(|port| port.wires.iter().map(move |&wire| (wire, port)));
    let tied = bits.filter_map(|(wire, port)| {
        let named = supply_level(&port.name).map(|level| level != Logic::Zero);
        let is_high = fed
            .get(&wire)
            .copied()
            .or(named)
            .or((port.direction == Direction::Power).then_some(true))?;
        Some((wire, if is_high { "power" } else { "ground" }))
    });
    tied.collect()
}
