//! Works out parameters and constant expressions, by Verilog's rules of width and sign.

use super::ast::{Expr, MAX_WIDTH, Override, Parameter};
use super::numbers::{INTEGER_WIDTH, spell};
use super::scope::{Built, Scope, problem, range_width};
use super::signals::Flat;
use super::{formulas, survey};
use kensa_model::{Gate, Logic};

/// The widest operands of a product, a quotient or a power.
const MAX_PRODUCT: usize = 127;

/// The value of a parameter.
#[derive(Clone, Debug)]
pub struct Value {
    pub bits: Vec<u8>,
    pub signed: bool,
    pub range: (i32, i32),
}

/// What a parameter is given.
#[derive(Clone, Debug)]
pub struct Given<'a> {
    /// Its name, unless it goes by position.
    pub name: Option<&'a str>,
    /// Nothing if it is not bits.
    pub value: Option<Value>,
    /// Verilog that means the same in any module.
    pub text: String,
    /// The expression, if a wider parameter makes another value of it.
    pub formula: Option<Expr<'a>>,
}

impl Value {
    fn new(bits: Vec<u8>, signed: bool) -> Self {
        Value { range: (bits.len() as i32 - 1, 0), bits, signed }
    }

    fn text(&self) -> String {
        match number(&self.bits, true) {
            Some(value) if self.signed && self.bits.len() == INTEGER_WIDTH => value.to_string(),
            _ => {
                let digits: String = self.bits.iter().rev().map(|&bit| bit as char).collect();
                format!("{}'{}b{digits}", digits.len(), if self.signed { "s" } else { "" })
            }
        }
    }
}

impl<'a> Given<'a> {
    fn of(value: Value) -> Self {
        Given { name: None, text: value.text(), value: Some(value), formula: None }
    }

    pub fn integer(value: i32) -> Self {
        Given::of(Value::new(spell(value.into(), INTEGER_WIDTH).collect(), true))
    }
}

/// The text inside the `#(...)` that gives these values.
pub fn list(given: &[Given<'_>]) -> String {
    let spell = |given: &Given<'_>| match given.name {
        Some(name) => format!(".{}({})", super::identifier(name), given.text),
        None => given.text.clone(),
    };
    given.iter().map(spell).collect::<Vec<_>>().join(", ")
}

fn logic(bit: u8) -> Logic {
    if bit < b'x' { (bit == b'1').into() } else { Logic::X }
}

fn apply(gate: Gate, bits: impl IntoIterator<Item = u8>) -> u8 {
    gate.evaluate(bits.into_iter().map(logic)).known().map_or(b'x', |value| b'0' + u8::from(value))
}

/// The number that `bits` spell, if they are known and it is small enough.
fn number(bits: &[u8], signed: bool) -> Option<i128> {
    let sign = bits.last().copied().filter(|_| signed).unwrap_or(b'0');
    let fits =
        bits.iter().all(|&bit| bit < b'x') && bits.iter().skip(MAX_PRODUCT).all(|&bit| bit == sign);
    let low = bits.iter().take(MAX_PRODUCT).rev();
    fits.then(|| {
        low.fold(-i128::from(sign == b'1'), |value, &bit| value << 1 | i128::from(bit == b'1'))
    })
}

pub fn extended(mut bits: Vec<u8>, width: usize, signed: bool) -> Vec<u8> {
    bits.resize(width, bits.last().copied().filter(|_| signed).unwrap_or(b'0'));
    bits
}

/// `left + right`, or `left - right`, of known bits.
fn sum(left: &[u8], right: &[u8], subtract: bool) -> Vec<u8> {
    let mut carry = u8::from(subtract);
    let digit = |(left, right): (&u8, &u8)| {
        let total = (left & 1) + ((right & 1) ^ u8::from(subtract)) + carry;
        carry = total >> 1;
        b'0' + (total & 1)
    };
    left.iter().zip(right).map(digit).collect()
}

impl<'a> Scope<'_, 'a> {
    /// The bits of a constant expression at its own width.
    pub fn constant(&self, expr: &Expr<'a>) -> Built<Vec<u8>> {
        self.evaluate(expr, self.width(expr)?, self.is_signed(expr))
    }

    /// The bits that assigning a constant expression gives to a target of this width.
    pub fn assigned(&self, expr: &Expr<'a>, width: usize) -> Built<Vec<u8>> {
        let bits = self.evaluate(expr, self.width(expr)?.max(width), self.is_signed(expr))?;
        Ok(extended(bits, width, false))
    }

    pub fn holds(&self, condition: &Expr<'a>) -> Built<bool> {
        Ok(self.constant(condition)?.contains(&b'1'))
    }

    pub fn integer(&self, expr: &Expr<'a>) -> Built<i32> {
        if let Expr::Integer(value) = expr {
            return Ok(*value);
        }
        let bits = self.constant(expr)?;
        // As in the tools, `W - 1` is negative where `W` is 0, even if `W` is unsigned.
        let value = number(&bits, self.is_signed(expr) || bits.len() == INTEGER_WIDTH);
        let value = value.and_then(|value| value.try_into().ok());
        value.map_or_else(|| problem("this index is unknown or too large".into()), Ok)
    }

    pub fn count(&self, expr: &Expr<'a>) -> Built<usize> {
        let count = self.integer(expr)?;
        count.try_into().or_else(|_| problem(format!("nothing can be repeated {count} times")))
    }

    fn give(&self, expr: &Expr<'a>, text: Option<&str>) -> Built<Given<'a>> {
        if let Expr::Name(name) | Expr::Opaque(name) = expr
            && let Some(given) = self.given(name)
        {
            let renumber = |value: &Value| Value::new(value.bits.clone(), value.signed);
            return Ok(Given { value: given.value.as_ref().map(renumber), ..given.clone() });
        }
        if let Expr::Opaque(text) = expr {
            let resolve =
                |token| self.given(token).map_or(token.into(), |given| format!("({})", given.text));
            let plain = survey::tokens(text).all(|token| self.given(token).is_none());
            let text = if plain {
                text.to_string()
            } else {
                survey::tokens(text).map(resolve).collect::<Vec<String>>().join(" ")
            };
            if text.len() > MAX_WIDTH {
                return problem(format!("a parameter is over the limit of {MAX_WIDTH} letters"));
            }
            return Ok(Given { name: None, value: None, text, formula: None });
        }
        let given = Given::of(Value::new(self.constant(expr)?, self.is_signed(expr)));
        let formula = self.formula(expr)?;
        let text = text.filter(|_| expr.all_names(&mut |_| false)).map(String::from);
        let text = text.or_else(|| formula.as_ref().map(formulas::text)).unwrap_or(given.text);
        Ok(Given { text, formula, ..given })
    }

    /// What an instance in this scope gives to one of its parameters.
    pub fn overriding(&self, value: &Override<'a>) -> Built<Given<'a>> {
        Ok(Given { name: value.name, ..self.give(&value.value, Some(value.text))? })
    }

    /// The value of a parameter of this scope, in the type that it declares.
    pub fn parameter(
        &self,
        declared: &Parameter<'a>,
        given: Option<Given<'a>>,
        flat: &mut Flat,
    ) -> Built<Given<'a>> {
        let range = self.range(&declared.range)?;
        let is_default = given.is_none();
        let given = given.map_or_else(|| self.give(&declared.value, Some(declared.text)), Ok)?;
        Ok(match (&given.value, range) {
            (Some(value), Some(range)) => {
                let width = range_width(Some(range));
                let plain = extended(value.bits.clone(), width, value.signed);
                let bits = match &given.formula {
                    _ if is_default => self.assigned(&declared.value, width)?,
                    Some(formula) => self.assigned(formula, width)?,
                    None => plain.clone(),
                };
                if !is_default && bits != plain && !matches!(given.formula, Some(Expr::Fill(_))) {
                    flat.warn_at(declared.line, format!(
                        "the value of `{}` is worked out on its {width} bits, as the standard says; \
                         Yosys uses {}, and gets another. Give the operands {width} bits",
                        declared.name,
                        value.bits.len()
                    ));
                }
                Given::of(Value { bits, signed: declared.signed, range })
            }
            (Some(value), None) if declared.signed => {
                Given::of(Value { signed: true, ..value.clone() })
            }
            (Some(value), None) if given.formula.is_some() => Given::of(value.clone()),
            _ => given,
        })
    }

    /// The bits of `expr` in an expression of this width, which is not below its own, and sign.
    pub fn evaluate(&self, expr: &Expr<'a>, width: usize, signed: bool) -> Built<Vec<u8>> {
        self.exert(width + 1)?;
        let operand = |operand| self.evaluate(operand, width, signed);
        let bits = match expr {
            Expr::Name(_) | Expr::Select(..) | Expr::Slice(_) => {
                let name = expr.name().unwrap_or_default();
                let Some(value) = self.value(name)? else {
                    return problem(format!("`{name}` has no constant value here"));
                };
                value.bits[self.selected(name, expr)?].to_vec()
            }
            Expr::Constant(bits) => bits.clone(),
            Expr::Fill(bits) => return Ok(extended(bits.clone(), width, true)),
            Expr::Integer(value) => spell((*value).into(), INTEGER_WIDTH).collect(),
            Expr::Concat(parts) => parts
                .iter()
                .rev()
                .map(|part| self.constant(part))
                .collect::<Built<Vec<_>>>()?
                .concat(),
            Expr::Repeat(pair) => self.constant(&pair[1])?.repeat(self.count(&pair[0])?),
            Expr::Signed(inner) => self.constant(inner)?,
            Expr::Reduce(gate, inner) => vec![apply(*gate, self.constant(inner)?)],
            Expr::Bitwise(gate, operands) => {
                let operands = operands.iter().map(operand).collect::<Built<Vec<_>>>()?;
                (0..width).map(|at| apply(*gate, operands.iter().map(|bits| bits[at]))).collect()
            }
            Expr::Choice(parts) => match apply(Gate::Or, self.constant(&parts[0])?) {
                b'1' => operand(&parts[1])?,
                b'0' => operand(&parts[2])?,
                _ => {
                    let pairs = operand(&parts[1])?.into_iter().zip(operand(&parts[2])?);
                    pairs.map(|(high, low)| if high == low { high } else { b'x' }).collect()
                }
            },
            Expr::Arithmetic(operator @ ("<" | "<=" | ">" | ">=" | "===" | "!=="), pair) => {
                return Ok(extended(vec![self.compare(operator, pair)?], width, false));
            }
            Expr::Arithmetic(operator, pair) => self.compute(operator, pair, width, signed)?,
            Expr::Opaque(text) => return problem(format!("`{text}` is not a whole number")),
        };
        Ok(extended(bits, width, signed))
    }

    fn compare(&self, operator: &str, sides: &[Expr<'a>; 2]) -> Built<u8> {
        let width = self.width(&sides[0])?.max(self.width(&sides[1])?);
        let signed = sides.iter().all(|side| self.is_signed(side));
        let side =
            |at: usize| Ok(extended(self.evaluate(&sides[at], width, signed)?, width + 1, signed));
        let (left, right): (Vec<u8>, Vec<u8>) = (side(0)?, side(1)?);
        let less = |left, right| sum(left, right, true)[width] == b'1';
        let holds = match operator {
            "===" => left == right,
            "!==" => left != right,
            _ if left.iter().chain(&right).any(|&bit| bit >= b'x') => return Ok(b'x'),
            "<" => less(&left, &right),
            ">" => less(&right, &left),
            "<=" => !less(&right, &left),
            _ => !less(&left, &right),
        };
        Ok(b'0' + u8::from(holds))
    }

    fn compute(
        &self,
        operator: &str,
        pair: &[Expr<'a>; 2],
        width: usize,
        signed: bool,
    ) -> Built<Vec<u8>> {
        let mut left = self.evaluate(&pair[0], width, signed)?;
        let (right, right_signed) = match operator {
            "+" | "-" | "*" | "/" | "%" => (self.evaluate(&pair[1], width, signed)?, signed),
            _ => (self.constant(&pair[1])?, self.is_signed(&pair[1])),
        };
        let shifts = operator.starts_with(['<', '>']);
        if right.iter().chain(left.iter().filter(|_| !shifts)).any(|&bit| bit >= b'x') {
            return Ok(vec![b'x'; width]);
        }
        if shifts {
            let by = number(&right, false).map_or(width, |by| by.min(width as i128) as usize);
            let fill = left.last().copied().filter(|_| operator == ">>>" && signed).unwrap_or(b'0');
            match operator.starts_with('<') {
                true => _ = left.splice(..0, vec![b'0'; by]),
                false => left = left.into_iter().chain(vec![fill; by]).skip(by).collect(),
            }
            return Ok(left);
        }
        let value = match (operator, number(&left, signed), number(&right, right_signed)) {
            ("+" | "-", ..) => return Ok(sum(&left, &right, operator == "-")),
            ("$clog2", ..) => {
                let ones = right.iter().filter(|&&bit| bit == b'1').count();
                let top = right.iter().rposition(|&bit| bit == b'1').unwrap_or(0);
                Some((top + usize::from(ones > 1)) as i128)
            }
            ("/" | "%", _, Some(0)) | ("**", Some(0), Some(..0)) => return Ok(vec![b'x'; width]),
            ("/", Some(left), Some(right)) => left.checked_div(right),
            ("%", Some(left), Some(right)) => left.checked_rem(right),
            ("*", Some(left), Some(right)) if width <= MAX_PRODUCT => {
                Some(left.wrapping_mul(right))
            }
            ("*", Some(left), Some(right)) => left.checked_mul(right),
            ("**", Some(base @ (1 | -1)), Some(power)) => {
                Some(if power % 2 == 0 { 1 } else { base })
            }
            ("**", Some(_), Some(..0)) => Some(0),
            ("**", Some(base), Some(power)) => u32::try_from(power).ok().and_then(|power| {
                if width <= MAX_PRODUCT {
                    Some(base.wrapping_pow(power))
                } else {
                    base.checked_pow(power)
                }
            }),
            _ => None,
        };
        match value {
            Some(value) => Ok(spell(value, width).collect()),
            None => problem(format!("`{operator}` is worked out on at most {MAX_PRODUCT} bits")),
        }
    }
}
