//! Three-valued signals on 64 machines, and the one operation on them.

use std::ops::Not;

/// A bit for each machine.
pub type Lanes = u64;
pub const LANES: usize = 64;

/// The numbers of the lanes that are set.
pub fn each_lane(lanes: Lanes) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(lanes), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

/// A node or its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    pub const FALSE: Lit = Lit(0);
    pub const TRUE: Lit = Lit(1);
    pub const UNKNOWN: Lit = Lit(2);
    /// The nodes that these take.
    pub const CONSTANTS: usize = 2;

    pub fn of(node: usize) -> Self {
        Lit(2 * node as u32)
    }

    pub fn constant(level: bool) -> Self {
        Lit(level.into())
    }

    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub fn is_complement(self) -> bool {
        self.0 & 1 == 1
    }

    /// The same polarity of the node so much further on.
    pub fn moved(self, nodes: usize) -> Self {
        Lit(self.0 + 2 * nodes as u32)
    }

    /// What it becomes when each node becomes the literal that `map` has for it.
    pub fn through(self, map: &[Lit]) -> Self {
        Lit(map[self.node()].0 ^ self.0 & 1)
    }
}

impl Not for Lit {
    type Output = Self;
    fn not(self) -> Self {
        Lit(self.0 ^ 1)
    }
}

/// `high` where `select` is 1, `low` where it is 0, and elsewhere what the two agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mux {
    pub select: Lit,
    pub high: Lit,
    pub low: Lit,
}

impl Mux {
    pub fn copy(of: Lit) -> Self {
        Mux { select: Lit::TRUE, high: of, low: of }
    }

    pub fn and(a: Lit, b: Lit) -> Self {
        Mux { select: a, high: b, low: Lit::FALSE }
    }

    pub fn or(a: Lit, b: Lit) -> Self {
        Mux { select: a, high: Lit::TRUE, low: b }
    }

    pub fn xor(a: Lit, b: Lit) -> Self {
        Mux { select: a, high: !b, low: b }
    }

    pub fn operands(self) -> [Lit; 3] {
        [self.select, self.high, self.low]
    }

    pub fn through(self, map: &[Lit]) -> Self {
        self.map(|operand| operand.through(map))
    }

    pub fn map(self, change: impl Fn(Lit) -> Lit) -> Self {
        let [select, high, low] = self.operands().map(change);
        Mux { select, high, low }
    }

    /// The literal that it merely copies, if it does.
    pub fn as_copy(self) -> Option<Lit> {
        match (self.select, self.high, self.low) {
            (Lit::TRUE, high, _) => Some(high),
            (Lit::FALSE, _, low) => Some(low),
            (_, high, low) if high == low => Some(high),
            (select, Lit::TRUE, Lit::FALSE) => Some(select),
            (select, Lit::FALSE, Lit::TRUE) => Some(!select),
            _ => None,
        }
    }
}

/// The lanes in which a signal is known to be 1, and those in which it is known to be 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Value {
    pub one: Lanes,
    pub zero: Lanes,
}

impl Value {
    pub const UNKNOWN: Value = Value { one: 0, zero: 0 };

    /// 1 in these lanes, and 0 in the others.
    pub fn of(one: Lanes) -> Self {
        Value { one, zero: !one }
    }

    pub fn known(self) -> Lanes {
        self.one | self.zero
    }

    /// What the two agree on.
    pub fn meet(self, other: Self) -> Self {
        Value { one: self.one & other.one, zero: self.zero & other.zero }
    }

    /// The lanes in which both are known, and differ.
    pub fn against(self, other: Self) -> Lanes {
        self.one & other.zero | self.zero & other.one
    }

    /// `other` in these lanes, and itself elsewhere.
    pub fn with(self, lanes: Lanes, other: Self) -> Self {
        Value {
            one: self.one & !lanes | other.one & lanes,
            zero: self.zero & !lanes | other.zero & lanes,
        }
    }

    /// Each lane takes the value of the one before it; the first becomes unknown.
    pub fn passed_on(self) -> Self {
        Value { one: self.one << 1, zero: self.zero << 1 }
    }
}

impl Not for Value {
    type Output = Self;
    fn not(self) -> Self {
        Value { one: self.zero, zero: self.one }
    }
}

/// For each literal, the lanes in which it is true.
#[derive(Clone, Default)]
pub struct Rails(Vec<Lanes>);

impl Rails {
    /// So many nodes, all unknown but the constant.
    pub fn new(nodes: usize) -> Self {
        let mut rails = Rails(vec![0; 2 * nodes]);
        rails.set(0, Value::of(0));
        rails
    }

    #[inline(always)]
    pub fn get(&self, lit: Lit) -> Value {
        Value { one: self.0[lit.0 as usize], zero: self.0[lit.0 as usize ^ 1] }
    }

    #[inline(always)]
    pub fn set(&mut self, node: usize, value: Value) {
        self.0[2 * node..2 * node + 2].copy_from_slice(&[value.one, value.zero]);
    }

    /// Takes the values of as many nodes.
    pub fn copy_from(&mut self, other: &Rails) {
        self.0.copy_from_slice(&other.0);
    }

    /// Computes `muxes` into the nodes from `first` on.
    pub fn evaluate(&mut self, first: usize, muxes: &[Mux]) {
        for (node, mux) in (first..).zip(muxes) {
            let (select, high, low) = (self.get(mux.select), self.get(mux.high), self.get(mux.low));
            let pick = |high: Lanes, low: Lanes| select.one & high | select.zero & low | high & low;
            self.set(node, Value { one: pick(high.one, low.one), zero: pick(high.zero, low.zero) });
        }
    }
}
