//! The `fsm-atpg` pass.

use kensa_core::{Context, Result};
use kensa_engine::fsm::atpg::{Options, generate};
use kensa_model::fsm::{Fsm, FsmTests};
use kensa_model::{Launch, Netlist, ParamKind, PassSpec, Patterns, Report, Vectors, row};

pub fn spec() -> PassSpec {
    PassSpec::new("fsm-atpg", "Generate stuck-at tests that a state machine can take")
        .help(
            "Each test is a specified transition from a reachable state, after which the outputs \
             and the next state are read. A fault without such a test is proved untestable. The \
             n-detection set takes a different path for each detection of a fault, long paths \
             first; `fsc` is its fault sensitisation coverage. It is also left as scan patterns.",
        )
        .param(
            "detections",
            ParamKind::integer(1..=1000),
            "5",
            "How often the n-detection set detects each fault.",
        )
        .param("list-untestable", ParamKind::Flag, "false", "Name the untestable faults.")
        .needs("fsm")
        .needs("netlist")
        .makes("fsm-tests")
        .may_make("patterns")
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let (fsm, netlist) = (context.design.get::<Fsm>()?, context.design.get::<Netlist>()?);
    let session = context.session;
    let mut options = Options::default();
    (options.detections, options.seed) = (context.params.get("detections")?, session.seed);
    let afford = |bytes| {
        let afforded = session.afford(bytes, "the pool of tests");
        afforded.map_err(|error| kensa_engine::Error::Invalid(error.to_string()))
    };
    let outcome = generate(&fsm, &netlist, options, (&session.sat, &session.control), &afford)?;
    let tests = outcome.tests;
    let mut report = Report::new()
        .metric("faults", tests.faults)
        .metric("detected", tests.faults - tests.untestable)
        .metric("untestable", tests.untestable)
        .metric("exhaustive", outcome.exhaustive)
        .metric("pool", tests.tests.len())
        .metric("stuck_at_tests", tests.stuck_at.len())
        .metric("stuck_at_fsc", outcome.stuck_at_sensitisation)
        .metric("n_detection_tests", tests.n_detection.len())
        .metric("fsc", outcome.n_detection_sensitisation);
    if context.params.get("list-untestable")? {
        let names = outcome.untestable.iter().map(|fault| row![fault.name(&netlist)]);
        report = report.table("untestable", &["fault"], names);
    }
    if netlist.flops.iter().all(|flop| flop.scanned) {
        context.design.set(patterns(&tests, &netlist));
    }
    context.design.set(tests);
    Ok(report)
}

fn patterns(tests: &FsmTests, netlist: &Netlist) -> Patterns {
    let rows = tests.n_detection.iter().map(|&at| {
        let test = &tests.tests[at as usize];
        let state = tests.codes[test.from.index()].iter().map(|&bit| bit.into());
        test.inputs.values(netlist.inputs.len()).chain(state)
    });
    Patterns::new(Launch::None, Vectors::from_rows(netlist.controlled().count(), rows))
}
