//! The three logic values.

use serde::{Deserialize, Serialize};
use std::ops::{BitAnd, BitOr, BitXor, Not};

/// Zero, one, or a value that is unknown or left free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Logic {
    /// Low.
    #[serde(rename = "0")]
    Zero,
    /// High.
    #[serde(rename = "1")]
    One,
    /// Unknown, or a don't-care.
    X,
}

impl Logic {
    /// The value, if it is known.
    pub fn known(self) -> Option<bool> {
        (self != Logic::X).then_some(self == Logic::One)
    }

    /// Reads `0`, `1`, or one of `X`, `x` and `-`.
    pub fn from_char(letter: char) -> Option<Self> {
        match letter {
            '0' => Some(Logic::Zero),
            '1' => Some(Logic::One),
            'X' | 'x' | '-' => Some(Logic::X),
            _ => None,
        }
    }

    /// `0`, `1` or `X`.
    pub fn to_char(self) -> char {
        match self {
            Logic::Zero => '0',
            Logic::One => '1',
            Logic::X => 'X',
        }
    }

    /// Whether both values are known and differ: what a tester can see.
    pub fn contradicts(self, other: Self) -> bool {
        self ^ other == Logic::One
    }
}

impl From<bool> for Logic {
    fn from(value: bool) -> Self {
        if value { Logic::One } else { Logic::Zero }
    }
}

impl Not for Logic {
    type Output = Self;
    fn not(self) -> Self {
        self.known().map_or(Logic::X, |value| Logic::from(!value))
    }
}

impl BitAnd for Logic {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        match (self, other) {
            (Logic::Zero, _) | (_, Logic::Zero) => Logic::Zero,
            (Logic::One, Logic::One) => Logic::One,
            _ => Logic::X,
        }
    }
}

impl BitOr for Logic {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

impl BitXor for Logic {
    type Output = Self;
    fn bitxor(self, other: Self) -> Self {
        (self & !other) | (!self & other)
    }
}
