//! Parses expressions.

use super::ast::{Bounds, Expr, MAX_WIDTH};
use super::cursor::{Cursor, Parsed};
use super::lex::Kind;
use super::numbers;
use crate::excerpt;
use kensa_model::Gate;

/// How tightly a binary operator binds, and its gate if it is logic.
fn binding(operator: &str) -> Option<(u8, Option<Gate>)> {
    Some(match operator {
        "||" => (0, Some(Gate::Or)),
        "&&" => (1, Some(Gate::And)),
        "|" => (2, Some(Gate::Or)),
        "^" => (3, Some(Gate::Xor)),
        "~^" | "^~" => (3, Some(Gate::Xnor)),
        "&" => (4, Some(Gate::And)),
        "==" | "===" => (EQUALITY, Some(Gate::Nor)),
        "!=" | "!==" => (EQUALITY, Some(Gate::Or)),
        "<" | "<=" | ">" | ">=" => (6, None),
        "<<" | ">>" | "<<<" | ">>>" => (7, None),
        "+" | "-" => (8, None),
        "*" | "/" | "%" => (9, None),
        "**" => (10, None),
        _ => return None,
    })
}

const EQUALITY: u8 = 5;
/// Operators that bind less tightly than this take the truth of their operands.
const BITWISE: u8 = 2;

impl<'a> Cursor<'a> {
    pub fn is_constant(&self, expr: &Expr<'a>) -> bool {
        expr.all_names(&mut |name| self.constants.contains_key(name))
    }

    /// An expression that must be known before the design runs; `what` says what it is for.
    pub fn constant(&mut self, what: &str) -> Parsed<Expr<'a>> {
        let value = self.expression()?;
        self.checked(value, what)
    }

    fn checked(&self, value: Expr<'a>, what: &str) -> Parsed<Expr<'a>> {
        match self.is_constant(&value) {
            true => Ok(value),
            false => Err(self.behavioural(&format!("{what} that is not constant"))),
        }
    }

    /// The value of a parameter, and its text. One that is not bits is kept as text alone.
    pub fn parameter_value(&mut self) -> Parsed<(Expr<'a>, &'a str)> {
        const ENDS: [&str; 3] = [")", ",", ";"];
        let (start, depth, configurable) = (self.place, self.depth, self.configurable);
        let value = self.constant("a value").ok().filter(|_| ENDS.contains(&self.peek()));
        if value.is_none() {
            (self.place, self.depth) = (start, depth);
            self.skip_to(&ENDS)?;
        }
        let text = self.since(start.token.start);
        self.configurable = configurable;
        Ok((value.unwrap_or(Expr::Opaque(text)), text))
    }

    /// `[left:right]`, if it is next. `[size]` stands for `[0:size-1]`.
    pub fn range(&mut self) -> Parsed<Bounds<'a>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let first = self.constant("a range")?;
        let bounds = match self.eat(":") {
            true => [first, self.constant("a range")?],
            false => [Expr::Integer(0), Expr::arithmetic("-", first, Expr::Integer(1))],
        };
        if let [Expr::Integer(left), Expr::Integer(right)] = bounds
            && left.abs_diff(right) as usize >= MAX_WIDTH
        {
            return Err(self.refuse(format!("wider than the limit of {MAX_WIDTH} bits")));
        }
        self.expect("]").map(|()| Some(Box::new(bounds)))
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
        while let Some((strength, gate)) = binding(self.peek()).filter(|found| found.0 >= least) {
            let operator = self.advance().text;
            let right = self.binary(strength + 1)?;
            let truth = |side| if strength < BITWISE { Expr::reduce(Gate::Or, side) } else { side };
            match (&mut left, gate) {
                (Expr::Bitwise(_, operands), Some(Gate::And | Gate::Or | Gate::Xor))
                    if operator == previous && strength != EQUALITY =>
                {
                    operands.push(truth(right));
                }
                (_, Some(gate)) => {
                    self.descend()?;
                    left = match strength {
                        EQUALITY => self.comparison(operator, gate, [left, right])?,
                        _ => Expr::Bitwise(gate, vec![truth(left), truth(right)]),
                    };
                }
                (_, None) => left = self.arithmetic(operator, left, right)?,
            }
            previous = operator;
        }
        self.depth = depth;
        Ok(left)
    }

    fn comparison(
        &mut self,
        operator: &'a str,
        gate: Gate,
        sides: [Expr<'a>; 2],
    ) -> Parsed<Expr<'a>> {
        let holds = |letter: u8| {
            let has = |side: &Expr<'_>| matches!(side, Expr::Constant(bits) | Expr::Fill(bits) if bits.contains(&letter));
            sides.iter().any(has)
        };
        let exact = operator.len() == 3;
        if exact && (holds(b'z') || sides.iter().all(|side| self.is_constant(side))) {
            let [left, right] = sides;
            return self.arithmetic(operator, left, right);
        }
        // A real wire is never x.
        if exact && holds(b'x') {
            return Ok(Expr::Constant(vec![if gate == Gate::Nor { b'0' } else { b'1' }]));
        }
        Ok(Expr::reduce(gate, Expr::Bitwise(Gate::Xor, sides.into())))
    }

    fn arithmetic(
        &mut self,
        operator: &'a str,
        left: Expr<'a>,
        right: Expr<'a>,
    ) -> Parsed<Expr<'a>> {
        self.descend()?;
        match self.is_constant(&right) && self.is_constant(&left) {
            true => Ok(Expr::arithmetic(operator, left, right)),
            false => Err(self.behavioural(&format!("`{operator}`"))),
        }
    }

    pub fn operand(&mut self) -> Parsed<Expr<'a>> {
        let operator = self.peek();
        let gate = match operator {
            "~" => Gate::Not,
            "&" => Gate::And,
            "~&" => Gate::Nand,
            "|" => Gate::Or,
            "!" | "~|" => Gate::Nor,
            "^" => Gate::Xor,
            "~^" | "^~" => Gate::Xnor,
            "+" | "-" => Gate::Buf,
            _ => return self.primary(),
        };
        let depth = self.depth;
        self.advance();
        self.descend()?;
        let value = match (operator, self.operand()?) {
            ("+", operand) => operand,
            ("-", Expr::Integer(value)) => Expr::Integer(-value),
            ("-", operand) => {
                let zero = Expr::Signed(Box::new(Expr::Constant(vec![b'0'])));
                self.arithmetic("-", zero, operand)?
            }
            ("~", operand) => Expr::Bitwise(gate, vec![operand]),
            (_, operand) => Expr::reduce(gate, operand),
        };
        self.depth = depth;
        Ok(value)
    }

    fn primary(&mut self) -> Parsed<Expr<'a>> {
        let text = self.place.token.text;
        match self.kind() {
            Kind::Number | Kind::Based => self.number(),
            Kind::Literal => {
                let bits = numbers::string(text);
                let bits = bits.ok_or_else(|| self.behavioural(&format!("`{}`", excerpt(text))))?;
                self.advance();
                Ok(Expr::Constant(bits))
            }
            Kind::System if matches!(text, "$signed" | "$unsigned" | "$clog2") => {
                self.advance();
                self.expect("(")?;
                let operand = self.expression()?;
                self.expect(")")?;
                match text {
                    "$signed" => Ok(Expr::Signed(Box::new(operand))),
                    "$unsigned" => Ok(Expr::Concat(vec![operand])),
                    _ => self.arithmetic(text, Expr::Integer(0), operand),
                }
            }
            _ if self.eat("(") => {
                let inner = self.expression()?;
                self.expect(")").map(|()| inner)
            }
            _ if self.eat("{") => {
                let mut parts = self.list(Self::expression)?;
                let value = match self.peek() == "{" && parts.len() == 1 {
                    true => {
                        let count = self.checked(parts.remove(0), "a repeat count")?;
                        Expr::Repeat(Box::new([count, self.expression()?]))
                    }
                    false => Expr::Concat(parts),
                };
                self.expect("}").map(|()| value)
            }
            _ if self.is_behavioural() || self.constants.get(text) == Some(&false) => {
                Err(self.behavioural(&format!("`{}`", excerpt(text))))
            }
            _ => self.reference(),
        }
    }

    /// A name, or a part of what it names.
    fn reference(&mut self) -> Parsed<Expr<'a>> {
        let name = self.name()?;
        self.configurable |= self.constants.contains_key(name);
        match self.peek() {
            "[" => _ = self.advance(),
            "(" => return Err(self.behavioural("a function call")),
            "." | ":" if self.peek() == "." || self.second().text == ":" => {
                return Err(self.behavioural("a name inside another scope"));
            }
            _ if self.kind() == Kind::Based => return Err(self.behavioural("a cast")),
            _ => return Ok(Expr::Name(name)),
        }
        let left = self.constant("an index")?;
        let (mode, right) = match self.peek() {
            ":" | "+:" | "-:" => (self.advance().text, self.constant("an index")?),
            _ if matches!(left, Expr::Integer(_)) => (":", left.clone()),
            _ => ("+:", Expr::Integer(1)),
        };
        self.expect("]")?;
        if matches!(self.peek(), "[" | ".") {
            return Err(self.behavioural("a select from an array"));
        }
        Ok(match (mode, left, right) {
            (":", Expr::Integer(left), Expr::Integer(right)) => Expr::Select(name, left, right),
            (_, left, right) => Expr::Slice(Box::new((name, mode, [left, right]))),
        })
    }

    fn number(&mut self) -> Parsed<Expr<'a>> {
        let size = (self.kind() == Kind::Number).then(|| self.advance().text);
        let value = match self.kind() {
            Kind::Based if self.place.token.text == "'" => {
                return Err(self.behavioural("a cast or a pattern"));
            }
            Kind::Based => numbers::based(size, self.advance().text),
            _ => numbers::decimal(size.unwrap_or_default()),
        };
        value.map_err(|message| self.refuse(message))
    }
}
