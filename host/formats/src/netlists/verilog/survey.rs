//! What can be told of a module's text without parsing it.

use super::cursor::Cursor;
use super::lex::{Kind, Lexer};
use super::write::is_simple;
use rustc_hash::FxHashSet;

/// What looks like an instance.
pub struct Sighting<'a> {
    pub module: &'a str,
    pub positional: bool,
    /// The text from its first connection on.
    rest: &'a str,
}

impl<'a> Sighting<'a> {
    /// The text of its connections, and of any further instances in the same statement.
    pub fn connections(&self) -> &'a str {
        let mut cursor = Cursor::new(self.rest);
        while cursor.kind() != Kind::End && cursor.advance().text != ";" {}
        cursor.since(0)
    }
}

/// The instances in the text of a module.
pub fn instances(text: &str) -> impl Iterator<Item = Sighting<'_>> {
    let mut cursor = Cursor::new(text);
    let at_name = |cursor: &Cursor<'_>| {
        cursor.kind() == Kind::Escaped || cursor.kind() == Kind::Word && is_simple(cursor.peek())
    };
    std::iter::from_fn(move || {
        loop {
            let named = at_name(&cursor);
            let token = cursor.advance();
            if token.kind == Kind::End {
                return None;
            }
            if !named || cursor.skip_delay().is_err() || !at_name(&cursor) {
                continue;
            }
            // In `begin : block cell name (...)`, the second name starts the instance.
            let before = cursor.place;
            cursor.advance();
            if cursor.eat("[") && cursor.skip_past("]").is_err() || !cursor.eat("(") {
                cursor.place = before;
                continue;
            }
            let positional = !matches!(cursor.peek(), "." | ")");
            let rest = &text[cursor.place.token.start..];
            return Some(Sighting { module: token.text, positional, rest });
        }
    })
}

/// How many assignments the text holds.
pub fn assignments(text: &str) -> usize {
    tokens(text).filter(|token| matches!(*token, "=" | "<=")).count()
}

/// The tokens of a text, without its comments and attributes.
pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut lexer = Lexer::new(text);
    std::iter::from_fn(move || Some(lexer.next()).filter(|token| token.kind != Kind::End))
        .map(|token| token.text)
}

/// The names that the text of a module declares as signed.
pub fn signed_names(text: &str) -> FxHashSet<&str> {
    let (mut cursor, mut names, mut signed) = (Cursor::new(text), FxHashSet::default(), false);
    while cursor.kind() != Kind::End {
        let named = cursor.at_name();
        let token = cursor.advance();
        match token.text {
            name if token.kind == Kind::Escaped => names.extend(signed.then_some(name)),
            word @ ("function" | "task") => _ = cursor.skip_past(&format!("end{word}")),
            "signed" | "integer" | "int" | "shortint" | "longint" | "byte" => signed = true,
            "unsigned" | "input" | "output" | "inout" | "parameter" | "localparam" => {
                signed = false
            }
            ";" | "(" | ")" => signed = false,
            "[" if signed => _ = cursor.skip_past("]"),
            "=" if signed => _ = cursor.skip_to(&[",", ";", ")"]),
            name if named && signed => _ = names.insert(name),
            _ => {}
        }
    }
    names
}

/// A module with the parameters and ports of the one in `text`, and nothing inside.
pub fn outline(text: &str) -> String {
    let mut cursor = Cursor::new(text);
    let mut outline = String::new();
    while cursor.kind() != Kind::End {
        let start = cursor.place.token.start;
        match cursor.peek() {
            "module" | "macromodule" | "input" | "output" | "inout" | "parameter"
            | "localparam" => {
                if cursor.skip_past(";").is_ok() {
                    outline.extend([cursor.since(start), "\n"]);
                }
            }
            word @ ("function" | "task" | "generate" | "specify") => {
                _ = cursor.skip_past(&format!("end{word}"));
            }
            _ => _ = cursor.advance(),
        }
    }
    outline + "endmodule\n"
}
