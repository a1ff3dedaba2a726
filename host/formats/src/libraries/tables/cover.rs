//! Turns a truth table into a short sum of products.
//!
//! Minato, "Fast generation of prime-irredundant covers from binary decision diagrams", 1993.
//! The cover has no redundant term, so a multiplexer whose select is fixed is seen to be a wire.

use kensa_model::cells::Function;
use kensa_model::{Gate, Logic};

/// The variables of a product, each with the value that it must have.
type Cube = Vec<(usize, bool)>;

fn zip(left: &[bool], right: &[bool], join: impl Fn(bool, bool) -> bool) -> Vec<bool> {
    left.iter().zip(right).map(|(&left, &right)| join(left, right)).collect()
}

/// Cubes that cover all of `needed` and nothing outside `allowed`, and the rows that they cover.
fn cubes(needed: &[bool], allowed: &[bool]) -> (Vec<Cube>, Vec<bool>) {
    if !needed.contains(&true) {
        return (Vec::new(), needed.to_vec());
    }
    if !allowed.contains(&false) {
        return (vec![Cube::new()], allowed.to_vec());
    }
    let half = needed.len() / 2;
    let (needed, allowed) = (needed.split_at(half), allowed.split_at(half));
    let without = |rows: &[bool], others: &[bool]| zip(rows, others, |row, other| row && !other);
    let (mut low, low_rows) = cubes(&without(needed.0, allowed.1), allowed.0);
    let (mut high, high_rows) = cubes(&without(needed.1, allowed.0), allowed.1);
    let either = |left: &[bool], right: &[bool]| zip(left, right, |left, right| left || right);
    let rest = either(&without(needed.0, &low_rows), &without(needed.1, &high_rows));
    let (both, both_rows) = cubes(&rest, &zip(allowed.0, allowed.1, |low, high| low && high));
    let variable = half.trailing_zeros() as usize;
    low.iter_mut().for_each(|cube| cube.push((variable, false)));
    high.iter_mut().for_each(|cube| cube.push((variable, true)));
    let covered = [either(&low_rows, &both_rows), either(&high_rows, &both_rows)].concat();
    ([low, high, both].concat(), covered)
}

/// A function that is 1 on the rows that are `Some(true)` and 0 on those that are `Some(false)`,
/// unless that is the constant 0. Bit `k` of a row's number is the value of `variables[k]`.
pub fn condition(variables: &[Function], row: impl Fn(usize) -> Option<bool>) -> Option<Function> {
    let rows: Vec<Option<bool>> = (0..1 << variables.len()).map(row).collect();
    let needed: Vec<bool> = rows.iter().map(|&row| row == Some(true)).collect();
    let allowed: Vec<bool> = rows.iter().map(|&row| row != Some(false)).collect();
    let literal = |&(at, level): &(usize, bool)| match level {
        true => variables[at].clone(),
        false => !variables[at].clone(),
    };
    let product = |cube: &Cube| match cube.is_empty() {
        true => Function::value(Logic::One),
        false => Function::gate(Gate::And, cube.iter().map(literal)),
    };
    let (cubes, _) = cubes(&needed, &allowed);
    (!cubes.is_empty()).then(|| Function::gate(Gate::Or, cubes.iter().map(product)))
}

/// A function with the value of each row that has one, be it unknown.
pub fn function(variables: &[Function], row: impl Fn(usize) -> Option<Logic>) -> Function {
    let rows_of = |wanted| condition(variables, |at| row(at).map(|value| value == wanted));
    let unknown =
        rows_of(Logic::X).map(|rows| Function::gate(Gate::And, [rows, Function::value(Logic::X)]));
    match (rows_of(Logic::One), unknown) {
        (None, None) => Function::value(Logic::Zero),
        (ones, unknown) => Function::gate(Gate::Or, ones.into_iter().chain(unknown)),
    }
}
