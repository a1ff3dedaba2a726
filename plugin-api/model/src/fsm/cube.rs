//! Input vectors of a machine, and the sets of them that rows describe.

use crate::Logic;
use serde::{Deserialize, Serialize};

/// A value for each input of a machine, the first input in the lowest bit.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(try_from = "String", into = "String")]
pub struct Inputs(pub u128);

impl Inputs {
    /// The value of one input.
    pub fn get(self, input: usize) -> bool {
        self.0 >> input & 1 == 1
    }

    /// The values of the first `width` inputs.
    pub fn values(self, width: usize) -> impl Iterator<Item = Logic> {
        (0..width).map(move |input| self.get(input).into())
    }

    /// The number of inputs in which two vectors differ.
    pub fn distance(self, other: Inputs) -> u32 {
        (self.0 ^ other.0).count_ones()
    }
}

// Stored as hexadecimal text, because JSON readers round numbers of this size.
impl From<Inputs> for String {
    fn from(inputs: Inputs) -> String {
        format!("{:x}", inputs.0)
    }
}

impl TryFrom<String> for Inputs {
    type Error = std::num::ParseIntError;
    fn try_from(text: String) -> Result<Self, Self::Error> {
        u128::from_str_radix(&text, 16).map(Inputs)
    }
}

/// The input vectors that have given values on some inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InputCube {
    /// Set for each input whose value is given.
    pub care: u128,
    /// The given values; clear elsewhere.
    pub value: u128,
}

impl InputCube {
    /// The cube of a row's input column.
    pub fn new(input: &[Logic]) -> Self {
        let pack = |set: fn(Logic) -> bool| {
            input.iter().rev().fold(0, |bits: u128, &value| bits << 1 | u128::from(set(value)))
        };
        InputCube { care: pack(|value| value != Logic::X), value: pack(|v| v == Logic::One) }
    }

    /// Whether the cube holds this vector.
    pub fn contains(self, inputs: Inputs) -> bool {
        inputs.0 & self.care == self.value
    }

    /// Whether the cubes share a vector.
    pub fn meets(self, other: InputCube) -> bool {
        (self.value ^ other.value) & self.care & other.care == 0
    }

    /// The vector of the cube whose free inputs are as in `wish`.
    pub fn nearest(self, wish: Inputs) -> Inputs {
        Inputs(self.value | wish.0 & !self.care)
    }

    /// The number of vectors when only the inputs set in `live` vary.
    pub fn size(self, live: Inputs) -> f64 {
        2f64.powi((live.0 & !self.care).count_ones() as i32)
    }

    /// Every vector in which the free inputs outside `live` are 0.
    pub fn vectors(self, live: Inputs) -> impl Iterator<Item = Inputs> {
        let free = live.0 & !self.care;
        let next = move |bits: &u128| (*bits != free).then(|| bits.wrapping_sub(free) & free);
        std::iter::successors(Some(0), next).map(move |bits| Inputs(self.value | bits))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cube_lists_exactly_the_vectors_it_contains() {
        let cube = InputCube::new(&[Logic::One, Logic::X, Logic::Zero, Logic::X, Logic::X]);
        let live = Inputs(0b01111);
        let listed: Vec<Inputs> = cube.vectors(live).collect();
        let contained: Vec<Inputs> = (0..16).map(Inputs).filter(|&v| cube.contains(v)).collect();
        assert_eq!((listed, cube.size(live)), (contained, 4.0));
    }
}
