//! The cells that stand for Verilog's tristates, switches, pulls and drive strengths.
//!
//! Each is named after its primitive, such as `kensa_bufif1_weak0_weak1`, and is written as that.

use super::ast::Strength;
use kensa_model::cells::{Cell, CellKind, Direction, Function, Pin};
use kensa_model::{Gate, Logic};

/// The gate of a logic primitive.
pub fn gate(word: &str) -> Option<Gate> {
    Some(match word {
        "and" => Gate::And,
        "nand" => Gate::Nand,
        "or" => Gate::Or,
        "nor" => Gate::Nor,
        "xor" => Gate::Xor,
        "xnor" => Gate::Xnor,
        "buf" => Gate::Buf,
        "not" => Gate::Not,
        _ => return None,
    })
}

/// How many terminals a primitive other than a logic gate has.
pub fn terminals(word: &str) -> Option<usize> {
    Some(match word {
        "pullup" | "pulldown" => 1,
        "tran" | "rtran" => 2,
        "bufif0" | "bufif1" | "notif0" | "notif1" | "nmos" | "pmos" | "rnmos" | "rpmos" => 3,
        "tranif0" | "tranif1" | "rtranif0" | "rtranif1" => 3,
        "cmos" | "rcmos" => 4,
        _ => return None,
    })
}

pub fn is_primitive(word: &str) -> bool {
    gate(word).is_some() || terminals(word).is_some()
}

fn is_off(level: &str) -> bool {
    level.starts_with("highz")
}

fn is_weak(level: &str) -> bool {
    level.starts_with("weak") || level.starts_with("pull")
}

/// The cells that drive as this primitive does. A cell is either weak or strong, so a primitive
/// that is weak one way only takes two.
pub fn cells(word: &str, strength: Option<Strength<'_>>) -> Vec<Cell> {
    let strengths = match (word, strength) {
        ("pullup", Some([_, high])) => vec![Some(["highz0", high])],
        ("pulldown", Some([low, _])) => vec![Some([low, "highz1"])],
        (_, Some([low, high]))
            if !is_off(low) && !is_off(high) && is_weak(low) != is_weak(high) =>
        {
            vec![Some([low, "highz1"]), Some(["highz0", high])]
        }
        _ => vec![strength],
    };
    strengths.into_iter().filter_map(|strength| cell(word, strength)).collect()
}

fn cell(word: &str, strength: Option<Strength<'_>>) -> Option<Cell> {
    let pin = Function::pin;
    let (value, floats) = match word.trim_start_matches('r') {
        "pullup" => (Function::value(Logic::One), None),
        "pulldown" => (Function::value(Logic::Zero), None),
        "buf" => (pin(1), None),
        "bufif1" | "nmos" => (pin(1), Some(!pin(2))),
        "bufif0" | "pmos" => (pin(1), Some(pin(2))),
        "notif1" => (!pin(1), Some(!pin(2))),
        "notif0" => (!pin(1), Some(pin(2))),
        "cmos" => (pin(1), Some(Function::gate(Gate::And, [!pin(2), pin(3)]))),
        _ => return None,
    };
    let pulls = word.starts_with("pull");
    let mut floats = Vec::from_iter(floats);
    if let Some([low, high]) = strength.filter(|_| !pulls) {
        floats.extend(is_off(low).then(|| !value.clone()));
        floats.extend(is_off(high).then(|| value.clone()));
    }
    let floats = (!floats.is_empty()).then(|| Function::gate(Gate::Or, floats));
    let mut pins = vec![Pin { floats, ..Pin::output("Y", value) }];
    let inputs = ["A", "E", "P"].into_iter().take(terminals(word).unwrap_or(2) - 1);
    pins.extend(inputs.map(|name| Pin::new(name, Direction::Input)));
    let levels: String = strength.iter().flatten().map(|level| format!("_{level}")).collect();
    let mut cell = Cell::new(&format!("kensa_{word}{levels}"), CellKind::Defined, pins);
    cell.weak = word.starts_with('r')
        || strength.map_or(pulls, |levels| levels.iter().any(|level| is_weak(level)));
    cell.usable = false;
    Some(cell)
}

/// The keyword and strengths that place `given`, if it is one of these cells.
pub fn primitive(given: &Cell) -> Option<String> {
    let words: Vec<&str> = given.name.strip_prefix("kensa_")?.split('_').collect();
    let is_level = |word: &str, digit| word.strip_suffix(digit).is_some_and(is_strength);
    let (word, strength) = match words[..] {
        [word] => (word, None),
        [word, low, high] if is_level(low, '0') && is_level(high, '1') => (word, Some([low, high])),
        _ => return None,
    };
    let own = cell(word, strength).filter(|_| is_primitive(word))?;
    let same = (&own.pins, own.weak, own.kind, None)
        == (&given.pins, given.weak, given.kind, given.storage.as_ref());
    same.then(|| match (word, strength) {
        (_, None) => word.into(),
        ("pullup", Some([_, level])) | ("pulldown", Some([level, _])) => {
            format!("{word} ({level})")
        }
        (_, Some([low, high])) => format!("{word} ({low}, {high})"),
    })
}

/// Whether a strength is named so, before its digit.
pub fn is_strength(name: &str) -> bool {
    matches!(name, "supply" | "strong" | "pull" | "weak" | "highz")
}
