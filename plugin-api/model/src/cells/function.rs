//! The Boolean functions of a cell.

use crate::{Gate, Logic};
use serde::{Deserialize, Serialize};

/// One step of a function. `T` is what an operand has been made into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Step<T = ()> {
    /// The value on the cell's pin at this index.
    Pin(u32),
    /// The bit that the cell stores.
    State,
    /// A constant.
    Value(Logic),
    /// The complement of an operand.
    Not(T),
    /// [`Gate::And`], [`Gate::Or`] or [`Gate::Xor`] of two operands.
    Join(Gate, T, T),
}

/// An expression in postfix order, so that nothing that handles it recurses.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Vec<Step>")]
pub struct Function(Vec<Step>);

impl TryFrom<Vec<Step>> for Function {
    type Error = &'static str;
    fn try_from(steps: Vec<Step>) -> Result<Self, Self::Error> {
        let depth = steps.iter().try_fold(0usize, |depth, step| match step {
            Step::Not(()) => (depth >= 1).then_some(depth),
            Step::Join(Gate::And | Gate::Or | Gate::Xor, ..) => (depth >= 2).then(|| depth - 1),
            Step::Join(..) => None,
            _ => Some(depth + 1),
        });
        if depth == Some(1) { Ok(Function(steps)) } else { Err("a malformed cell function") }
    }
}

impl std::ops::Not for Function {
    type Output = Self;
    fn not(mut self) -> Self {
        if self.0.pop_if(|step| *step == Step::Not(())).is_none() {
            self.0.push(Step::Not(()));
        }
        self
    }
}

impl Function {
    /// The most steps in a function.
    pub const MAX_STEPS: usize = 4096;

    /// The value on a pin.
    pub fn pin(pin: usize) -> Self {
        Function(vec![Step::Pin(pin as u32)])
    }

    /// The stored bit.
    pub fn state() -> Self {
        Function(vec![Step::State])
    }

    /// A constant.
    pub fn value(value: Logic) -> Self {
        Function(vec![Step::Value(value)])
    }

    fn join(mut self, gate: Gate, other: Self) -> Self {
        self.0.extend(other.0);
        self.0.push(Step::Join(gate, (), ()));
        self
    }

    /// What a logic gate or a constant makes of `operands`.
    pub fn gate(gate: Gate, operands: impl IntoIterator<Item = Self>) -> Self {
        let plain = match gate {
            Gate::Or | Gate::Nor => Gate::Or,
            Gate::Xor | Gate::Xnor => Gate::Xor,
            _ => Gate::And,
        };
        match operands.into_iter().reduce(|all, next| all.join(plain, next)) {
            Some(all) if gate.inverts() => !all,
            Some(all) => all,
            None => Self::value(gate.evaluate([])),
        }
    }

    /// `high` when `select` is 1, else `low`.
    pub fn mux(select: Self, high: Self, low: Self) -> Self {
        select.clone().join(Gate::And, high).join(Gate::Or, (!select).join(Gate::And, low))
    }

    /// The number of steps.
    pub fn size(&self) -> usize {
        self.0.len()
    }

    /// The pins that it reads, with repeats.
    pub fn pins(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter_map(|step| match step {
            Step::Pin(pin) => Some(*pin as usize),
            _ => None,
        })
    }

    /// Whether it changes when an unknown value is substituted for the stored bit, which also
    /// cancels double complements.
    pub(super) fn dangles(&self) -> bool {
        let complements_twice = |pair: &[Step]| pair == [Step::Not(()); 2];
        self.0.contains(&Step::State) || self.0.windows(2).any(complements_twice)
    }

    /// The one pin that it copies, and whether it complements it.
    pub fn literal(&self) -> Option<(usize, bool)> {
        match self.0[..] {
            [Step::Pin(pin)] => Some((pin as usize, false)),
            [Step::Pin(pin), Step::Not(())] => Some((pin as usize, true)),
            _ => None,
        }
    }

    /// Builds a value from the leaves up.
    pub fn fold<T>(&self, mut make: impl FnMut(Step<T>) -> T) -> T {
        let mut stack: Vec<T> = Vec::new();
        let pop = |stack: &mut Vec<T>| stack.pop().expect("functions are well formed");
        for step in &self.0 {
            let step = match *step {
                Step::Pin(pin) => Step::Pin(pin),
                Step::State => Step::State,
                Step::Value(value) => Step::Value(value),
                Step::Not(()) => Step::Not(pop(&mut stack)),
                Step::Join(gate, ..) => {
                    let right = pop(&mut stack);
                    Step::Join(gate, pop(&mut stack), right)
                }
            };
            stack.push(make(step));
        }
        pop(&mut stack)
    }

    /// Its value, given those of the pins and the stored bit.
    pub fn evaluate(&self, pin: impl Fn(usize) -> Logic, state: Logic) -> Logic {
        self.fold(|step: Step<Logic>| match step {
            Step::Pin(at) => pin(at as usize),
            Step::State => state,
            Step::Value(value) => value,
            Step::Not(value) => !value,
            Step::Join(gate, left, right) => gate.evaluate([left, right]),
        })
    }

    /// The same function of other operands.
    pub fn substitute(&self, pin: impl Fn(usize) -> Self, state: &Self) -> Self {
        self.fold(|step: Step<Self>| match step {
            Step::Pin(at) => pin(at as usize),
            Step::State => state.clone(),
            Step::Value(value) => Self::value(value),
            Step::Not(operand) => !operand,
            Step::Join(gate, left, right) => left.join(gate, right),
        })
    }

    /// Whether the two agree for every value of their pins and the stored bit. Functions of more
    /// than 10 pins count as different.
    pub fn same_as(&self, other: &Self) -> bool {
        let mut pins: Vec<usize> = self.pins().chain(other.pins()).collect();
        pins.sort_unstable();
        pins.dedup();
        pins.len() <= 10
            && (0..2u32 << pins.len()).all(|row| {
                let pin = |pin| Logic::from(row >> pins.partition_point(|&at| at <= pin) & 1 == 1);
                let state = Logic::from(row & 1 == 1);
                self.evaluate(pin, state) == other.evaluate(pin, state)
            })
    }
}
