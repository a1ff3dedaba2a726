//! Splits Verilog into tokens, obeying directives and dropping comments and attributes.

use crate::Problem;
use rustc_hash::FxHashMap;

/// The most tokens that macros may add to a file.
const MAX_EXPANDED: usize = 1 << 22;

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
    /// An operator, or punctuation.
    Symbol,
    /// A string, a system task, or a macro that cannot be expanded here.
    Foreign,
    /// `` `celldefine `` or `` `endcelldefine ``.
    CellMark,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub line: u32,
    pub text: &'a str,
}

#[derive(Default)]
struct Lexer<'a> {
    rest: &'a str,
    line: u32,
    tokens: Vec<Token<'a>>,
    macros: FxHashMap<&'a str, Vec<Token<'a>>>,
    expanded: usize,
    /// For each open `` `ifdef ``: whether this branch is live, and whether no later one can be.
    branches: Vec<(bool, bool)>,
    /// The macro being defined, and where its tokens start.
    defining: Option<(&'a str, usize)>,
}

/// The tokens of `text`, the last of them [`Kind::End`].
pub fn lex(text: &str) -> Result<Vec<Token<'_>>, Problem> {
    let mut lexer = Lexer { rest: text, line: 1, ..Lexer::default() };
    while !lexer.rest.is_empty() {
        lexer.step().map_err(|message| (lexer.line as usize, message))?;
    }
    lexer.end_definition();
    if !lexer.branches.is_empty() {
        return Err((lexer.line as usize, "an `ifdef is still open; add `endif".into()));
    }
    lexer.tokens.push(Token { kind: Kind::End, line: lexer.line, text: "the end of the file" });
    Ok(lexer.tokens)
}

fn in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_' || letter == '$'
}

impl<'a> Lexer<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    /// The length of the first `skip` bytes and the letters after them that `keep` accepts.
    fn span(&self, skip: usize, keep: impl Fn(char) -> bool) -> usize {
        self.rest[skip..].find(|it| !keep(it)).map_or(self.rest.len(), |at| skip + at)
    }

    fn live(&self) -> bool {
        self.branches.last().is_none_or(|&(live, _)| live)
    }

    fn emit(&mut self, kind: Kind, length: usize) {
        let text = self.take(length);
        if self.live() {
            self.tokens.push(Token { kind, line: self.line, text });
        }
    }

    fn skip_to(&mut self, close: &str) -> Result<(), String> {
        let end =
            self.rest[2..].find(close).ok_or(format!("this is never closed; add `{close}`"))?;
        self.line += self.take(end + 4).matches('\n').count() as u32;
        Ok(())
    }

    fn end_definition(&mut self) {
        if let Some((name, start)) = self.defining.take() {
            self.macros.insert(name, self.tokens.split_off(start));
        }
    }

    fn step(&mut self) -> Result<(), String> {
        let first = self.rest.chars().next().unwrap_or(' ');
        match self.rest.as_bytes() {
            [b'\n', ..] => {
                self.take(1);
                self.line += 1;
                self.end_definition();
            }
            [b'\\', b'\n', ..] => self.line += self.take(2).matches('\n').count() as u32,
            [b'/', b'/', ..] => _ = self.take(self.span(2, |it| it != '\n')),
            [b'/', b'*', ..] => self.skip_to("*/")?,
            [b'(', b'*', ..] if !self.rest[2..].trim_start().starts_with(')') => {
                self.skip_to("*)")?
            }
            [b'`', ..] => self.directive()?,
            [b'\\', ..] => {
                self.take(1);
                let length = self.span(0, |it| !it.is_whitespace());
                self.emit(if length == 0 { Kind::Foreign } else { Kind::Escaped }, length);
            }
            [b'"', ..] => {
                let length = self.span(1, |it| it != '"' && it != '\n');
                self.emit(
                    Kind::Foreign,
                    length + usize::from(self.rest[length..].starts_with('"')),
                );
            }
            [b'\'', ..] => {
                let base = self.span(1, |it| it == 's' || it == 'S');
                let base =
                    base + usize::from(self.rest[base..].starts_with(|it| "bodhBODH".contains(it)));
                let digits = self.span(base, |it| it == ' ' || it == '\t');
                self.emit(Kind::Based, self.span(digits, |it| in_word(it) || it == '?'));
            }
            [b'0'..=b'9', ..] => {
                self.emit(Kind::Number, self.span(0, |it| it.is_ascii_digit() || it == '_'))
            }
            [b'$', ..] => self.emit(Kind::Foreign, self.span(0, in_word)),
            _ if first.is_whitespace() => {
                _ = self.take(self.span(0, |it| it.is_whitespace() && it != '\n'))
            }
            _ if in_word(first) => self.emit(Kind::Word, self.span(0, in_word)),
            [b'(' | b')' | b',' | b'.' | b';', ..] => self.emit(Kind::Symbol, 1),
            _ => {
                let long = ["===", "!==", "==", "!=", "<=", "&&", "||", "~^", "^~", "~&", "~|"];
                let long = long.iter().find(|it| self.rest.starts_with(**it));
                self.emit(Kind::Symbol, long.map_or(first.len_utf8(), |it| it.len()));
            }
        }
        Ok(())
    }

    fn argument(&mut self) -> &'a str {
        self.take(self.span(0, |it| it == ' ' || it == '\t'));
        self.take(self.span(0, in_word))
    }

    fn directive(&mut self) -> Result<(), String> {
        let text = self.take(self.span(1, in_word));
        let stray = || format!("{text} has no `ifdef before it; remove it");
        match &text[1..] {
            word @ ("ifdef" | "ifndef") => {
                let name = self.argument();
                let holds = self.macros.contains_key(name) == (word == "ifdef");
                self.branches.push((self.live() && holds, !self.live() || holds));
            }
            word @ ("elsif" | "else") => {
                let name = (word == "elsif").then(|| self.argument());
                let holds = name.is_none_or(|name| self.macros.contains_key(name));
                let (live, done) = self.branches.last_mut().ok_or_else(stray)?;
                (*live, *done) = (holds && !*done, holds || *done);
            }
            "endif" => _ = self.branches.pop().ok_or_else(stray)?,
            _ if !self.live() => {}
            "define" => {
                let name = self.argument();
                self.defining = Some((name, self.tokens.len()));
                if self.rest.starts_with('(') {
                    self.emit(Kind::Foreign, 1);
                }
            }
            "undef" => {
                let name = self.argument();
                self.macros.remove(name);
            }
            "celldefine" | "endcelldefine" => {
                self.tokens.push(Token { kind: Kind::CellMark, line: self.line, text });
            }
            "timescale"
            | "default_nettype"
            | "include"
            | "line"
            | "pragma"
            | "resetall"
            | "begin_keywords"
            | "end_keywords"
            | "delay_mode_path"
            | "delay_mode_zero"
            | "delay_mode_unit"
            | "delay_mode_distributed"
            | "suppress_faults"
            | "nosuppress_faults"
            | "enable_portfaults"
            | "disable_portfaults" => _ = self.take(self.span(0, |it| it != '\n')),
            name => {
                let foreign = [Token { kind: Kind::Foreign, line: self.line, text }];
                let body = self.macros.get(name).map_or(&foreign[..], Vec::as_slice);
                self.expanded += body.len();
                if self.expanded > MAX_EXPANDED {
                    return Err(format!("macros expand past the limit of {MAX_EXPANDED} tokens"));
                }
                self.tokens.extend(body.iter().map(|token| Token { line: self.line, ..*token }));
            }
        }
        Ok(())
    }
}
