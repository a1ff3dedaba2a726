//! Validation: everything that synthesis, test generation and the writer assume of a machine.

use super::{Fsm, InputCube, Transition};
use crate::Netlist;
use rustc_hash::FxHashSet;

/// What two rows disagree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disagreement {
    /// The next state.
    NextState,
    /// The output at this index.
    Output(usize),
}

/// Two rows that apply to the same state and inputs, and disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conflict {
    /// Their positions in the table, the earlier first.
    pub rows: [usize; 2],
    /// What they disagree on.
    pub on: Disagreement,
}

fn disagreement(a: &Transition, b: &Transition) -> Option<Disagreement> {
    if a.to.zip(b.to).is_some_and(|(a, b)| a != b) {
        return Some(Disagreement::NextState);
    }
    a.output.iter().zip(&b.output).position(|(a, b)| a.contradicts(*b)).map(Disagreement::Output)
}

impl Fsm {
    /// The most inputs a machine may have.
    pub const MAX_INPUTS: usize = 128;
    /// The most outputs.
    pub const MAX_OUTPUTS: usize = 65_536;
    /// The most states.
    pub const MAX_STATES: usize = 65_536;
    /// The most rows.
    pub const MAX_ROWS: usize = 262_144;
    /// The most values that the rows may hold together.
    pub const MAX_VALUES: usize = 1 << 28;

    /// Checks sizes, names, widths and indices, and that no two rows conflict.
    pub fn validate(&self) -> Result<(), String> {
        self.check_shape()?;
        match self.conflict()? {
            None => Ok(()),
            Some(Conflict { rows: [a, b], .. }) => Err(format!(
                "rows {} and {} apply to the same inputs in state `{}`, and disagree",
                a + 1,
                b + 1,
                self.states[self.transitions[a].from.index()]
            )),
        }
    }

    fn check_shape(&self) -> Result<(), String> {
        let width = self.inputs.len() + self.outputs.len();
        for (count, limit, what) in [
            (self.inputs.len(), Self::MAX_INPUTS, "inputs"),
            (self.outputs.len(), Self::MAX_OUTPUTS, "outputs"),
            (self.states.len(), Self::MAX_STATES, "states"),
            (self.transitions.len(), Self::MAX_ROWS, "rows"),
            (self.transitions.len().saturating_mul(width), Self::MAX_VALUES, "values in its rows"),
        ] {
            if count > limit {
                return Err(format!("the machine has {count} {what}, over the limit of {limit}"));
            }
        }
        if self.name.len() > Netlist::MAX_NAME || self.name.chars().any(char::is_control) {
            return Err("the machine's name is too long, or has a control character".into());
        }
        let mut names = self.inputs.iter().chain(&self.outputs).chain(&self.states);
        names.try_for_each(|name| Netlist::check_name(name))?;
        let mut seen = FxHashSet::default();
        if let Some(name) = self.states.iter().find(|name| !seen.insert(name.as_str())) {
            return Err(format!("two states are named `{name}`"));
        }
        if self.reset.index() >= self.states.len() {
            return Err("the reset state is not one of the states".into());
        }
        for (number, row) in (1..).zip(&self.transitions) {
            if (row.input.len(), row.output.len()) != (self.inputs.len(), self.outputs.len()) {
                return Err(format!("row {number} needs one value for each input and output"));
            }
            if row.to.unwrap_or(row.from).max(row.from).index() >= self.states.len() {
                return Err(format!("row {number} refers to a state that does not exist"));
            }
        }
        Ok(())
    }

    /// Two conflicting rows, if there are any. Fails where the machine is malformed otherwise,
    /// or its rows overlap too much to compare.
    pub fn conflict(&self) -> Result<Option<Conflict>, String> {
        self.check_shape()?;
        let cubes: Vec<InputCube> =
            self.transitions.iter().map(|row| InputCube::new(&row.input)).collect();
        let mut groups = vec![Vec::new(); self.states.len()];
        (0..).zip(&self.transitions).for_each(|(at, row)| groups[row.from.index()].push(at));
        groups.reverse();
        let mut budget: usize = 1 << 31;
        let mut spend = |work: usize| {
            budget = budget.checked_sub(work).ok_or("the rows overlap too much; merge some")?;
            Ok::<(), String>(())
        };
        while let Some(rows) = groups.pop() {
            spend(rows.len() * self.inputs.len())?;
            if let Some(halves) = split(&rows, &cubes, self.inputs.len()) {
                groups.extend(halves);
                continue;
            }
            for (at, &b) in rows.iter().enumerate() {
                spend(at)?;
                for &a in rows[..at].iter().filter(|&&a| cubes[a].meets(cubes[b])) {
                    spend(self.outputs.len())?;
                    if let Some(on) = disagreement(&self.transitions[a], &self.transitions[b]) {
                        return Ok(Some(Conflict { rows: [a, b], on }));
                    }
                }
            }
        }
        Ok(None)
    }
}

/// The rows that allow each value of one input, where that leaves clearly fewer pairs to compare.
fn split(rows: &[usize], cubes: &[InputCube], inputs: usize) -> Option<[Vec<usize>; 2]> {
    if rows.len() < 256 {
        return None;
    }
    let half = |input: usize, value: u128| {
        let side = InputCube { care: 1 << input, value: value << input };
        rows.iter().copied().filter(move |&row| cubes[row].meets(side))
    };
    let pairs = |input| [0, 1].map(|value| (half(input, value).count() as u64).pow(2));
    let (left, input) = (0..inputs).map(|input| (pairs(input).iter().sum::<u64>(), input)).min()?;
    (left * 4 < (rows.len() as u64).pow(2) * 3).then(|| [1, 0].map(|v| half(input, v).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Logic;
    use crate::fsm::{Inputs, StateId};

    fn every_vector(inputs: usize) -> Fsm {
        let row = |vector: u128| Transition {
            from: StateId(0),
            input: Inputs(vector).values(inputs).collect(),
            to: Some(StateId(0)),
            output: vec![Logic::from(vector.count_ones() % 2 == 1)],
        };
        Fsm {
            name: "parity".into(),
            inputs: (0..inputs).map(|at| format!("i{at}")).collect(),
            outputs: vec!["o".into()],
            states: vec!["s".into()],
            reset: StateId(0),
            transitions: (0..1 << inputs).map(row).collect(),
        }
    }

    #[test]
    fn one_conflict_is_found_among_many_rows() {
        let mut fsm = every_vector(14);
        assert_eq!(fsm.validate(), Ok(()));
        fsm.transitions[9000].input[0] = Logic::X;
        let conflict = Conflict { rows: [9000, 9001], on: Disagreement::Output(0) };
        assert_eq!(fsm.conflict(), Ok(Some(conflict)));
    }

    #[test]
    fn broken_indices_and_widths_are_refused() {
        let breaks: [fn(&mut Fsm); 4] = [
            |fsm| fsm.reset = StateId(1),
            |fsm| fsm.transitions[0].to = Some(StateId(7)),
            |fsm| fsm.transitions[1].output.clear(),
            |fsm| fsm.states.push("s".into()),
        ];
        for harm in breaks {
            let mut fsm = every_vector(1);
            harm(&mut fsm);
            assert!(fsm.validate().is_err());
        }
    }
}
