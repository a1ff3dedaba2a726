//! The `fsm-testgen` pass.

use crate::graph::{Graph, MAX_STATES, Step};
use crate::plan::{Method, plan};
use crate::{exhaustive, vectors};
use kensa_plugin::model::fsm::{Fsm, FsmTests};
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    let pass = PassSpec::new("fsm-testgen", "Generate a functional test sequence for a state machine")
        .help(
            "The sequence starts from reset, takes specified transitions only, and detects every \
             stuck-at fault that they can, with the state shown at outputs. Within `max-length` it \
             then applies as many n-detection tests as it can (`w1stc`), each after a cycle that \
             differs from it in many bits (`w2stc`). Without a limit it is as short as was found.\n\n\
             It runs `fsm-synth` and `fsm-atpg` unless the design has their results. Write the \
             sequence with `-o FILE.seq` and its circuit with `-o FILE.v`; `fault-grade` measures \
             it under other fault models.",
        )
        .optional("max-length", ParamKind::integer(1..=100_000_000), "The most clock cycles.")
        .param(
            "method",
            ParamKind::choice(&["tour", "paper", "stuck-at", "fault-independent"]),
            "tour",
            "Minimum-cost flow and local search; the k-step search of Inoue, Hosokawa and \
             Fujiwara; the stuck-at tests alone; or every specified transition and input vector.",
        )
        .param(
            "over-limit",
            ParamKind::choice(&["fail", "cut", "exceed"]),
            "fail",
            "What to do when `max-length` cannot hold the test: stop, keep what fits, or keep all.",
        );
    with_tuning(pass).needs("fsm").may_make("netlist").makes("sequence")
}

fn with_tuning(pass: PassSpec) -> PassSpec {
    pass.optional(
        "encoding",
        ParamKind::choice(&["binary", "gray", "one-hot", "names", "given"]),
        "Synthesise anew with these state codes; see `fsm-synth`.",
    )
    .optional(
        "detections",
        ParamKind::integer(1..=1000),
        "Generate tests anew that detect each fault this often; see `fsm-atpg`.",
    )
    .param(
        "effort",
        ParamKind::integer(0..=1000),
        "1",
        "`tour`: a multiple of the local search's work.",
    )
    .param("k", ParamKind::integer(1..=6), "2", "`paper`: the steps that the search looks ahead.")
    .optional(
        "m",
        ParamKind::integer(0..=1_000_000),
        "`paper`: the misses in a row after which stuck-at tests come first. Without it: 1, or \
         under a limit the best of 0, 1, 4, 16 and 64.",
    )
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let fsm = design.get::<Fsm>()?;
    if fsm.states.len() > MAX_STATES {
        return Err(format!("the machine has more states than the limit of {MAX_STATES}").into());
    }
    let netlist = netlist(design, params, &fsm)?;
    let mut pool = pool(design, params)?;
    let method = match params.text("method") {
        Some("paper") => Method::Search { depth: params.get("k")?, misses: params.optional("m")? },
        Some("stuck-at") => Method::StuckAt,
        Some("fault-independent") => Method::Exhaustive,
        _ => Method::Tour { effort: params.get("effort")? },
    };
    if method == Method::Exhaustive {
        exhaustive::complete(&fsm, &mut pool)?;
    }
    let (graph, limit) = (Graph::new(&fsm, &pool), params.optional::<usize>("max-length")?);
    let mut steps = plan(&graph, method, limit, &mut kensa_plugin::rng());
    let needed = steps.len();
    let exceeded = limit.filter(|&limit| needed > limit);
    if let Some(limit) = exceeded {
        over_limit(&graph, &mut steps, limit, method, params)?;
    }
    design.set(&vectors::sequence(&graph, &steps, &fsm, &netlist))?;
    let resets = design.run("fsm-replay")?.metrics["resets"].clone();
    let detected =
        design.run("fault-grade models=stuck-at test=sequence")?.metrics["detected"].clone();
    let (w1stc, w2stc) = vectors::coverages(&graph, &steps);
    let report = Report::new()
        .metric("length", steps.len())
        .metric("faults", pool.faults)
        .metric("detected", detected)
        .metric("untestable", pool.untestable)
        .metric("w1stc", w1stc)
        .metric("w2stc", w2stc)
        .metric("resets", resets)
        .metric("stuck_at_tests", pool.stuck_at.len())
        .metric("n_detection_tests", graph.weighted.len());
    Ok(if exceeded.is_some() { report.metric("shortest_length", needed) } else { report })
}

fn netlist(design: &mut Design, params: &Params, fsm: &Fsm) -> Result<Netlist> {
    match (params.text("encoding"), design.find::<Netlist>()?) {
        (Some(encoding), _) => design.run(&format!("fsm-synth encoding={encoding}"))?,
        (None, Some(netlist)) if fsm.has_ports_of(&netlist) => return Ok(netlist),
        (None, other) => {
            if other.is_some() {
                kensa_plugin::warn(
                    "the netlist is not the machine alone with its state at outputs, so the \
                     machine's own replaces it",
                );
            }
            design.run("fsm-synth")?
        }
    };
    design.get()
}

fn pool(design: &Design, params: &Params) -> Result<FsmTests> {
    let mut scratch = design.fork();
    match params.optional::<usize>("detections")? {
        Some(detections) => _ = scratch.run(&format!("fsm-atpg detections={detections}"))?,
        None if scratch.has("fsm-tests") => {}
        None => _ = scratch.run("fsm-atpg")?,
    }
    scratch.get()
}

fn over_limit(
    graph: &Graph<'_>,
    steps: &mut Vec<Step>,
    limit: usize,
    method: Method,
    params: &Params,
) -> Result<()> {
    let what = if method == Method::Exhaustive { "transition" } else { "stuck-at test" };
    let problem = format!(
        "a length of {limit} cannot hold every {what}: the shortest sequence found has {} cycles",
        steps.len()
    );
    match params.text("over-limit") {
        Some("exceed") => kensa_plugin::warn(&format!("{problem}, and is kept whole")),
        Some("cut") => {
            kensa_plugin::warn(&format!("{problem}, and is cut short"));
            steps.truncate(limit);
            steps[limit - 1] = graph.closing(graph.arc(steps[limit - 1]).from);
        }
        _ => {
            let remedy = "raise `max-length`, or set `over-limit` to `cut` or `exceed`";
            return Err(format!("{problem}; {remedy}").into());
        }
    }
    Ok(())
}
