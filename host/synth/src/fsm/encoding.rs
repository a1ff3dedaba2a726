//! State assignment.

use kensa_model::fsm::{Fsm, StateCodes};

/// A rule that gives each state its code. The counting rules number the reset state 0, and the
/// others in the order of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// The state's number, the highest bit first.
    Binary,
    /// The reflected Gray code of the number.
    Gray,
    /// A flip-flop for each state.
    OneHot,
    /// The state's name, which must be a word of `0` and `1`.
    Names,
}

impl Encoding {
    /// The codes of a valid machine.
    pub fn codes(self, fsm: &Fsm) -> Result<StateCodes, String> {
        let (states, reset) = (fsm.states.len(), fsm.reset.index());
        if self == Encoding::OneHot && states > StateCodes::MAX_BITS {
            let limit = StateCodes::MAX_BITS;
            return Err(format!("one-hot codes serve up to {limit} states; use binary codes"));
        }
        let bits = states.next_power_of_two().ilog2().max(1);
        let binary = |number: usize| (0..bits).rev().map(|bit| number >> bit & 1 == 1).collect();
        let code = |(state, name): (usize, &String)| {
            let number = if state == reset { 0 } else { state + usize::from(state < reset) };
            match self {
                Encoding::Binary => Ok(binary(number)),
                Encoding::Gray => Ok(binary(number ^ number >> 1)),
                Encoding::OneHot => Ok((0..states).map(|bit| bit == number).collect()),
                Encoding::Names => StateCodes::parse_code(name).ok_or_else(|| {
                    format!("the state `{name}` is not named by a code; choose another encoding")
                }),
            }
        };
        let codes = StateCodes(fsm.states.iter().enumerate().map(code).collect::<Result<_, _>>()?);
        codes.validate(fsm)?;
        Ok(codes)
    }
}
