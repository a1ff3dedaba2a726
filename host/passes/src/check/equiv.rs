//! The `equiv` pass.

use super::pairing::{Plan, Side};
use super::ties::Ties;
use kensa_core::{Context, Error, Result};
use kensa_engine::equivalence::{Verdict, compare};
use kensa_model::cells::{ReferenceNetlist, View};
use kensa_model::{Gate, NetId, Netlist, ParamKind, PassSpec, Report, row};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

pub fn spec() -> PassSpec {
    PassSpec::new("equiv", "Prove that two netlists compute the same, with test pins tied off")
        .help(
            "Given two netlists, it compares the first with the second. Given one, it compares the \
             netlist as earlier passes left it with the netlist as it was read. Outputs and the next \
             state of each flip-flop must agree for all inputs and states. Ports and flip-flops are \
             paired by name, and by position where no names agree. The netlist may have outputs and \
             flip-flops that the reference lacks. A test pin is tied off only if the reference does \
             not depend on it, or if you named it.",
        )
        .optional("tie", ParamKind::Text, "More inputs to tie, as in bist=0,sleep_n=1.")
        .param("keep-test-pins", ParamKind::Flag, "false", "Leave scan enables and test mode pins free.")
        .param("require", ParamKind::Flag, "true", "Fail unless the netlists are proved equivalent.")
        .param("conflicts", ParamKind::integer(1..=2_000_000_000), "1000000", "The solver's budget for each output.")
        .needs("netlist")
        .needs("reference")
}

/// What differs at a point, and when.
fn describe(name: &str, values: [bool; 2], case: &[(&str, u8)], ties: &Ties<'_>) -> String {
    const SHOWN: usize = 24;
    let [ours, theirs] = values.map(u8::from);
    let shown: String =
        case.iter().take(SHOWN).map(|(name, value)| format!(" {name}={value}")).collect();
    let when = if case.is_empty() { "" } else { ", when" };
    let more = if case.len() > SHOWN { " ... (require=false lists all)" } else { "" };
    let active = ties.likely.iter().filter(|&(&name, &off)| case.contains(&(name, u8::from(!off))));
    let active: Vec<String> =
        active.map(|(name, &off)| format!("{name}={}", u8::from(off))).collect();
    let hint = match active.is_empty() {
        true => String::new(),
        false => format!("; if that is a test mode, leave it out with `tie={}`", active.join(",")),
    };
    format!("{name} is {ours}, and {theirs} in the reference{when}{shown}{more}{hint}")
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let netlist = context.design.get::<Netlist>()?;
    let reference = context.design.get::<ReferenceNetlist>()?;
    let wholes = [&*netlist, &reference.0];
    let ties = Ties::new(wholes, context)?;
    let mapped = wholes.iter().all(|it| it.annotations.mapping.is_some());
    let view = if mapped { View::Function } else { View::Cycle };
    let [ours, theirs] = wholes
        .map(|whole| whole.view_when(view, &ties.of(whole)).map(|gates| Side { whole, gates }));
    let sides = [ours?, theirs?];
    let plan = Plan::new(&sides, &ties, context);
    let (session, gates) = (context.session, sides.each_ref().map(|side| &*side.gates));
    let conflicts = context.params.get("conflicts")?;
    let mut case = Vec::new();
    let (result, problem) =
        match compare(gates, &plan.pairing, conflicts, &session.sat, &session.control)? {
            _ if plan.mismatch.is_some() => ("different", plan.mismatch),
            Verdict::Equal => ("equivalent", None),
            Verdict::Undecided(point) => (
                "undecided",
                Some(format!("no proof for {}; raise `conflicts`", plan.names[point])),
            ),
            Verdict::Different { point, values } => {
                let nets = plan.pairing.points[point];
                case = counterexample(gates, nets, &values);
                let values = [0, 1].map(|side| values[side][nets[side].index()]);
                ("different", Some(describe(&plan.names[point], values, &case, &ties)))
            }
        };
    if let Some(problem) =
        problem.as_ref().filter(|_| context.params.text("require") == Some("true"))
    {
        return Err(Error::Failed(format!("not shown to be equivalent: {problem}")));
    }
    let tied = (0..2).flat_map(|at| {
        plan.pairing.tied[at]
            .iter()
            .map(move |&(net, value)| format!("{}={}", gates[at][net].name, u8::from(value)))
    });
    let mut report = Report::new().metric("equivalent", problem.is_none()).metric("result", result);
    if problem.is_none() {
        super::declared::warn(wholes, session);
    }
    let left_out = ties.left_out();
    if problem.is_none() && ties.narrow() {
        session.warn(&format!(
            "the proof leaves out a working mode: the reference depends on the tied pins, and \
             nothing is shown for {}",
            left_out.join(" or ")
        ));
    }
    if problem.is_none() && !left_out.is_empty() {
        report = report.metric("except_when", left_out);
    }
    report = report
        .metric("compared", plan.names.iter().filter(|name| !name.ends_with("@floats`")).count())
        .metric("tied", Vec::from_iter(tied.collect::<BTreeSet<_>>()))
        .metric("added_outputs", plan.added);
    report.metrics.extend(problem.map(|problem| ("problem".into(), problem.into())));
    Ok(report.table(
        "counterexample",
        &["net", "value"],
        case.into_iter().map(|(name, it)| row![name, it]),
    ))
}

/// The values of the inputs, flip-flops and unknowns behind two nets that differ.
fn counterexample<'a>(
    gates: [&'a Netlist; 2],
    nets: [NetId; 2],
    values: &[Vec<bool>; 2],
) -> Vec<(&'a str, u8)> {
    let mut case = BTreeSet::new();
    for ((netlist, net), values) in gates.into_iter().zip(nets).zip(values) {
        let (mut waiting, mut seen) = (vec![net], FxHashSet::default());
        while let Some(net) = waiting.pop() {
            if matches!(netlist[net].gate, Gate::Input | Gate::Flop | Gate::Unknown) {
                case.insert((netlist[net].name.as_str(), u8::from(values[net.index()])));
            } else {
                waiting.extend(netlist[net].fanin.iter().filter(|&&fanin| seen.insert(fanin)));
            }
        }
    }
    case.into_iter().collect()
}
