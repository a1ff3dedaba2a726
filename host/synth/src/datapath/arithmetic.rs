//! The functional units: ripple-carry adders, an array multiplier, a restoring divider and a
//! logarithmic shifter.

use super::gates::{Gates, Word};
use kensa_model::datapath::{Operator, select_width};
use kensa_model::{Gate, NetId};

impl Gates {
    /// The result of `operator`; unary ones ignore `b`.
    pub fn unit(&mut self, operator: Operator, a: &[NetId], b: &[NetId]) -> Word {
        use Operator::*;
        let top = a.len() - 1;
        match operator {
            Copy => a.to_vec(),
            Not => self.complement(a),
            Neg => self.negate_if(Self::ONE, a),
            And => self.bitwise(Self::and, a, b),
            Or => self.bitwise(Self::or, a, b),
            Xor => self.bitwise(Self::xor, a, b),
            Eq | Ne => {
                let differences = self.bitwise(Self::xor, a, b);
                let differ = self.many(Gate::Or, &differences);
                vec![if operator == Eq { self.not(differ) } else { differ }]
            }
            Le => vec![self.subtract(b, a).1],
            Lt => {
                let at_least = self.subtract(a, b).1;
                vec![self.not(at_least)]
            }
            Slt | Sle => {
                // A sign bit weighs against its word, so the two signs change places.
                let (mut left, mut right) = (a.to_vec(), b.to_vec());
                std::mem::swap(&mut left[top], &mut right[top]);
                self.unit(if operator == Slt { Lt } else { Le }, &left, &right)
            }
            Add => self.add(a, b, Self::ZERO).0,
            Sub => self.subtract(a, b).0,
            Shr => self.shift_right(a, b, Self::ZERO),
            Sar => self.shift_right(a, b, a[top]),
            Shl => {
                let mirrored: Word = a.iter().rev().copied().collect();
                self.shift_right(&mirrored, b, Self::ZERO).into_iter().rev().collect()
            }
            Mul => self.multiply(a, b),
            Div => self.divide(a, b).0,
            Rem => self.divide(a, b).1,
            Sdiv | Srem => {
                let (left, right) = (self.negate_if(a[top], a), self.negate_if(b[top], b));
                let (quotient, remainder) = self.divide(&left, &right);
                let unlike = self.xor(a[top], b[top]);
                let (sign, size) =
                    if operator == Sdiv { (unlike, quotient) } else { (a[top], remainder) };
                self.negate_if(sign, &size)
            }
        }
    }

    fn bitwise(
        &mut self,
        gate: fn(&mut Self, NetId, NetId) -> NetId,
        a: &[NetId],
        b: &[NetId],
    ) -> Word {
        a.iter().zip(b).map(|(&a, &b)| gate(self, a, b)).collect()
    }

    fn complement(&mut self, a: &[NetId]) -> Word {
        a.iter().map(|&bit| self.not(bit)).collect()
    }

    /// Negation flips every bit above the lowest 1.
    fn negate_if(&mut self, negate: NetId, a: &[NetId]) -> Word {
        let mut seen = Self::ZERO;
        let bit = |&bit: &NetId| {
            let flip = self.and(negate, seen);
            seen = self.or(seen, bit);
            self.xor(bit, flip)
        };
        a.iter().map(bit).collect()
    }

    /// The sum and the carry out.
    fn add(&mut self, a: &[NetId], b: &[NetId], mut carry: NetId) -> (Word, NetId) {
        let bit = |(&a, &b): (&NetId, &NetId)| {
            // Constants sort first, and a constant addend leaves a half adder.
            let mut addends = [a, b, carry];
            if addends.iter().any(|&it| it <= Self::ONE) {
                addends.sort_unstable();
            }
            let [a, b, c] = addends;
            let half = self.xor(a, b);
            let terms = if a == Self::ONE { [b, c] } else { [self.and(a, b), self.and(half, c)] };
            carry = self.many(Gate::Or, &terms);
            self.xor(half, c)
        };
        (a.iter().zip(b).map(bit).collect(), carry)
    }

    /// The difference, and whether `a` is at least `b`.
    fn subtract(&mut self, a: &[NetId], b: &[NetId]) -> (Word, NetId) {
        let complement = self.complement(b);
        self.add(a, &complement, Self::ONE)
    }

    fn multiply(&mut self, a: &[NetId], b: &[NetId]) -> Word {
        let mut product = vec![Self::ZERO; a.len()];
        for (place, &bit) in b.iter().enumerate() {
            let row: Word = a[..a.len() - place].iter().map(|&it| self.and(it, bit)).collect();
            let sum = self.add(&product[place..], &row, Self::ZERO).0;
            product[place..].copy_from_slice(&sum);
        }
        product
    }

    /// The quotient and the remainder. The partial remainder grows by a bit a row, and a divisor
    /// with a 1 above it cannot fit.
    fn divide(&mut self, a: &[NetId], b: &[NetId]) -> (Word, Word) {
        let mut above = vec![Self::ZERO; b.len() + 1];
        (0..b.len()).rev().for_each(|at| above[at] = self.or(above[at + 1], b[at]));
        let (mut quotient, mut remainder) = (a.to_vec(), Word::new());
        for place in (0..a.len()).rev() {
            remainder.insert(0, a[place]);
            let (difference, at_least) = self.subtract(&remainder, &b[..remainder.len()]);
            let small = self.not(above[remainder.len()]);
            quotient[place] = self.and(at_least, small);
            remainder = self.choose(quotient[place], &remainder, &difference);
        }
        (quotient, remainder)
    }

    fn shift_right(&mut self, a: &[NetId], places: &[NetId], fill: NetId) -> Word {
        let (stages, beyond) = places.split_at(select_width(a.len()) as usize);
        let mut word = a.to_vec();
        for (stage, &select) in stages.iter().enumerate() {
            let mut shifted = word[1 << stage..].to_vec();
            shifted.resize(a.len(), fill);
            word = self.choose(select, &word, &shifted);
        }
        let too_far = self.many(Gate::Or, beyond);
        self.choose(too_far, &word, &vec![fill; a.len()])
    }
}
