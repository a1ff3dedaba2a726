//! The `constrain` pass.

use crate::check::rules::{describe_chains, describe_pins};
use crate::lists::{assignments, words};
use kensa_core::{Context, Error, Result, did_you_mean};
use kensa_model::cells::{View, WireId};
use kensa_model::{Netlist, ParamKind, PassSpec, Report};

pub fn spec() -> PassSpec {
    PassSpec::new("constrain", "Declare test pins that their wiring and names do not reveal")
        .help(
            "Clocks, resets and chains are then traced again. A netlist of plain gates becomes the \
             design that `-o FILE.v` would write, with a clock pin.",
        )
        .optional(
            "hold",
            ParamKind::Text,
            "Inputs that keep a value throughout the test, as in tm=1,sleep=0.",
        )
        .optional(
            "free",
            ParamKind::Text,
            "Resets and other held inputs that patterns may set while they capture.",
        )
        .optional("clock", ParamKind::Text, "Clock inputs.")
        .optional(
            "scan-enable",
            ParamKind::Text,
            "Scan enables with the values that shift, as in shift=1.",
        )
        .needs("netlist")
        .makes("netlist")
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let netlist = context.design.get::<Netlist>()?;
    let lifted = netlist.lift();
    let names = || netlist.inputs.iter().map(|&net| &netlist[net].name);
    let wire = |name: &str| match names().position(|known| known == name) {
        Some(at) => Ok(lifted.inputs[at]),
        None => {
            Err(Error::Usage(format!("`{name}` is not an input{}", did_you_mean(name, names()))))
        }
    };
    let wires = |key| words(context.params, key).map(wire).collect::<Result<Vec<WireId>>>();
    let levels = |key| -> Result<Vec<(WireId, bool)>> {
        assignments(context.params, key)?
            .into_iter()
            .map(|(name, it)| Ok((wire(name)?, it)))
            .collect()
    };
    let mut structure = lifted.structure;
    let constraints = &mut structure.constraints;
    // The first value given for an input counts, so the newest go in front.
    constraints.held.splice(..0, levels("hold")?);
    constraints.scan_enables.splice(..0, levels("scan-enable")?);
    constraints.free.extend(wires("free")?);
    constraints.clocks.extend(wires("clock")?);
    let mut fresh = structure.lower(View::Test)?;
    if fresh.annotations.test.chains.is_empty() {
        fresh.flops.iter_mut().zip(&netlist.flops).for_each(|(new, old)| new.scanned = old.scanned);
    }
    let report = describe_chains(describe_pins(Report::new(), &fresh), &fresh);
    context.design.set(fresh);
    Ok(report)
}
