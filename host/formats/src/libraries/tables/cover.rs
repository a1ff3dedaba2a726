//! The functions of truth tables.

use crate::cubes::{Cube, cubes};
use kensa_model::cells::Function;
use kensa_model::{Gate, Logic};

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
