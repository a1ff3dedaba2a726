//! Parses the expressions of a behaviour into trees with types.

use super::Parser;
use crate::behaviours::tokens::{Class, Parsed};
use crate::excerpt;
use kensa_model::datapath::{Behaviour, Operator, VariableId};

/// Binary operators, from the loosest binding to the tightest, as in C.
const LEVELS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub width: u32,
    pub signed: bool,
}

impl Type {
    pub const BOOL: Type = Type { width: 1, signed: false };

    pub fn named(name: &str) -> Option<Type> {
        if name.eq_ignore_ascii_case("bool") {
            return Some(Type::BOOL);
        }
        let width = name.strip_prefix(['u', 's', 'i', 'U', 'S', 'I'])?.parse().ok()?;
        let signed = !name.starts_with(['u', 'U']);
        (1..=Behaviour::MAX_WIDTH).contains(&width).then_some(Type { width, signed })
    }

    pub fn holds(self, value: i128) -> bool {
        (-(i128::from(self.signed) << (self.width - 1))..1 << self.width).contains(&value)
    }
}

/// Children are positions in the tree, before their parent.
#[derive(Clone, Copy)]
pub enum Node {
    Number(i128),
    Variable(VariableId),
    /// An operator, its operands (one twice, if it is unary), and their common width.
    Apply(Operator, [usize; 2], u32),
    Cast(usize),
    /// A one-bit condition, and the values when it is 1 and 0.
    Choose([usize; 3]),
}

/// An expression in post-order, so that no walk over it recurses. Its root is last.
#[derive(Default)]
pub struct Tree {
    pub nodes: Vec<(Node, Type)>,
}

impl Tree {
    fn push(&mut self, node: Node, kind: Type) -> usize {
        self.nodes.push((node, kind));
        self.nodes.len() - 1
    }

    fn kind(&self, at: usize) -> Type {
        self.nodes[at].1
    }

    pub fn literal(&self, at: usize) -> Option<i128> {
        if let Node::Number(value) = self.nodes[at].0 { Some(value) } else { None }
    }

    /// A number is as narrow as it can be, and leaves signedness to the other operand.
    pub fn number(&mut self, value: i128) -> usize {
        let bits = if value < 0 { 129 - value.leading_ones() } else { 128 - value.leading_zeros() };
        self.push(Node::Number(value), Type { width: bits.clamp(1, 64), signed: true })
    }

    pub fn cast(&mut self, at: usize, kind: Type) -> usize {
        self.push(Node::Cast(at), kind)
    }

    /// Whether a value is not zero, as one bit.
    pub fn truth(&mut self, at: usize) -> usize {
        match self.nodes[at] {
            (Node::Number(value), _) => self.number(i128::from(value != 0)),
            (Node::Apply(operator, ..), _) if operator.compares() => at,
            (_, Type { width: 1, .. }) => self.cast(at, Type::BOOL),
            _ => {
                let zero = self.number(0);
                self.apply(Operator::Ne, [at, zero])
            }
        }
    }

    fn common(&self, [a, b]: [usize; 2]) -> Type {
        let (a, b) = (self.kind(a), self.kind(b));
        Type { width: a.width.max(b.width), signed: a.signed && b.signed }
    }

    fn apply(&mut self, operator: Operator, operands: [usize; 2]) -> usize {
        use Operator::*;
        let mut kind = self.common(operands);
        if matches!(operator, Shl | Shr | Sar) {
            kind.signed = self.kind(operands[0]).signed;
        }
        if kind.signed && (operator.compares() || matches!(operator, Sdiv | Srem | Sar)) {
            // Where the top bit means the sign, a positive number needs one bit more.
            let positive = operands.iter().filter(|&&it| self.literal(it).is_some_and(|n| n > 0));
            kind.width =
                positive.map(|&it| self.kind(it).width + 1).fold(kind.width, u32::max).min(64);
        }
        let result = if operator.compares() { Type::BOOL } else { kind };
        self.push(Node::Apply(operator, operands, kind.width), result)
    }

    pub fn binary(&mut self, symbol: &str, left: usize, right: usize) -> Result<usize, String> {
        use Operator::*;
        if let Some((a, b)) = self.literal(left).zip(self.literal(right)) {
            let value = fold(symbol, a, b).filter(|value| (-(1 << 63)..1 << 64).contains(value));
            return Ok(
                self.number(value.ok_or("this constant divides by zero or exceeds 64 bits")?)
            );
        }
        let either =
            |unsigned, signed| if self.common([left, right]).signed { signed } else { unsigned };
        let operator = match symbol {
            "&&" | "||" => {
                let operands = [self.truth(left), self.truth(right)];
                let both = self.apply(if symbol == "&&" { And } else { Or }, operands);
                return Ok(self.cast(both, Type::BOOL));
            }
            "|" => Or,
            "^" => Xor,
            "&" => And,
            "==" => Eq,
            "!=" => Ne,
            "<" | ">" => either(Lt, Slt),
            "<=" | ">=" => either(Le, Sle),
            "<<" => Shl,
            ">>" if self.kind(left).signed && self.literal(left).is_none_or(|it| it < 0) => Sar,
            ">>" => Shr,
            "+" => Add,
            "-" => Sub,
            "*" => Mul,
            "/" => either(Div, Sdiv),
            _ => either(Rem, Srem),
        };
        Ok(self.apply(
            operator,
            if matches!(symbol, ">" | ">=") { [right, left] } else { [left, right] },
        ))
    }

    fn unary(&mut self, symbol: &str, at: usize) -> usize {
        match (symbol, self.literal(at)) {
            ("-", Some(value)) => self.number(-value),
            ("~", Some(value)) => self.number(!value),
            ("!", Some(value)) => self.number(i128::from(value == 0)),
            ("-", _) => self.apply(Operator::Neg, [at, at]),
            ("~", _) => self.apply(Operator::Not, [at, at]),
            ("!", _) => {
                let zero = self.number(0);
                self.apply(Operator::Eq, [at, zero])
            }
            _ => at,
        }
    }
}

fn fold(symbol: &str, a: i128, b: i128) -> Option<i128> {
    match symbol {
        "||" => Some((a != 0 || b != 0).into()),
        "&&" => Some((a != 0 && b != 0).into()),
        "|" => Some(a | b),
        "^" => Some(a ^ b),
        "&" => Some(a & b),
        "==" => Some((a == b).into()),
        "!=" => Some((a != b).into()),
        "<" => Some((a < b).into()),
        "<=" => Some((a <= b).into()),
        ">" => Some((a > b).into()),
        ">=" => Some((a >= b).into()),
        "<<" => a.checked_mul(2i128.checked_pow(b.try_into().ok()?)?),
        ">>" => a.checked_shr(b.try_into().ok()?),
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        "/" => a.checked_div(b),
        _ => a.checked_rem(b),
    }
}

impl Parser<'_> {
    pub(super) fn expression(&mut self, tree: &mut Tree) -> Parsed<usize> {
        let first = self.operators(tree, 0)?;
        if !self.tokens.eat("?") {
            return Ok(first);
        }
        let condition = tree.truth(first);
        let condition = tree.cast(condition, Type::BOOL);
        let yes = self.nested(|parser| parser.expression(tree))?;
        self.tokens.expect(":")?;
        let no = self.nested(|parser| parser.expression(tree))?;
        let mut kind = tree.common([yes, no]);
        let positive = |at: usize| tree.literal(at).is_some_and(|value| value > 0);
        for at in
            [yes, no].into_iter().filter(|&at| kind.signed && positive(at)).collect::<Vec<_>>()
        {
            kind.width = kind.width.max(tree.kind(at).width + 1).min(64);
        }
        Ok(tree.push(Node::Choose([condition, yes, no]), kind))
    }

    /// Operands joined by the operators of `least` and tighter levels.
    fn operators(&mut self, tree: &mut Tree, least: usize) -> Parsed<usize> {
        let mut left = self.operand(tree)?;
        loop {
            let token = self.tokens.peek(0);
            let level = LEVELS.iter().position(|level| level.iter().any(|it| token.is(it)));
            let Some(level) = level.filter(|&level| level >= least) else { return Ok(left) };
            self.tokens.take();
            let right = self.operators(tree, level + 1)?;
            left = tree.binary(token.text, left, right).map_err(|it| self.tokens.error(it))?;
        }
    }

    fn operand(&mut self, tree: &mut Tree) -> Parsed<usize> {
        let [first, second, third] = [0, 1, 2].map(|ahead| self.tokens.peek(ahead));
        let cast = Type::named(second.text).filter(|_| !self.names.contains_key(second.text));
        if let Some(kind) = cast.filter(|_| first.is("(") && third.is(")")) {
            (0..3).for_each(|_| _ = self.tokens.take());
            let inner = self.nested(|parser| parser.operand(tree))?;
            Ok(tree.cast(inner, kind))
        } else if ["-", "+", "~", "!"].iter().any(|symbol| self.tokens.eat(symbol)) {
            let inner = self.nested(|parser| parser.operand(tree))?;
            Ok(tree.unary(first.text, inner))
        } else if self.tokens.eat("(") {
            let inner = self.nested(|parser| parser.expression(tree))?;
            self.tokens.expect(")").map(|()| inner)
        } else if first.class != Class::Word {
            Err(self.tokens.expected("a value"))
        } else if first.text.starts_with(char::is_numeric) {
            Ok(tree.number(self.number()?.into()))
        } else {
            let symbol = self.symbol()?;
            let value = self.value_of(symbol, tree)?;
            if self.tokens.eat("[") { self.slice(tree, value) } else { Ok(value) }
        }
    }

    fn number(&mut self) -> Parsed<u64> {
        let digits = self.tokens.peek(0).text.replace('_', "").to_lowercase();
        let (digits, radix) = match digits.split_at_checked(2) {
            Some(("0x", digits)) => (digits, 16),
            Some(("0b", digits)) => (digits, 2),
            _ => (&digits[..], 10),
        };
        let value = u64::from_str_radix(digits, radix);
        let value = value.map_err(|_| self.tokens.expected("a whole number of up to 64 bits"))?;
        self.tokens.take();
        Ok(value)
    }

    /// `[HIGH:LOW]` or `[BIT]`, after its opening bracket.
    fn slice(&mut self, tree: &mut Tree, mut value: usize) -> Parsed<usize> {
        let high = self.number()?;
        let low = if self.tokens.eat(":") { self.number()? } else { high };
        self.tokens.expect("]")?;
        let top = u64::from(tree.kind(value).width) - 1;
        if low > high || high > top {
            return Err(self.tokens.error(format!("write the high bit first, within [{top}:0]")));
        }
        if low > 0 {
            let places = tree.number(low.into());
            value = tree.apply(Operator::Shr, [value, places]);
        }
        Ok(tree.cast(value, Type { width: (high - low) as u32 + 1, signed: false }))
    }

    pub(super) fn value_of(&mut self, symbol: usize, tree: &mut Tree) -> Parsed<usize> {
        let symbol = self.symbols[symbol];
        match (symbol.constant, symbol.value) {
            (Some(value), _) => Ok(tree.number(value)),
            (_, Some(variable)) => Ok(tree.push(Node::Variable(variable), symbol.kind)),
            _ => Err(self.tokens.error(format!(
                "`{}` may have no value here; assign it first, on every path",
                excerpt(symbol.name)
            ))),
        }
    }
}
