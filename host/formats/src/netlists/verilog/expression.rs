//! Reads tokens, and parses expressions.

use super::ast::{Expr, MAX_WIDTH, Refusal};
use super::lex::{Kind, Token};
use crate::excerpt;
use kensa_model::Gate;
use rustc_hash::FxHashSet;

/// How deeply expressions and statements may nest.
const MAX_NESTING: usize = 256;

/// Tokens that only a synthesis tool can make sense of.
const BEHAVIOURAL: [&str; 38] = [
    "+",
    "-",
    "*",
    "/",
    "%",
    "<",
    ">",
    "<=",
    "===",
    "!==",
    "case",
    "casex",
    "casez",
    "for",
    "while",
    "if",
    "begin",
    "function",
    "task",
    "generate",
    "genvar",
    "integer",
    "int",
    "real",
    "time",
    "event",
    "typedef",
    "enum",
    "struct",
    "import",
    "package",
    "interface",
    "wand",
    "wor",
    "tri0",
    "tri1",
    "trireg",
    "repeat",
];

pub type Parsed<T> = Result<T, Refusal>;

pub struct Cursor<'t, 'a> {
    tokens: &'t [Token<'a>],
    pub at: usize,
    pub depth: usize,
    /// The parameters of the current module.
    pub parameters: FxHashSet<&'a str>,
}

impl<'t, 'a> Cursor<'t, 'a> {
    pub fn new(tokens: &'t [Token<'a>]) -> Self {
        Cursor { tokens, at: 0, depth: 0, parameters: FxHashSet::default() }
    }

    pub fn ahead(&self, by: usize) -> Token<'a> {
        self.tokens[(self.at + by).min(self.tokens.len() - 1)]
    }

    pub fn line(&self) -> usize {
        self.ahead(0).line as usize
    }

    /// The next token if it is a keyword, a simple name or a symbol.
    pub fn peek(&self) -> &'a str {
        let token = self.ahead(0);
        if matches!(token.kind, Kind::Word | Kind::Symbol) { token.text } else { "" }
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.ahead(0);
        self.at += 1;
        token
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        self.at += usize::from(found);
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
        self.ahead(0).kind == Kind::Foreign || BEHAVIOURAL.contains(&self.peek())
    }

    pub fn unexpected(&self, wanted: &str) -> Refusal {
        let token = self.ahead(0);
        match token.kind {
            Kind::End => {
                self.refuse(format!("expected {wanted}, but the file ends; is it cut off?"))
            }
            _ if self.is_behavioural() => self.behavioural(&format!("`{}`", excerpt(token.text))),
            _ => self.refuse(format!("expected {wanted}, not `{}`", excerpt(token.text))),
        }
    }

    pub fn name(&mut self) -> Parsed<&'a str> {
        let token = self.ahead(0);
        if !matches!(token.kind, Kind::Word | Kind::Escaped) || self.peek() == "endmodule" {
            return Err(self.unexpected("a name"));
        }
        kensa_model::Netlist::check_name(token.text).map_err(|message| self.refuse(message))?;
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

    fn index(&mut self) -> Parsed<i32> {
        let sign = if self.eat("-") { -1 } else { 1 };
        let token = self.ahead(0);
        if token.kind != Kind::Number || self.ahead(1).kind == Kind::Based {
            return Err(self.behavioural("an index other than a plain number"));
        }
        let index = token.text.replace('_', "").parse::<i32>();
        let index = index.map_err(|_| self.refuse("this index is too large".into()))?;
        self.advance();
        Ok(sign * index)
    }

    /// `[left:right]` or `[index]`, if it is next.
    pub fn range(&mut self) -> Parsed<Option<(i32, i32)>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let left = self.index()?;
        let right = if self.eat(":") { self.index()? } else { left };
        if left.abs_diff(right) as usize >= MAX_WIDTH {
            return Err(self.refuse(format!("wider than the limit of {MAX_WIDTH} bits")));
        }
        self.expect("]").map(|()| Some((left, right)))
    }

    pub fn expression(&mut self) -> Parsed<Expr<'a>> {
        let depth = self.depth;
        self.descend()?;
        let mut value = self.binary(0)?;
        if self.eat("?") {
            let high = self.expression()?;
            self.expect(":")?;
            value = Expr::choice(value, high, self.expression()?);
        }
        self.depth = depth;
        Ok(value)
    }

    /// Operators that bind at least as tightly as `least`.
    fn binary(&mut self, least: u8) -> Parsed<Expr<'a>> {
        let depth = self.depth;
        let mut left = self.operand()?;
        let mut previous = "";
        loop {
            let operator = self.peek();
            let (strength, gate) = match operator {
                "||" => (0, Gate::Or),
                "&&" => (1, Gate::And),
                "|" => (2, Gate::Or),
                "^" => (3, Gate::Xor),
                "~^" | "^~" => (3, Gate::Xnor),
                "&" => (4, Gate::And),
                "==" => (5, Gate::Nor),
                "!=" => (5, Gate::Or),
                _ => break,
            };
            if strength < least {
                break;
            }
            self.advance();
            let right = self.binary(strength + 1)?;
            let truth = |it| if strength < 2 { Expr::reduce(Gate::Or, it) } else { it };
            match &mut left {
                Expr::Bitwise(_, operands) if operator == previous && gate != Gate::Xnor => {
                    operands.push(truth(right));
                }
                _ => {
                    self.descend()?;
                    left = match strength {
                        5 => Expr::reduce(gate, Expr::Bitwise(Gate::Xor, vec![left, right])),
                        _ => Expr::Bitwise(gate, vec![truth(left), truth(right)]),
                    };
                }
            }
            previous = operator;
        }
        self.depth = depth;
        Ok(left)
    }

    pub fn operand(&mut self) -> Parsed<Expr<'a>> {
        let gate = match self.peek() {
            "~" => Gate::Not,
            "&" => Gate::And,
            "~&" => Gate::Nand,
            "|" => Gate::Or,
            "!" | "~|" => Gate::Nor,
            "^" => Gate::Xor,
            "~^" | "^~" => Gate::Xnor,
            _ => return self.primary(),
        };
        self.advance();
        self.descend()?;
        let operand = self.operand()?;
        self.depth -= 1;
        Ok(match gate {
            Gate::Not => Expr::Bitwise(gate, vec![operand]),
            _ => Expr::reduce(gate, operand),
        })
    }

    fn primary(&mut self) -> Parsed<Expr<'a>> {
        if self.eat("(") {
            let inner = self.expression()?;
            return self.expect(")").map(|()| inner);
        }
        if self.eat("{") {
            let repeats = self.ahead(0).kind == Kind::Number && self.ahead(1).text == "{";
            let count = if repeats { self.index()? as usize } else { 1 };
            let parts = self.list(Self::expression)?;
            if self.peek() == "{" {
                return Err(self.behavioural("a repeat count other than a plain number"));
            }
            return self.expect("}").map(|()| Expr::Concat(parts, count));
        }
        if matches!(self.ahead(0).kind, Kind::Number | Kind::Based) {
            return self.constant().map(Expr::Constant);
        }
        if self.is_behavioural() || self.parameters.contains(self.ahead(0).text) {
            return Err(self.behavioural(&format!("`{}`", excerpt(self.ahead(0).text))));
        }
        let name = self.name()?;
        if self.peek() == "(" {
            return Err(self.behavioural("a function call"));
        }
        Ok(self.range()?.map_or(Expr::Name(name), |(left, right)| Expr::Select(name, left, right)))
    }

    fn constant(&mut self) -> Parsed<Vec<u8>> {
        const MAX_BITS: usize = 1 << 12;
        let size =
            (self.ahead(0).kind == Kind::Number).then(|| self.advance().text.replace('_', ""));
        let (size, text) = match self.ahead(0).kind {
            Kind::Based => {
                (size, self.advance().text[1..].to_lowercase().replace(['_', ' ', '\t'], ""))
            }
            _ => (None, format!("d{}", size.unwrap_or_default())),
        };
        let size =
            size.map_or(Some(32), |it| it.parse().ok()).filter(|it| (1..=MAX_BITS).contains(it));
        let size =
            size.ok_or_else(|| self.refuse(format!("a constant has 1 to {MAX_BITS} bits")))?;
        let plain = text.trim_start_matches('s');
        if !plain.starts_with(['b', 'o', 'd', 'h']) {
            return Err(self.behavioural("a constant without a base"));
        }
        let mut bits = digits(plain.as_bytes()[0], &plain[1..])
            .ok_or_else(|| self.refuse(format!("`'{}` is not a number", excerpt(&text))))?;
        let fill = bits.last().copied().filter(|&bit| bit != b'1').unwrap_or(b'0');
        bits.resize(size, fill);
        if plain.len() < text.len() && bits[size - 1] == b'1' {
            return Err(self.behavioural("a negative constant"));
        }
        Ok(bits)
    }
}

fn digits(base: u8, text: &str) -> Option<Vec<u8>> {
    let spell = |value: u128, width: u32| (0..width).map(move |at| b'0' + (value >> at & 1) as u8);
    let width = match base {
        b'b' => 1,
        b'o' => 3,
        b'h' => 4,
        _ if text == "x" || text == "z" => 1,
        _ => return text.parse().ok().map(|value| spell(value, 128).collect()),
    };
    let mut bits = Vec::new();
    for letter in text.chars().rev() {
        match letter {
            'x' => bits.extend((0..width).map(|_| b'x')),
            'z' | '?' => bits.extend((0..width).map(|_| b'z')),
            _ => bits.extend(spell(letter.to_digit(1 << width)?.into(), width)),
        }
    }
    (!bits.is_empty()).then_some(bits)
}
