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
