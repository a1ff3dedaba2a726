//! The tokens of the two C-like languages, `.beh` and DOT.

use crate::{Diagnostic, Source, excerpt};

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 21] = [
    "<<=", ">>=", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "+=", "-=", "*=", "/=", "%=",
    "&=", "|=", "^=", "++", "--", "->",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Letters, digits and underscores.
    Word,
    /// What stood between double quotes.
    Quoted,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub class: Class,
    pub text: &'a str,
    pub line: usize,
}

impl Token<'_> {
    /// Whether it is this symbol, or this keyword in any letter case.
    pub fn is(&self, text: &str) -> bool {
        self.class != Class::Quoted && self.text.eq_ignore_ascii_case(text)
    }
}

/// A cursor over the tokens of a file.
pub struct Tokens<'a> {
    source: &'a Source,
    tokens: Vec<Token<'a>>,
    at: usize,
}

pub type Parsed<T> = Result<T, Diagnostic>;

impl<'a> Tokens<'a> {
    const MAX: usize = 2_000_000;

    /// Splits `text`, leaving out white space and `//`, `#` and `/* */` comments.
    pub fn new(source: &'a Source, text: &'a str) -> Parsed<Self> {
        let (mut rest, mut line, mut tokens) = (text, 1, Vec::new());
        let in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        while let Some(first) = rest.chars().next() {
            let unclosed =
                |what| source.error_at(line, format!("this {what} never ends; close it"));
            let (class, length) = if first.is_whitespace() {
                (None, first.len_utf8())
            } else if first == '#' || rest.starts_with("//") {
                (None, rest.find('\n').unwrap_or(rest.len()))
            } else if let Some(comment) = rest.strip_prefix("/*") {
                (None, comment.find("*/").ok_or_else(|| unclosed("comment"))? + 4)
            } else if first == '"' {
                (Some(Class::Quoted), quoted_length(rest).ok_or_else(|| unclosed("string"))?)
            } else if in_word(first) {
                (Some(Class::Word), rest.find(|letter| !in_word(letter)).unwrap_or(rest.len()))
            } else {
                let symbol = SYMBOLS.iter().find(|symbol| rest.starts_with(*symbol));
                (Some(Class::Symbol), symbol.map_or(first.len_utf8(), |symbol| symbol.len()))
            };
            let (text, remainder) = rest.split_at(length);
            if let Some(class) = class {
                let text = if class == Class::Quoted { &text[1..length - 1] } else { text };
                tokens.push(Token { class, text, line });
            }
            if tokens.len() > Self::MAX {
                return Err(source.error(format!("longer than the limit of {} tokens", Self::MAX)));
            }
            line += text.matches('\n').count();
            rest = remainder;
        }
        let line = tokens.last().map_or(1, |token| token.line);
        tokens.push(Token { class: Class::End, text: "", line });
        Ok(Tokens { source, tokens, at: 0 })
    }

    /// Whether this symbol occurs anywhere.
    pub fn contain(&self, text: &str) -> bool {
        self.tokens.iter().any(|token| token.is(text))
    }

    /// The token that is `ahead` places after the next.
    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    pub fn take(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.at += 1;
        token
    }

    /// Takes the next token if it is this one.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).is(text);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// The next token is not what the grammar needs.
    pub fn expected(&self, what: &str) -> Diagnostic {
        let next = self.peek(0);
        let found = match next.class {
            Class::End => "the end of the file".into(),
            _ => format!("`{}`", excerpt(next.text).escape_debug()),
        };
        self.source.error_at(next.line, format!("expected {what}, but found {found}"))
    }

    /// A problem with the token last taken.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        let last = self.at.saturating_sub(1).min(self.tokens.len() - 1);
        self.source.error_at(self.tokens[last].line, message)
    }
}

fn quoted_length(text: &str) -> Option<usize> {
    let mut escaped = true;
    let end = text.bytes().position(|byte| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    });
    Some(end? + 1)
}
