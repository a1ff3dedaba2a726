//! The `acyclic-atpg` pass.

use super::atpg::options as atpg_options;
use super::proof;
use crate::grade::coverage::{Coverage, Shape, share};
use crate::grade::credit::{Evidence, Grades};
use crate::setup::sequential::first_compared_detections;
use kensa_core::{Context, Result};
use kensa_engine::acyclic::{self, Expansion};
use kensa_engine::sequential::Start;
use kensa_engine::{Collapse, FaultList, Status};
use kensa_model::{Launch, Netlist, ParamKind, PassSpec, Report};

pub fn spec() -> PassSpec {
    PassSpec::new(
        "acyclic-atpg",
        "Generate a complete test for a partial-scan design without cycles",
    )
    .help(
        "The unscanned flip-flops must form no cycle, not even a self-loop. The test has a row \
             for each clock cycle, in which the scanned flip-flops are loaded and read while the \
             others hold; `serialise` adds the shifts. Each fault ends detected or proved \
             `untestable`, and is `aborted` only when `conflicts` runs out. `held_logic` counts \
             undetected faults that overturn a held pin such as the scan enable.",
    )
    .needs("netlist")
    .makes("sequence")
    .may_make("graded-faults")
    .param(
        "effort",
        ParamKind::choice(&["fast", "default", "high"]),
        "default",
        "How long to work on making the test short.",
    )
    .optional(
        "conflicts",
        ParamKind::integer(0..=i64::from(i32::MAX)),
        "Abort a fault after this many conflicts of the solver.",
    )
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    const BYTES_A_NET: u64 = 1000;
    let (netlist, session) = (context.design.get::<Netlist>()?, context.session);
    let options = atpg_options(context.params, session)?;
    let expansion = Expansion::new(&netlist, &session.control, |nets| {
        let refusal = match nets > Netlist::MAX_NETS / 4 {
            true => Some("the time-expansion model is too large".into()),
            false => session
                .afford(nets as u64 * BYTES_A_NET, "the time-expansion model")
                .err()
                .map(|it| it.to_string()),
        };
        refusal.map_or(Ok(()), |it| {
            Err(kensa_engine::Error::Invalid(it + "; lower `max-depth` of `partial-scan`"))
        })
    })?;
    let list = FaultList::new(&netlist, Collapse::Gates)?;
    let test = acyclic::generate(&expansion, list.faults(), &options, &session.control)?;
    let count = |status| test.status.iter().filter(|&&it| it == status).count() as u64;
    let settled = count(Status::Detected) + count(Status::Untestable);
    let (mut sequence, cycles) = (test.sequence.clone(), test.sequence.stimuli.len());
    let proof = proof::of_sequence(&netlist, &mut sequence, context)?;
    let expected = sequence.responses.clone().unwrap_or_default();
    let first = first_compared_detections(
        &netlist,
        Start::Unknown,
        list.faults(),
        (&sequence, &expected),
        session,
    )?;
    let mut grades = Grades::new(&netlist, &list, Launch::None, test.status.clone(), first)?;
    if proof.has_masks {
        grades.withdraw_masked();
    }
    grades.confirm(
        Evidence::own(proof.program.as_deref(), proof.shifts),
        Status::Untestable,
        session,
    )?;

    let longest = netlist.shift_orders().iter().map(Vec::len).max().unwrap_or(0);
    let (faults, detected) = (grades.status.len() as u64, grades.count(Status::Detected) as u64);
    let report = Report::new()
        .metric("faults", faults)
        .metric("detected", detected)
        .metric("untestable", grades.count(Status::Untestable))
        .metric("held_logic", grades.count(Status::Undetected))
        .metric("aborted", grades.count(Status::Aborted))
        .metric("coverage", share(detected, faults))
        .metric("efficiency", share(settled, settled + count(Status::Aborted)))
        .metric("patterns", cycles)
        .metric("test_length", (cycles + 1) * longest + cycles)
        .metric("sequential_depth", expansion.depth())
        .metric("model_gates", expansion.gates())
        .metric("model_patterns", test.patterns);
    context.design.set(sequence);
    let shape = Shape {
        model: &netlist,
        held: &netlist.annotations.test.held,
        is_sequential: true,
        length: cycles,
    };
    let report = Coverage::new(grades, &shape).report(report, true, context);
    proof.remember(context.design)?;
    Ok(report)
}
