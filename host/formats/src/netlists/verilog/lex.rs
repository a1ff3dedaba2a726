//! Splits preprocessed Verilog into tokens, one at a time.

use super::macros::{in_word, lexeme};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A keyword or a simple name.
    Word,
    /// An escaped name, without its backslash.
    Escaped,
    /// Decimal digits.
    Number,
    /// A base and its digits, such as `'h1F`.
    Based,
    /// A string, a real number or a time.
    Literal,
    /// An operator, or punctuation.
    Symbol,
    /// The name of a system task or function.
    System,
    /// A directive that the preprocessor left, or a macro that is not defined.
    Directive,
    /// A comment that tells synthesis to pass over text, with that text.
    Skipped,
    /// The start of a comment or an attribute that never ends.
    Unclosed,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub line: u32,
    pub text: &'a str,
    /// Where it starts in the whole text.
    pub start: usize,
    /// The attributes before it, with their brackets.
    pub attributes: &'a str,
}

/// A place in a text. A copy of it serves to look ahead or to go back.
#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    pub text: &'a str,
    /// Where the last token ends.
    pub at: usize,
    line: u32,
}

const OPERATORS: [&str; 22] = [
    "===", "!==", "<<<", ">>>", "&&&", "==", "!=", "<=", ">=", "&&", "||", "~^", "^~", "~&", "~|",
    "<<", ">>", "**", "+:", "-:", "++", "--",
];

/// Whether `comment` says `translate_off` or `translate_on`, as `switch` does, to a synthesis tool.
fn is_switch(comment: &str, switch: &str) -> bool {
    let mut words = comment[2..].trim_end_matches("*/").split_whitespace();
    matches!(words.next(), Some("synopsys" | "synthesis" | "pragma" | "cadence"))
        && words.next() == Some(switch)
}

/// The length of the first `skip` bytes of `text` and the letters after them that `keep` accepts.
fn span(text: &str, skip: usize, keep: impl Fn(char) -> bool) -> usize {
    text[skip..].find(|letter| !keep(letter)).map_or(text.len(), |at| skip + at)
}

/// The length of the attribute that `text` starts with, if it ends.
fn attribute(text: &str) -> Option<usize> {
    let mut length = 2;
    while !text[length..].starts_with("*)") {
        length += Some(lexeme(&text[length..])).filter(|&more| more > 0)?;
    }
    Some(length + 2)
}

/// The length of the text from a `translate_off` comment to the end of its `translate_on`.
fn untranslated(text: &str) -> Option<usize> {
    let mut length = 0;
    loop {
        let piece = &text[length..][..Some(lexeme(&text[length..])).filter(|&more| more > 0)?];
        length += piece.len();
        if piece.len() > 2 && piece.starts_with('/') && is_switch(piece, "translate_on") {
            return Some(length);
        }
    }
}

fn number(text: &str) -> (Kind, usize) {
    let digits = |from| span(text, from, |letter| letter.is_ascii_digit() || letter == '_');
    let whole = digits(0);
    let mut length = whole;
    if let [b'.', b'0'..=b'9', ..] = text.as_bytes()[length..] {
        length = digits(length + 1);
    }
    if let [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = text.as_bytes()[length..] {
        length = digits(length + 2);
    }
    length = span(text, length, |letter| letter.is_ascii_alphanumeric());
    (if length == whole { Kind::Number } else { Kind::Literal }, length)
}

fn based(text: &str) -> usize {
    let base = span(text, 1, |letter| letter == 's' || letter == 'S');
    let digits = match text[base..].starts_with(|letter| "bodhBODH".contains(letter)) {
        true => span(text, base + 1, |letter| letter == ' ' || letter == '\t'),
        false => base,
    };
    span(text, digits, |letter| in_word(letter) || letter == '?')
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Lexer { text, at: 0, line: 1 }
    }

    fn pass(&mut self, length: usize) {
        let passed = &self.text.as_bytes()[self.at..self.at + length];
        self.line += memchr::memchr_iter(b'\n', passed).count() as u32;
        self.at += length;
    }

    pub fn next(&mut self) -> Token<'a> {
        let (mut attributes, mut first_attribute) = ("", None);
        loop {
            while let Some(&byte @ (b' ' | b'\t'..=b'\r')) = self.text.as_bytes().get(self.at) {
                self.line += u32::from(byte == b'\n');
                self.at += 1;
            }
            let (rest, line, start) = (&self.text[self.at..], self.line, self.at);
            let (kind, length) = match rest.as_bytes() {
                [] => (Kind::End, 0),
                [b'/', b'/' | b'*', ..] => {
                    let comment = &rest[..lexeme(rest)];
                    if comment.starts_with("/*") && !comment[2..].ends_with("*/") {
                        (Kind::Unclosed, rest.len())
                    } else if is_switch(comment, "translate_off") {
                        let skipped = untranslated(rest).map(|length| (Kind::Skipped, length));
                        skipped.unwrap_or((Kind::Unclosed, rest.len()))
                    } else {
                        self.pass(comment.len());
                        continue;
                    }
                }
                [b'(', b'*', ..] if !rest[2..].trim_start().starts_with(')') => {
                    if let Some(length) = attribute(rest) {
                        self.pass(length);
                        attributes = &self.text[*first_attribute.get_or_insert(start)..self.at];
                        continue;
                    }
                    (Kind::Unclosed, rest.len())
                }
                [b'(' | b')' | b',' | b'.' | b';' | b'[' | b']', ..] => (Kind::Symbol, 1),
                [128..=255, ..] if rest.starts_with(char::is_whitespace) => {
                    self.pass(lexeme(rest));
                    continue;
                }
                _ => simple(rest),
            };
            match kind {
                Kind::Skipped | Kind::Unclosed => self.pass(length),
                _ => self.at += length,
            }
            let text = &rest[usize::from(kind == Kind::Escaped)..length];
            return Token { kind, line, text, start, attributes };
        }
    }
}

/// The token that `text` starts with, which lies on one line.
fn simple(text: &str) -> (Kind, usize) {
    match text.as_bytes()[0] {
        b'\\' if lexeme(text) > 1 => (Kind::Escaped, lexeme(text)),
        b'"' => (Kind::Literal, lexeme(text)),
        b'\'' => (Kind::Based, based(text)),
        b'0'..=b'9' => number(text),
        b'`' => (Kind::Directive, span(text, 1, in_word)),
        b'$' => (Kind::System, span(text, 1, in_word)),
        _ => match span(text, 0, in_word) {
            0 => {
                let long = OPERATORS.iter().find(|operator| text.starts_with(**operator));
                (Kind::Symbol, long.map_or_else(|| lexeme(text), |operator| operator.len()))
            }
            length => (Kind::Word, length),
        },
    }
}
