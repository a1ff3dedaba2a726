//! The `fsm-replay` pass.

use kensa_core::{Context, Result};
use kensa_engine::fsm::grade::Grader;
use kensa_engine::fsm::replay;
use kensa_model::{Netlist, PassSpec, Report, Sequence};

pub fn spec() -> PassSpec {
    PassSpec::new("fsm-replay", "Check that a sequence keeps to a state table; add its responses")
        .help(
            "Fails at the first cycle that takes an unspecified transition, or whose given \
             response is not the netlist's.",
        )
        .needs("fsm")
        .needs("netlist")
        .needs("sequence")
        .makes("sequence")
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let (design, session) = (&mut *context.design, context.session);
    let (netlist, sequence) = (design.get::<Netlist>()?, design.get::<Sequence>()?);
    session.afford(Grader::memory(&netlist, sequence.stimuli.len()) / 4, "the replay")?;
    design.set(replay(&*design.get()?, &netlist, &sequence, &session.control)?);
    Ok(Report::new()
        .metric("length", sequence.stimuli.len())
        .metric("resets", sequence.resets.len()))
}
