//! Reads tokens for the parser, and words its complaints.

use super::ast::Refusal;
use super::lex::{Kind, Lexer, Token};
use crate::excerpt;
use rustc_hash::FxHashMap;

/// How deeply expressions and statements may nest.
const MAX_NESTING: usize = 256;

/// Whether only a synthesis tool can make sense of this token.
fn needs_synthesis(text: &str) -> bool {
    matches!(
        text,
        "+" | "-"
            | "*"
            | "/"
            | "%"
            | "<"
            | ">"
            | "<="
            | "++"
            | "--"
            | "case"
            | "casex"
            | "casez"
            | "for"
            | "while"
            | "if"
            | "begin"
            | "function"
            | "task"
            | "integer"
            | "int"
            | "real"
            | "time"
            | "event"
            | "typedef"
            | "enum"
            | "struct"
            | "import"
            | "package"
            | "interface"
            | "repeat"
            | "unique"
            | "priority"
    )
}

pub type Parsed<T> = Result<T, Refusal>;

/// What the directives so far say about the modules to come.
#[derive(Clone, Copy, Default)]
pub struct Directives<'a> {
    pub marked: bool,
    pub net_type: Option<&'a str>,
    pub open_level: Option<bool>,
}

/// A place to go back to.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    lexer: Lexer<'a>,
    pub token: Token<'a>,
    /// Where the token before ends.
    pub passed: usize,
    pub directives: Directives<'a>,
}

pub struct Cursor<'a> {
    pub place: Place<'a>,
    pub depth: usize,
    /// The parameters and loop variables of the current module, and whether each is bits.
    pub constants: FxHashMap<&'a str, bool>,
    /// Whether any of them is used outside the values of parameters.
    pub configurable: bool,
    /// Whether a delay or a `specify` block of the current module has been passed over.
    pub timed: bool,
    /// The lines on which `translate_off` comments hide text.
    pub skipped: Vec<usize>,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        let token = Token { kind: Kind::End, line: 1, text: "", start: 0, attributes: "" };
        let place =
            Place { lexer: Lexer::new(text), token, passed: 0, directives: Directives::default() };
        let mut cursor = Cursor {
            place,
            depth: 0,
            constants: FxHashMap::default(),
            configurable: false,
            timed: false,
            skipped: Vec::new(),
        };
        cursor.advance();
        cursor
    }

    pub fn kind(&self) -> Kind {
        self.place.token.kind
    }

    /// The token after the next.
    pub fn second(&self) -> Token<'a> {
        { self.place.lexer }.next()
    }

    pub fn line(&self) -> usize {
        self.place.token.line as usize
    }

    /// The text from `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> &'a str {
        &self.place.lexer.text[start..self.place.passed.max(start)]
    }

    /// The next token if it is a keyword, a simple name or a symbol.
    pub fn peek(&self) -> &'a str {
        if matches!(self.kind(), Kind::Word | Kind::Symbol) { self.place.token.text } else { "" }
    }

    pub fn advance(&mut self) -> Token<'a> {
        let Place { lexer, token, passed, directives } = &mut self.place;
        let taken = *token;
        *passed = lexer.at;
        loop {
            *token = lexer.next();
            match (token.kind, token.text) {
                (Kind::Skipped, _) => self.skipped.push(token.line as usize),
                (Kind::Directive, "`celldefine") => directives.marked = true,
                (Kind::Directive, "`endcelldefine") => directives.marked = false,
                (Kind::Directive, "`default_nettype") => {
                    directives.net_type = Some(lexer.next().text)
                }
                (Kind::Directive, "`unconnected_drive") => {
                    directives.open_level = Some(lexer.next().text == "pull1");
                }
                (Kind::Directive, "`nounconnected_drive") => directives.open_level = None,
                _ => return taken,
            }
        }
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub fn refuse(&self, message: String) -> Refusal {
        Refusal { line: self.line(), message, behavioural: false }
    }

    pub fn behavioural(&self, what: &str) -> Refusal {
        Refusal { behavioural: true, ..self.refuse(format!("{what} is not structural Verilog")) }
    }

    pub fn is_behavioural(&self) -> bool {
        self.kind() == Kind::System || needs_synthesis(self.peek())
    }

    pub fn unexpected(&self, wanted: &str) -> Refusal {
        let text = self.place.token.text;
        self.refuse(match self.kind() {
            Kind::End => format!("expected {wanted}, but the file ends; is it cut off?"),
            Kind::Unclosed if text.starts_with('(') => "this is never closed; add `*)`".into(),
            Kind::Unclosed if text.lines().take(1).any(|line| line.contains("translate_off")) => {
                "this is never closed; add a `translate_on` comment".into()
            }
            Kind::Unclosed => "this is never closed; add `*/`".into(),
            Kind::Directive => format!(
                "the macro `{0}` is not defined; give the file that defines it first, or -D {0}=VALUE",
                excerpt(&text[1..])
            ),
            _ if self.is_behavioural() => return self.behavioural(&format!("`{}`", excerpt(text))),
            _ => format!("expected {wanted}, not `{}`", excerpt(text)),
        })
    }

    pub fn at_name(&self) -> bool {
        matches!(self.kind(), Kind::Word | Kind::Escaped) && self.peek() != "endmodule"
    }

    pub fn name(&mut self) -> Parsed<&'a str> {
        if !self.at_name() {
            return Err(self.unexpected("a name"));
        }
        let text = self.place.token.text;
        kensa_model::Netlist::check_name(text).map_err(|message| self.refuse(message))?;
        Ok(self.advance().text)
    }

    pub fn descend(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(self.refuse(format!("nested past the limit of {MAX_NESTING}; split it up")));
        }
        Ok(())
    }

    /// Items separated by commas.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Passes the tokens before the first of `ends` that is outside further brackets.
    pub fn skip_to(&mut self, ends: &[&str]) -> Parsed<()> {
        let mut open = 0usize;
        loop {
            match self.peek() {
                token if open == 0 && ends.contains(&token) => return Ok(()),
                "(" | "[" | "{" => open += 1,
                ")" | "]" | "}" => open = open.saturating_sub(1),
                token
                    if token == "endmodule"
                        || matches!(self.kind(), Kind::End | Kind::Unclosed) =>
                {
                    return Err(self.unexpected(&format!("`{}`", ends[0])));
                }
                _ => {}
            }
            self.advance();
        }
    }

    pub fn skip_past(&mut self, end: &str) -> Parsed<()> {
        self.skip_to(&[end]).and_then(|()| self.expect(end))
    }

    /// Passes a delay. Vendors' models have a macro in its place, which may be left undefined.
    pub fn skip_delay(&mut self) -> Parsed<()> {
        if self.kind() == Kind::Directive && self.place.token.text.to_uppercase().contains("DELAY")
        {
            self.advance();
        } else if self.eat("#") {
            self.timed = true;
            if self.eat("(") {
                return self.skip_past(")");
            }
            self.advance();
        }
        Ok(())
    }
}
