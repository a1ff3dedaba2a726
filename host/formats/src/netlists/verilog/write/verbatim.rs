//! Source text that is written back as it was read. A saved design or a plugin may have put
//! anything in its place, so each piece is checked to be only what it claims.

use crate::netlists::verilog::lex::{Kind, Lexer};
use crate::netlists::verilog::parse::parse;
use kensa_model::cells::Details;

/// Whether `text` closes every bracket, comment and string that it opens, and holds only tokens
/// that `allowed` accepts.
fn is_contained(text: &str, allowed: impl Fn(&str) -> bool) -> bool {
    let closed = format!("{text} )");
    let (mut lexer, mut open) = (Lexer::new(&closed), 0usize);
    while !text.contains('`') {
        let token = lexer.next();
        match (token.kind, token.text) {
            (Kind::End, _) => break,
            (Kind::Symbol, ")") if open == 0 => return token.start > text.len(),
            (Kind::Symbol, "(") => open += 1,
            (Kind::Symbol, ")") => open -= 1,
            _ => {}
        }
        if !allowed(token.text) {
            break;
        }
    }
    false
}

/// Attributes with a blank after them, or nothing.
pub fn checked_attributes(text: &str) -> String {
    if !text.is_empty() && is_contained(text, |_| false) {
        format!("{text} ")
    } else {
        String::new()
    }
}

pub fn attributes(details: &Details, name: &str) -> Option<String> {
    details.attributes.get(name).map(|text| checked_attributes(text))
}

/// Those of the assignment or nameless primitive that drives this wire.
pub fn driver_attributes(details: &Details, wire: &str) -> Option<String> {
    details.driver_attributes.get(wire).map(|text| checked_attributes(text))
}

/// `#(...)` and a blank.
pub fn parameters(details: &Details, name: &str) -> Option<String> {
    let text =
        details.parameters.get(name).filter(|text| is_contained(text, |token| token != ";"))?;
    Some(format!("#({text}{}) ", if text.contains('\\') { " " } else { "" }))
}

pub fn primitive<'d>(details: &'d Details, name: &str) -> Option<&'d str> {
    let text = details.primitives.get(name)?.as_deref()?;
    let modules = parse(text, 0).ok().filter(|_| !text.contains('`'))?;
    matches!(&modules[..], [only] if only.name == name && only.table.is_some()).then_some(text)
}

/// The module of a black box, which may hold nothing but its ports and parameters.
pub fn stub<'d>(details: &'d Details, name: &str) -> Option<&'d str> {
    let text = details.stubs.get(name)?.as_deref()?;
    let modules = parse(text, 0).ok().filter(|_| !text.contains('`'))?;
    let [only] = &modules[..] else { return None };
    let is_all = only.span == (0..text.len());
    (is_all && only.name == name && only.is_empty() && only.warnings.is_empty()).then_some(text)
}
