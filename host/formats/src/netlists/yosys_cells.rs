//! The gate-level cells that Yosys uses before it maps to a library.

use crate::libraries::liberty::function;
use kensa_model::cells::{Cell, CellKind, Direction, Function, Pin, Storage};

/// Each gate's name, inputs and function.
const GATES: [(&str, &str, &str); 18] = [
    ("BUF", "A", "A"),
    ("NOT", "A", "!A"),
    ("AND", "AB", "A B"),
    ("NAND", "AB", "!(A B)"),
    ("OR", "AB", "A + B"),
    ("NOR", "AB", "!(A + B)"),
    ("XOR", "AB", "A ^ B"),
    ("XNOR", "AB", "!(A ^ B)"),
    ("ANDNOT", "AB", "A !B"),
    ("ORNOT", "AB", "A + !B"),
    ("MUX", "ABS", "A !S + B S"),
    ("NMUX", "ABS", "!(A !S + B S)"),
    ("MUX4", "ABCDST", "(A !S + B S) !T + (C !S + D S) T"),
    ("AOI3", "ABC", "!(A B + C)"),
    ("OAI3", "ABC", "!((A + B) C)"),
    ("AOI4", "ABCD", "!(A B + C D)"),
    ("OAI4", "ABCD", "!((A + B) (C + D))"),
    ("TBUF", "AE", "A"),
];

/// Each family of registers, with what the letters of its name stand for: the polarity of a pin,
/// or `v`, the value that `R` resets to.
const REGISTERS: [(&str, &str); 12] = [
    ("DFF", "C"),
    ("DFF", "CRv"),
    ("DFFE", "CE"),
    ("DFFE", "CRvE"),
    ("DFFSR", "CSR"),
    ("DFFSRE", "CSRE"),
    ("SDFF", "CRv"),
    ("SDFFE", "CRvE"),
    ("SDFFCE", "CRvE"),
    ("DLATCH", "E"),
    ("DLATCH", "ERv"),
    ("DLATCHSR", "ESR"),
];

fn inputs(letters: &str) -> Vec<Pin> {
    letters.chars().map(|letter| Pin::new(&letter.to_string(), Direction::Input)).collect()
}

/// The cell of this name, such as `$_AND_` or `$_DFFE_PN0P_`.
pub fn cell(name: &str) -> Option<Cell> {
    let short = name.strip_prefix("$_")?.strip_suffix('_')?;
    if let Some((family, code)) = short.split_once('_') {
        return register(name, family, code);
    }
    let &(_, letters, text) = GATES.iter().find(|gate| gate.0 == short)?;
    let function = function::parse(text, &|pin| letters.find(pin).map(Function::pin)).ok()?;
    let mut pins = inputs(letters);
    pins.push(Pin {
        floats: (short == "TBUF").then(|| !Function::pin(1)),
        ..Pin::output("Y", function)
    });
    Some(Cell::new(name, CellKind::Library, pins))
}

fn register(name: &str, family: &str, code: &str) -> Option<Cell> {
    let &(_, roles) = REGISTERS.iter().find(|it| it.0 == family && it.1.len() == code.len())?;
    let fits = |(role, letter)| if role == 'v' { "01" } else { "PN" }.contains::<char>(letter);
    roles.chars().zip(code.chars()).all(fits).then_some(())?;
    let letters = format!("D{}", roles.replace('v', ""));
    let active = |role: char| {
        let pin = Function::pin(letters.find(role)?);
        Some(if code.as_bytes()[roles.find(role)?] == b'P' { pin } else { !pin })
    };
    let latch = family.starts_with("DLATCH");
    let (sets, synchronous) = (code.contains('1'), family.starts_with("SDFF"));
    let reset = |data| match active('R').filter(|_| synchronous) {
        Some(reset) => Function::mux(reset, Function::value(sets.into()), data),
        None => data,
    };
    let enable = |data| match active('E').filter(|_| !latch) {
        Some(enable) => Function::mux(enable, data, Function::state()),
        None => data,
    };
    let data = Function::pin(0);
    let data = if family == "SDFFCE" { enable(reset(data)) } else { reset(enable(data)) };
    let forced = active('R').filter(|_| !synchronous);
    let (clear, preset) = if sets { (None, forced) } else { (forced, active('S')) };
    let mut pins = inputs(&letters);
    pins.push(Pin::output("Q", Function::state()));
    let mut cell = Cell::new(name, CellKind::Library, pins);
    cell.storage =
        Some(Storage { latch, clock: active(if latch { 'E' } else { 'C' })?, data, clear, preset });
    Some(cell)
}
