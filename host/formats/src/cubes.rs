//! Turns a truth table into a short sum of products.
//!
//! Minato, "Fast generation of prime-irredundant covers from binary decision diagrams", 1993.
//! The cover has no redundant term, so a multiplexer whose select is fixed is seen to be a wire.

/// The variables of a product, each with the value that it must have.
pub type Cube = Vec<(usize, bool)>;

fn zip(left: &[bool], right: &[bool], join: impl Fn(bool, bool) -> bool) -> Vec<bool> {
    left.iter().zip(right).map(|(&left, &right)| join(left, right)).collect()
}

/// Cubes that cover all of `needed` and nothing outside `allowed`, and the rows that they cover.
/// It recurses once for each variable.
pub fn cubes(needed: &[bool], allowed: &[bool]) -> (Vec<Cube>, Vec<bool>) {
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
