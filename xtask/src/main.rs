//! Chores of the Kensa repository.
fn main() {}
