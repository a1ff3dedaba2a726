//! Checks on the virtual tester that a chip does what its test access says.

use super::findings::Findings;
use super::program::{Applied, protocol};
use crate::setup::scan::responses;
use kensa_core::{Context, Result};
use kensa_model::access::Access;
use kensa_model::{Netlist, Patterns};
use kensa_program::{Places, Program};
use kensa_tester::{Depth, Level};
use std::sync::Arc;

/// A compared bit that differs from its map in half of all loads passes so many once in 2^63 times.
const TEST_LOADS: usize = 64;

/// Fails unless random loads come out of the chip as the maps say.
fn test_maps(netlist: &Arc<Netlist>, access: &Access, context: &Context<'_>) -> Result<()> {
    let program = Program::from_access(netlist, &protocol(context.design), access, TEST_LOADS)?;
    let applied = Applied { netlist: Arc::clone(netlist), program: program.into() };
    let outcome = applied.verify(Depth::Sample, context.session)?;
    let Some(first) = outcome.failures.first() else { return Ok(()) };
    let bit =
        Places::new(&applied.program, netlist).compared_bit(access, first.cycle, first.signal);
    Err(format!(
        "the chip does not do what its test access says: in a load without a capture, `{}` is {} where {} is \
         expected (cycle {}, compared bit {}); mend the access, or set access=false",
        applied.program.signals[first.signal].name,
        first.got.to_char(),
        first.expected.to_char(),
        first.cycle,
        bit.unwrap_or_default()
    )
    .into())
}

/// Applies the encoded ones of `patterns`, and fails unless the good chip passes. Values that it
/// leaves unknown are masked; tells whether there are any.
pub fn confirm(
    netlist: &Arc<Netlist>,
    patterns: &mut Patterns,
    context: &Context<'_>,
) -> Result<bool> {
    let (Some(mut encoded), session) = (patterns.encoded.clone(), context.session) else {
        return Ok(false);
    };
    let (access, rows) = (Arc::clone(&encoded.access), 0..encoded.bits.len());
    let letters =
        (rows.len() + TEST_LOADS) as u64 * (u64::from(access.bits) + access.compared.len() as u64);
    session.afford(2 * letters, "the loads through the test access")?;
    if access.load.is_empty() {
        session.warn("the test access has no procedure: nothing checks its maps, and no tester can apply these patterns");
        return Ok(false);
    }
    test_maps(netlist, &access, context)?;
    let expected = responses(netlist, patterns, session)?;
    let mut own = Patterns::new(patterns.launch, patterns.stimuli.select_rows(rows.clone()));
    (own.responses, own.encoded) = (Some(expected.select_rows(rows)), Some(encoded.clone()));
    let program = Program::from_patterns(netlist, &protocol(context.design), &own)?;
    let applied = Applied { netlist: Arc::clone(netlist), program: program.into() };
    let outcome = applied.verify(Depth::Sample, session)?;
    let (findings, places) =
        (Findings::new(&applied, &outcome), Places::new(&applied.program, netlist));
    let Some(first) = outcome.failures.first() else { return Ok(false) };
    for failure in &outcome.failures {
        let is_unknown =
            matches!(failure.got, Level::Unknown | Level::Floating) && outcome.unlisted == 0;
        let Some(pattern) = findings.place(failure).pattern.filter(|_| is_unknown) else {
            let failure = findings.first_failure().unwrap_or_default();
            return Err(format!("through the test access, {failure}").into());
        };
        let bit = places.compared_bit(&access, failure.cycle, failure.signal);
        encoded.masked.extend(bit.map(|bit| (pattern, bit as u32)));
    }
    encoded.masked.sort_unstable();
    session.warn(&format!(
        "masking {} values that the cells leave unknown. Likely cause: {}",
        outcome.failures.len(),
        findings.cause(first)
    ));
    (patterns.responses, patterns.encoded) =
        (Some(findings.mask_failures(&expected)), Some(encoded));
    Ok(true)
}
