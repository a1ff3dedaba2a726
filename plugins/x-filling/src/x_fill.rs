//! The pass `x-fill`.

use crate::{diagnosis, field, words};
use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    let spec = PassSpec::new(
        "x-fill",
        "Fill the don't-cares of control words for diagnosis or field test",
    )
    .help(
        "No specified bit changes, so the design computes what it did.\n\n\
             For goal=diagnosis, `before` (zero fill) and `after` count the pairs of parts that \
             each control word tells apart under full scan, summed over the words. `-o FILE.opb` \
             writes the problem that was solved.\n\n\
             For goal=field-test, they are the estimated field random testability in percent, \
             pessimistic about each don't-care that is left.\n\n\
             The metrics that begin with `gate_` are measured by fault simulation.",
    )
    .needs("rtl")
    .makes("rtl")
    .makes("fsm")
    .may_make("pseudo-boolean")
    .param(
        "goal",
        ParamKind::choice(&["diagnosis", "field-test"]),
        "diagnosis",
        "What the filling is for.",
    )
    .param(
        "method",
        ParamKind::choice(&["paper", "measured", "zero", "random"]),
        "paper",
        "The published method, a search steered by fault simulation, or a baseline.",
    )
    .param(
        "sense",
        ParamKind::choice(&["max", "min"]),
        "max",
        "With min, the paper's diagnosis method seeks the worst filling, as a control.",
    )
    .param(
        "trials",
        ParamKind::integer(0..=1_000_000),
        "200",
        "In measured, the fillings to fault-simulate; a large design gets fewer, in proportion.",
    );
    field::sequence_params(diagnosis::gates::params(spec))
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let rtl = design.get::<Rtl>()?;
    let (datapath, given) = words::open(&rtl)?;
    let for_diagnosis = params.text("goal") == Some("diagnosis");
    if params.text("sense") == Some("min")
        && !(for_diagnosis && params.text("method") == Some("paper"))
    {
        return Err("sense=min goes only with goal=diagnosis method=paper".into());
    }
    let fill = if for_diagnosis { diagnosis::fill } else { field::fill };
    let mut report = fill(design, params, &datapath, &given)?;
    report.metrics.shift_insert(0, "dont_cares".into(), words::dont_cares(&given).into());
    Ok(report)
}
