//! Text macros: their definitions, their arguments, and the text that they stand for.

/// What a `` `define `` says.
#[derive(Clone, PartialEq)]
pub struct Macro {
    /// The names of its arguments, each with any default.
    formals: Option<Vec<(String, Option<String>)>>,
    /// One line, without comments.
    body: String,
}

pub fn in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_' || letter == '$'
}

/// The length of the name that `text` starts with.
pub fn word_length(text: &str) -> usize {
    text.find(|letter| !in_word(letter)).unwrap_or(text.len())
}

/// The length of the comment, string, escaped name, word or single letter that `text` starts with.
pub fn lexeme(text: &str) -> usize {
    let until = |end: Option<usize>| end.unwrap_or(text.len());
    match text.as_bytes() {
        [b'/', b'/', ..] => until(text.find('\n')),
        [b'/', b'*', ..] => until(text[2..].find("*/").map(|at| at + 4)),
        [b'\\', ..] => until(text.find(char::is_whitespace)),
        [b'"', rest @ ..] => {
            let mut escaped = false;
            let end = rest.iter().position(|&byte| {
                let ends = byte == b'\n' || byte == b'"' && !escaped;
                escaped = byte == b'\\' && !escaped;
                ends
            });
            until(end.map(|at| at + 1 + usize::from(rest[at] == b'"')))
        }
        _ => word_length(text).max(text.chars().next().map_or(0, char::len_utf8)),
    }
}

fn lexemes(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        // In a macro, these make a quotation mark or join two words.
        let special = ["`\\`\"", "`\"", "``"].into_iter().find(|mark| text.starts_with(mark));
        let piece;
        (piece, text) = text.split_at(special.map_or_else(|| lexeme(text), str::len));
        (!piece.is_empty()).then_some(piece)
    })
}

/// `piece` as part of a single line.
fn in_line(piece: &str) -> &str {
    let is_gap = piece.starts_with("//") || piece.starts_with("/*") || matches!(piece, "\n" | "\\");
    if is_gap { " " } else { piece }
}

/// The arguments in the brackets that `text` starts with, and the text after them.
pub fn arguments(text: &str) -> Option<(Vec<String>, &str)> {
    let inside = text.strip_prefix('(')?;
    let (mut values, mut open, mut length) = (vec![String::new()], 0usize, 0);
    for piece in lexemes(inside) {
        length += piece.len();
        match piece {
            ")" if open == 0 => return Some((values, &inside[length..])),
            "," if open == 0 => {
                values.push(String::new());
                continue;
            }
            "(" | "[" | "{" => open += 1,
            ")" | "]" | "}" => open = open.saturating_sub(1),
            _ => {}
        }
        values.last_mut()?.push_str(in_line(piece));
    }
    None
}

/// `text` without the blanks around it, but for the one that ends an escaped name.
fn trimmed(text: &str) -> String {
    let text = text.trim();
    let escaped = lexemes(text).last().is_some_and(|last| last.starts_with('\\'));
    format!("{text}{}", if escaped { " " } else { "" })
}

impl Macro {
    pub fn plain(body: &str) -> Self {
        Macro { formals: None, body: trimmed(&lexemes(body).map(in_line).collect::<String>()) }
    }

    /// The length of the definition that `text` starts with: up to a line that is not continued.
    pub fn extent(text: &str) -> usize {
        let mut length = 0;
        for piece in lexemes(text) {
            if piece == "\n" && !text[..length].ends_with('\\') {
                break;
            }
            length += piece.len();
        }
        length
    }

    /// What follows the name in a definition.
    pub fn parse(text: &str) -> Result<Self, String> {
        if !text.starts_with('(') {
            return Ok(Macro::plain(text));
        }
        let (formals, body) = arguments(text).ok_or("the macro's arguments are never closed")?;
        let formal = |text: &String| match text.split_once('=') {
            Some((name, default)) => (name.trim().into(), Some(trimmed(default))),
            None => (text.trim().into(), None),
        };
        Ok(Macro { formals: Some(formals.iter().map(formal).collect()), ..Macro::plain(body) })
    }

    pub fn takes_arguments(&self) -> bool {
        self.formals.is_some()
    }

    /// Its text with these arguments, unless that is over `room` bytes.
    pub fn apply(&self, values: &[String], room: usize) -> Result<String, String> {
        let formals = self.formals.as_deref().unwrap_or_default();
        let miscount = || format!("takes {} arguments, not {}", formals.len(), values.len());
        if values.len() > formals.len() {
            return Err(miscount());
        }
        let value = |(at, (_, default)): (usize, &(String, Option<String>))| {
            let given = values.get(at).map(|value| trimmed(value));
            given.clone().filter(|value| !value.is_empty()).or(default.clone()).or(given)
        };
        let values: Option<Vec<String>> = formals.iter().enumerate().map(value).collect();
        let values = values.ok_or_else(miscount)?;
        let mut text = String::new();
        for piece in lexemes(&self.body) {
            text += match piece {
                "``" => "",
                "`\"" => "\"",
                "`\\`\"" => "\\\"",
                _ => formals
                    .iter()
                    .position(|(name, _)| name == piece)
                    .map_or(piece, |at| &values[at]),
            };
            if text.len() > room {
                return Err("expands past the limit of 1 GiB".into());
            }
        }
        Ok(text)
    }
}
