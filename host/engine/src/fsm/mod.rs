//! Functional tests: their generation for state machines, and their grading under fault models
//! that they were not made for.

pub mod atpg;
pub mod grade;

mod clauses;
mod conformance;
mod cycles;
mod effects;
mod gates;
mod replay;

pub use conformance::{check_against_table, find_codes};
pub use replay::replay;

/// The positions of the set bits of `words`, rising.
fn members(words: &[u64]) -> impl Iterator<Item = usize> {
    words.iter().enumerate().flat_map(|(at, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(move |rest| at * 64 + rest.trailing_zeros() as usize)
    })
}
