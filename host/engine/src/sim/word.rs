//! The value of one node under a block of patterns.
//!
//! These are plain loops over arrays of fixed size. Inlined into a function that enables an
//! instruction set, each becomes one or two vector instructions.

use crate::circuit::{Lit, Node};

/// A bit for each of `64 * N` patterns.
pub type Mask<const N: usize> = [u64; N];

/// With one plane, where the value is 1. With two, where it is 1 and where it is 0; it is unknown
/// where neither is set.
pub type Value<const N: usize, const P: usize> = [Mask<N>; P];

#[inline(always)]
pub fn zip<const N: usize>(mut a: Mask<N>, b: Mask<N>, op: impl Fn(u64, u64) -> u64) -> Mask<N> {
    for at in 0..N {
        a[at] = op(a[at], b[at]);
    }
    a
}

#[inline(always)]
pub fn and<const N: usize>(a: Mask<N>, b: Mask<N>) -> Mask<N> {
    zip(a, b, |a, b| a & b)
}

#[inline(always)]
pub fn or<const N: usize>(a: Mask<N>, b: Mask<N>) -> Mask<N> {
    zip(a, b, |a, b| a | b)
}

#[inline(always)]
pub fn without<const N: usize>(a: Mask<N>, b: Mask<N>) -> Mask<N> {
    zip(a, b, |a, b| a & !b)
}

#[inline(always)]
pub fn xor<const N: usize>(a: Mask<N>, b: Mask<N>) -> Mask<N> {
    zip(a, b, |a, b| a ^ b)
}

#[inline(always)]
pub fn any<const N: usize>(mask: Mask<N>) -> bool {
    let mut seen = 0;
    for word in mask {
        seen |= word;
    }
    seen != 0
}

/// The bitwise difference of two values, plane by plane.
#[inline(always)]
pub fn differ<const N: usize, const P: usize>(mut a: Value<N, P>, b: Value<N, P>) -> Value<N, P> {
    for plane in 0..P {
        a[plane] = xor(a[plane], b[plane]);
    }
    a
}

/// The value of `literal`, given that of its node.
#[inline(always)]
pub fn through<const N: usize, const P: usize>(value: Value<N, P>, literal: Lit) -> Value<N, P> {
    let invert = [0u64.wrapping_sub(u64::from(literal.inverted())); N];
    let change = if P == 1 { invert } else { and(xor(value[0], value[P - 1]), invert) };
    differ(value, [change; P])
}

/// Where `literal` is known to be true.
#[inline(always)]
pub fn holds<const N: usize, const P: usize>(values: &[Value<N, P>], literal: Lit) -> Mask<N> {
    let value = &values[literal.node()];
    if P == 1 { through(*value, literal)[0] } else { value[usize::from(literal.inverted()) % P] }
}

/// Where the value is not unknown.
#[inline(always)]
pub fn known<const N: usize, const P: usize>(value: Value<N, P>) -> Mask<N> {
    if P == 1 { [!0; N] } else { or(value[0], value[P - 1]) }
}

/// The value of a gate, given those of the nodes that it reads.
#[inline(always)]
pub fn evaluate<const N: usize, const P: usize>(
    gate: &Node,
    a: Value<N, P>,
    b: Value<N, P>,
) -> Value<N, P> {
    let (a, b) = (through(a, gate.a), through(b, gate.b));
    let mut value = a;
    match (P, gate.xor) {
        (1, false) => value[0] = and(a[0], b[0]),
        (1, true) => value[0] = xor(a[0], b[0]),
        (_, false) => (value[0], value[P - 1]) = (and(a[0], b[0]), or(a[P - 1], b[P - 1])),
        (_, true) => {
            value[0] = or(and(a[0], b[P - 1]), and(a[P - 1], b[0]));
            value[P - 1] = or(and(a[0], b[0]), and(a[P - 1], b[P - 1]));
        }
    }
    value
}

/// Words that start on a cache line, so that no vector load spans two.
#[derive(Default)]
pub struct Aligned(Vec<u64>);

impl Aligned {
    const SLACK: usize = 8;

    /// Makes room for `words` words. Growing discards the content.
    pub fn reserve(&mut self, words: usize) {
        if self.0.len() < words + Self::SLACK {
            self.0 = vec![0; words + Self::SLACK];
        }
    }

    #[inline(always)]
    fn start(&self) -> usize {
        self.0.as_ptr().addr().wrapping_neg() % 64 / 8
    }

    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.0[self.start()..]
    }

    #[inline(always)]
    pub fn words_mut(&mut self) -> &mut [u64] {
        let start = self.start();
        &mut self.0[start..]
    }

    #[inline(always)]
    pub fn values<const N: usize, const P: usize>(&self) -> &[Value<N, P>] {
        self.words().as_chunks().0.as_chunks().0
    }

    #[inline(always)]
    pub fn values_mut<const N: usize, const P: usize>(&mut self) -> &mut [Value<N, P>] {
        self.words_mut().as_chunks_mut().0.as_chunks_mut().0
    }
}
