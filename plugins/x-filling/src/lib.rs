//! Controller X-filling for diagnosis and field test, and dummy operations.

mod climb;
mod cones;
mod diagnosis;
mod dummy;
mod field;
#[cfg(test)]
mod tests;
mod words;
mod x_fill;

kensa_plugin::plugin!(
    (x_fill::spec, x_fill::run),
    (field::test_spec, field::test),
    (dummy::spec, dummy::run)
);
