//! Values that stand for any level: each is a code across the lanes, which names a node.
//!
//! Copying and complementing a code is what the machines do anyway. Logic on codes makes a new node,
//! so that what the machines have computed can be read off as a circuit.

use crate::rails::{Lit, Mux, Rails, Value};
use rustc_hash::FxHashMap;

/// The most nodes that logic may make, and the most values of which one is the agreement.
const MOST_MUXES: usize = 1 << 16;
const MOST_AGREEING: usize = 8;

/// Lanes 0 and 1 differ in every code, so none is a constant or the complement of another.
pub fn code(lit: Lit) -> Value {
    let plain = match lit.node() {
        0 => Value::of(0),
        1 => Value::UNKNOWN,
        node => Value::of((node as u64) << 2 | 2),
    };
    if lit.is_complement() { !plain } else { plain }
}

pub fn decode(value: Value) -> Lit {
    match value.one & 3 {
        _ if value.known() != !0 => Lit::UNKNOWN,
        1 => !Lit::of((value.zero >> 2) as usize),
        2 => Lit::of((value.one >> 2) as usize),
        low => Lit::constant(low != 0),
    }
}

/// The nodes that logic on codes has made.
pub struct Symbols {
    /// The node of the first of them.
    first: usize,
    pub muxes: Vec<Mux>,
    known: FxHashMap<Mux, Lit>,
    /// Whether nothing was taken as unknown that some state would make known.
    pub is_exact: bool,
}

impl Symbols {
    pub fn new(first: usize) -> Self {
        Symbols { first, muxes: Vec::new(), known: FxHashMap::default(), is_exact: true }
    }

    fn give_up(&mut self) -> Lit {
        self.is_exact = false;
        Lit::UNKNOWN
    }

    fn node(&mut self, mux: Mux) -> Lit {
        if self.muxes.len() == MOST_MUXES {
            return self.give_up();
        }
        *self.known.entry(mux).or_insert_with(|| {
            self.muxes.push(mux);
            Lit::of(self.first + self.muxes.len() - 1)
        })
    }

    /// What two different literals agree on. It is kept as a sorted set, so that agreeing once more
    /// with the same value changes nothing, and waves come to an end.
    fn agreement(&mut self, a: Lit, b: Lit) -> Lit {
        if a == Lit::UNKNOWN || b == Lit::UNKNOWN {
            return Lit::UNKNOWN;
        }
        let (mut waiting, mut members) = (vec![a, b], Vec::new());
        while let Some(lit) = waiting.pop() {
            match lit.node().checked_sub(self.first).map(|at| self.muxes[at]) {
                Some(Mux { select: Lit::UNKNOWN, high, low }) => {
                    waiting.extend(if lit.is_complement() { [!high, !low] } else { [high, low] })
                }
                _ => members.push(lit),
            }
        }
        members.sort_unstable();
        members.dedup();
        if members.windows(2).any(|pair| pair[0] == !pair[1]) {
            return Lit::UNKNOWN;
        }
        if members.len() > MOST_AGREEING {
            return self.give_up();
        }
        let join = |high, low| self.node(Mux { select: Lit::UNKNOWN, high, low });
        members.into_iter().reduce(join).unwrap_or(Lit::UNKNOWN)
    }

    /// A multiplexer on these values.
    pub fn select(&mut self, select: Value, high: Value, low: Value) -> Value {
        let mux = Mux { select: decode(select), high: decode(high), low: decode(low) };
        code(mux.as_copy().unwrap_or_else(|| match mux.select {
            Lit::UNKNOWN => self.agreement(mux.high, mux.low),
            _ => self.node(mux),
        }))
    }

    /// As [`Value::meet`].
    pub fn meet(&mut self, a: Value, b: Value) -> Value {
        self.select(Value::UNKNOWN, a, b)
    }

    /// A value as a clock, a clear or a preset. One that depends on the state is taken as unknown.
    pub fn control(&mut self, value: Value) -> Value {
        if decode(value).node() < Lit::CONSTANTS { value } else { code(self.give_up()) }
    }

    /// As [`Rails::evaluate`].
    pub fn evaluate(&mut self, rails: &mut Rails, first: usize, muxes: &[Mux]) {
        for (node, mux) in (first..).zip(muxes) {
            let [select, high, low] = mux.operands().map(|operand| rails.get(operand));
            rails.set(node, self.select(select, high, low));
        }
    }
}
