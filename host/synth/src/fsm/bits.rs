//! Sets of variables or functions, and the cubes made of them.

/// A set of small numbers. Sets that meet in an operation have the same capacity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bits(Vec<u64>);

impl Bits {
    pub fn from_fn(capacity: usize, member: impl Fn(usize) -> bool) -> Self {
        let mut bits = Bits(vec![0; capacity.div_ceil(64)]);
        (0..capacity).filter(|&at| member(at)).for_each(|at| bits.insert(at));
        bits
    }

    pub fn cleared(&self) -> Self {
        Bits(vec![0; self.0.len()])
    }

    pub fn capacity(&self) -> usize {
        self.0.len() * 64
    }

    pub fn insert(&mut self, at: usize) {
        self.0[at / 64] |= 1 << (at % 64);
    }

    pub fn remove(&mut self, at: usize) {
        self.0[at / 64] &= !(1 << (at % 64));
    }

    pub fn has(&self, at: usize) -> bool {
        self.0[at / 64] >> (at % 64) & 1 == 1
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn meets(&self, other: &Bits) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }

    /// The number of members that `other` lacks.
    pub fn beyond(&self, other: &Bits) -> usize {
        self.0.iter().zip(&other.0).map(|(a, b)| (a & !b).count_ones() as usize).sum()
    }

    fn combine(&self, other: &Bits, how: impl Fn(u64, u64) -> u64) -> Bits {
        Bits(self.0.iter().zip(&other.0).map(|(&a, &b)| how(a, b)).collect())
    }

    pub fn and(&self, other: &Bits) -> Bits {
        self.combine(other, |a, b| a & b)
    }

    pub fn or(&self, other: &Bits) -> Bits {
        self.combine(other, |a, b| a | b)
    }

    pub fn without(&self, other: &Bits) -> Bits {
        self.combine(other, |a, b| a & !b)
    }

    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(at, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests
                .take_while(|&rest| rest != 0)
                .map(move |rest| at * 64 + rest.trailing_zeros() as usize)
        })
    }
}

/// A product of literals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cube {
    /// The variables that must be 1.
    pub ones: Bits,
    /// The variables that must be 0.
    pub zeros: Bits,
}

impl Cube {
    pub fn literals(&self) -> usize {
        self.ones.count() + self.zeros.count()
    }

    pub fn meets(&self, other: &Cube) -> bool {
        !self.ones.meets(&other.zeros) && !self.zeros.meets(&other.ones)
    }

    /// The number of literals that this cube must give up to contain `other`.
    pub fn short_of(&self, other: &Cube) -> usize {
        self.ones.beyond(&other.ones) + self.zeros.beyond(&other.zeros)
    }

    /// The variables on which the cubes are opposed.
    pub fn opposed(&self, other: &Cube) -> Bits {
        let word =
            |at: usize| self.ones.0[at] & other.zeros.0[at] | self.zeros.0[at] & other.ones.0[at];
        Bits((0..self.ones.0.len()).map(word).collect())
    }

    pub fn intersection(&self, other: &Cube) -> Cube {
        Cube { ones: self.ones.or(&other.ones), zeros: self.zeros.or(&other.zeros) }
    }

    /// The smallest cube that contains both.
    pub fn span(&self, other: &Cube) -> Cube {
        Cube { ones: self.ones.and(&other.ones), zeros: self.zeros.and(&other.zeros) }
    }

    pub fn with(&self, variable: usize, value: bool) -> Cube {
        let mut cube = self.clone();
        if value { &mut cube.ones } else { &mut cube.zeros }.insert(variable);
        cube
    }
}
