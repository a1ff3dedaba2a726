//! What can be told of a module's text without parsing it.

use super::cursor::Cursor;
use super::lex::{Kind, Lexer};
use super::write::is_simple;

/// What looks like an instance.
pub struct Sighting<'a> {
    pub module: &'a str,
    pub positional: bool,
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
            return Some(Sighting { module: token.text, positional });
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
