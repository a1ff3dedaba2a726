//! A cell's functions as multiplexers, which are unknown only where the function itself is.

use crate::rails::{Lit, Mux};
use kensa_model::cells::{Cell, Function, Step};
use kensa_model::{Gate, Logic};
use rustc_hash::FxHashMap;

/// The most operands of a function that is rebuilt from its truth table.
const MAX_EXACT: usize = 10;

/// The multiplexers of a cell. Their nodes are the constants, the pins, the stored bits, and then
/// the multiplexers themselves.
pub struct Template {
    pub muxes: Vec<Mux>,
    pins: usize,
    operands: usize,
}

impl Template {
    pub fn new(cell: &Cell) -> Self {
        let operands = cell.pins.len() + cell.stored().count();
        Template { muxes: Vec::new(), pins: cell.pins.len(), operands }
    }

    /// The literal of a pin, or past them of a further stored bit; `None` is the first stored bit.
    fn operand(&self, pin: Option<usize>) -> Lit {
        let at = pin.map_or(self.pins, |pin| pin + usize::from(pin >= self.pins));
        if at < self.operands { Lit::of(Lit::CONSTANTS + at) } else { Lit::UNKNOWN }
    }

    fn push(&mut self, mux: Mux) -> Lit {
        mux.as_copy().unwrap_or_else(|| {
            self.muxes.push(mux);
            Lit::of(Lit::CONSTANTS + self.operands + self.muxes.len() - 1)
        })
    }

    /// Adds a function. Gates are exact where no operand is read twice; where one is, as in
    /// `S&A | !S&B`, only a decision diagram gives A for an unknown S and A = B.
    pub fn add(&mut self, function: &Function) -> Lit {
        let mut reads = Vec::new();
        function.fold(|step: Step<()>| match step {
            Step::Pin(pin) => reads.push(Some(pin as usize)),
            Step::State => reads.push(None),
            _ => {}
        });
        let count = reads.len();
        reads.sort_unstable();
        reads.dedup();
        if reads.len() == count || reads.len() > MAX_EXACT {
            return self.as_written(function);
        }
        let row = |row: usize| {
            let bit = |read| {
                reads.binary_search(&read).map_or(Logic::X, |at| (row >> at & 1 == 1).into())
            };
            function.evaluate(|pin| bit(Some(pin)), bit(None))
        };
        let table: Vec<Logic> = (0..1 << reads.len()).map(row).collect();
        let operands = Vec::from_iter(reads.iter().map(|&read| self.operand(read)));
        self.diagram(table, &operands, &mut FxHashMap::default())
    }

    fn as_written(&mut self, function: &Function) -> Lit {
        function.fold(|step: Step<Lit>| match step {
            Step::Pin(pin) => self.operand(Some(pin as usize)),
            Step::State => self.operand(None),
            Step::Value(value) => value.known().map_or(Lit::UNKNOWN, Lit::constant),
            Step::Not(operand) => !operand,
            Step::Join(Gate::And, a, b) => self.push(Mux::and(a, b)),
            Step::Join(Gate::Or, a, b) => self.push(Mux::or(a, b)),
            Step::Join(_, a, b) => self.push(Mux::xor(a, b)),
        })
    }

    /// Splits on the operand that leaves the least to decide, which in a multiplexer is the select.
    fn diagram(
        &mut self,
        table: Vec<Logic>,
        operands: &[Lit],
        known: &mut FxHashMap<Vec<Logic>, Lit>,
    ) -> Lit {
        let support = |table: &[Logic]| {
            let matters =
                |&at: &usize| (0..table.len()).any(|row| table[row] != table[row ^ 1 << at]);
            Vec::from_iter((0..operands.len()).filter(matters))
        };
        let halves = |at: usize| {
            [1 << at, 0].map(|bit| {
                Vec::from_iter((0..table.len()).map(|row| table[row & !(1 << at) | bit]))
            })
        };
        if let Some(&lit) = known.get(&table) {
            return lit;
        }
        let left = |&at: &usize| halves(at).iter().map(|half| support(half).len()).sum::<usize>();
        let Some(split) = support(&table).into_iter().min_by_key(left) else {
            return table[0].known().map_or(Lit::UNKNOWN, Lit::constant);
        };
        let [high, low] = halves(split).map(|half| self.diagram(half, operands, known));
        let lit = self.push(Mux { select: operands[split], high, low });
        known.insert(table.iter().map(|&value| !value).collect(), !lit);
        known.insert(table, lit);
        lit
    }
}
