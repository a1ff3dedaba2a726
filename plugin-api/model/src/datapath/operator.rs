//! What operations and functional units compute.

use serde::{Deserialize, Serialize};

/// A function of one or two equally wide words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Operator {
    /// The operand itself. In a behaviour it is a register transfer and needs no unit.
    Copy,
    /// Bitwise complement.
    Not,
    /// Two's complement.
    Neg,
    /// Bitwise AND.
    And,
    /// Bitwise OR.
    Or,
    /// Bitwise exclusive OR.
    Xor,
    /// Equality, as one bit.
    Eq,
    /// Inequality, as one bit.
    Ne,
    /// Unsigned less-than, as one bit.
    Lt,
    /// Unsigned less-or-equal, as one bit.
    Le,
    /// Signed less-than, as one bit.
    Slt,
    /// Signed less-or-equal, as one bit.
    Sle,
    /// Sum.
    Add,
    /// Difference.
    Sub,
    /// Shift left.
    Shl,
    /// Shift right, bringing in zeros.
    Shr,
    /// Shift right, bringing in the sign.
    Sar,
    /// The low half of the product.
    Mul,
    /// Unsigned quotient; all ones for a divisor of zero.
    Div,
    /// Unsigned remainder; the dividend for a divisor of zero.
    Rem,
    /// The quotient of the magnitudes, negated when the signs differ.
    Sdiv,
    /// The remainder of the magnitudes, with the dividend's sign.
    Srem,
}

/// A word of `width` ones, up to 64.
pub fn mask(width: u32) -> u64 {
    u64::MAX.checked_shr(64 - width.min(64)).unwrap_or(0)
}

/// A word of `width` bits, from 1 to 64, extended to 64.
pub fn extend(value: u64, width: u32, signed: bool) -> u64 {
    let negative = signed && value >> (width - 1) & 1 == 1;
    if negative { value | !mask(width) } else { value & mask(width) }
}

impl Operator {
    /// Every operator, roughly from the simplest circuit to the hardest to test.
    pub const ALL: [Operator; 22] = {
        use Operator::*;
        [
            Copy, Not, Neg, And, Or, Xor, Eq, Ne, Lt, Le, Slt, Sle, Add, Sub, Shl, Shr, Sar, Mul,
            Div, Rem, Sdiv, Srem,
        ]
    };

    /// Its name in files and parameters.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The operator of this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|operator| operator.name().eq_ignore_ascii_case(name))
    }

    /// The number of operands.
    pub fn arity(self) -> usize {
        if matches!(self, Operator::Copy | Operator::Not | Operator::Neg) { 1 } else { 2 }
    }

    /// Whether its two operands may change places.
    pub fn commutes(self) -> bool {
        use Operator::*;
        matches!(self, And | Or | Xor | Eq | Ne | Add | Mul)
    }

    /// Whether the result is one bit, whatever the operands' width.
    pub fn compares(self) -> bool {
        use Operator::*;
        matches!(self, Eq | Ne | Lt | Le | Slt | Sle)
    }

    /// The width of the result for operands of `width` bits.
    pub fn result_width(self, width: u32) -> u32 {
        if self.compares() { 1 } else { width }
    }

    /// The result for operands of `width` bits, from 1 to 64. Unary operators ignore `b`.
    pub fn apply(self, width: u32, a: u64, b: u64) -> u64 {
        let (a, b) = (a & mask(width), b & mask(width));
        let [signed_a, signed_b] = [a, b].map(|word| extend(word, width, true) as i64);
        let of_magnitudes = |operator: Operator, negate: bool| {
            let result = operator.apply(width, signed_a.unsigned_abs(), signed_b.unsigned_abs());
            if negate { result.wrapping_neg() } else { result }
        };
        let places = b.min(64) as u32;
        let result = match self {
            Operator::Copy => a,
            Operator::Not => !a,
            Operator::Neg => a.wrapping_neg(),
            Operator::And => a & b,
            Operator::Or => a | b,
            Operator::Xor => a ^ b,
            Operator::Eq => u64::from(a == b),
            Operator::Ne => u64::from(a != b),
            Operator::Lt => u64::from(a < b),
            Operator::Le => u64::from(a <= b),
            Operator::Slt => u64::from(signed_a < signed_b),
            Operator::Sle => u64::from(signed_a <= signed_b),
            Operator::Add => a.wrapping_add(b),
            Operator::Sub => a.wrapping_sub(b),
            Operator::Shl => a.checked_shl(places).unwrap_or(0),
            Operator::Shr => a.checked_shr(places).unwrap_or(0),
            Operator::Sar => (signed_a >> places.min(63)) as u64,
            Operator::Mul => a.wrapping_mul(b),
            Operator::Div => a.checked_div(b).unwrap_or(u64::MAX),
            Operator::Rem => a.checked_rem(b).unwrap_or(a),
            Operator::Sdiv => of_magnitudes(Operator::Div, (signed_a < 0) != (signed_b < 0)),
            Operator::Srem => of_magnitudes(Operator::Rem, signed_a < 0),
        };
        result & mask(width)
    }
}
