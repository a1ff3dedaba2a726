//! The pass `bind`.

use crate::best::{Candidate, Search};
use crate::loops::{self, Against};
use crate::problem::Problem;
use crate::{diagnosable, measure, reconvergence, sequential_depth, unit_depth, unit_io_depth};
use kensa_plugin::model::datapath::{Behaviour, Binding, ElementId, Groups, Schedule, build_rtl};
use kensa_plugin::prelude::*;

type Method = fn(&Problem<'_>) -> Binding;

/// The methods that keep the schedule and need nothing from the host.
pub const METHODS: [(&str, Method); 7] = [
    ("left-edge", |problem| Binding::left_edge(problem.behaviour, problem.schedule)),
    ("seq-depth", sequential_depth::bind),
    ("unit-depth", unit_depth::bind),
    ("unit-io-depth", unit_io_depth::bind),
    ("reconvergence", reconvergence::bind),
    ("self-loops", |problem| loops::bind(problem, Against::SelfLoops)),
    ("loop-depth", |problem| loops::bind(problem, Against::DeepLoops)),
];

pub fn spec() -> PassSpec {
    let methods: Vec<&str> =
        METHODS.iter().map(|method| method.0).chain(["diagnosable", "best"]).collect();
    PassSpec::new("bind", "Share units and registers, and build the datapath and its controller")
        .help(
            "No method uses more units or registers than left-edge. seq-depth, unit-depth and \
             unit-io-depth shorten the ways from inputs to outputs; reconvergence, self-loops and \
             loop-depth work against those structures; `testability` measures them all.\n\n\
             best starts from each of these and searches on, steered by fault simulation of a \
             narrow copy. diagnosable gives each unit the most registers that observe it, then \
             the most room for `dummy-ops`.",
        )
        .needs("behaviour")
        .needs("schedule")
        .may_make("schedule")
        .makes("binding")
        .makes("rtl")
        .makes("fsm")
        .param("method", ParamKind::choice(&methods), "left-edge", "The algorithm.")
        .param(
            "reschedule",
            ParamKind::Flag,
            "true",
            "In unit-depth and best, try other schedules of the same latency and resources.",
        )
        .param(
            "trials",
            ParamKind::integer(0..=100_000),
            "200",
            "In best, the most bindings to simulate; a large design gets fewer.",
        )
        .param(
            "controller",
            ParamKind::Flag,
            "true",
            "In best, whether the datapath will be tested through its controller.",
        )
        .param(
            "confirm",
            ParamKind::Flag,
            "true",
            "In best, let `atpg scan=none` choose among the finalists of a small design.",
        )
}

fn candidate(
    problem: &Problem<'_>,
    (origin, method): (&'static str, Method),
    reschedule: bool,
) -> Candidate {
    let (schedule, binding) = match origin {
        "unit-depth" if reschedule => unit_depth::bind_and_reschedule(problem),
        _ => (problem.schedule.clone(), method(problem)),
    };
    Candidate { origin, schedule, binding }
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let (behaviour, given) = (design.get::<Behaviour>()?, design.get::<Schedule>()?);
    // Left edge fails only where the designer's own units and registers clash.
    Binding::left_edge(&behaviour, &given).validate(&behaviour, &given)?;
    let (problem, reschedule) = (Problem::new(&behaviour, &given), params.get("reschedule")?);
    let named = METHODS.into_iter().find(|method| params.text("method") == Some(method.0));
    let (Candidate { schedule, binding, .. }, own) = match named {
        Some(method) => (candidate(&problem, method, reschedule), Report::new()),
        None if params.text("method") == Some("diagnosable") => {
            let (binding, own) = diagnosable::bind(&problem);
            (Candidate { origin: "diagnosable", schedule: given.clone(), binding }, own)
        }
        None => {
            let (controller, confirm) = (params.get("controller")?, params.get("confirm")?);
            let search = Search {
                design,
                behaviour: &behaviour,
                controller,
                trials: params.get("trials")?,
                confirm,
            };
            search.run(METHODS.map(|method| candidate(&problem, method, reschedule)).into())?
        }
    };
    if schedule != given {
        design.set(&schedule)?;
    }
    design.set(&binding)?;
    design.run("build-rtl")?;
    let built = build_rtl(&behaviour, &schedule, &binding)?;
    let rows = |elements: &[ElementId], groups: Groups, name: &dyn Fn(usize) -> String| -> Vec<_> {
        let members = |group: Vec<usize>| Vec::from_iter(group.into_iter().map(name)).join(" ");
        elements
            .iter()
            .zip(groups)
            .map(|(&id, it)| row![built.rtl[id].name.as_str(), members(it)])
            .collect()
    };
    let units =
        rows(&built.units, binding.unit_groups(), &|at| behaviour.operations[at].name.clone());
    let registers = rows(&built.registers, binding.register_groups(), &|at| {
        behaviour.variables[at].name.clone()
    });
    let mut report = measure::summary(&built.rtl).metric("rescheduled", schedule != given);
    report.metrics.extend(own.metrics);
    report.tables.extend(own.tables);
    Ok(report.table("units", &["unit", "operations"], units).table(
        "registers",
        &["register", "variables"],
        registers,
    ))
}
