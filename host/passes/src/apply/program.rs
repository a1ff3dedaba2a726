//! The `program` pass, and the one way by which a test becomes a program that may be written.

use super::findings::Findings;
use crate::synthesise::self_test;
use kensa_core::{Context, Design, Error, Result, Session};
use kensa_model::protocol::{Protocol, Time, Timing};
use kensa_model::script::Script;
use kensa_model::{Artifact, Netlist, ParamKind, Params, PassSpec, Patterns, Report, Sequence};
use kensa_program::{Program, structure_of};
use kensa_tester::{Depth, Outcome};
use std::sync::Arc;

/// The artifacts that can become a program. Of those that are equally old, the first is taken.
pub const TESTS: [&str; 4] = ["patterns", "sequence", "self-test", "test-script"];

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("program", "Turn a test into tester cycles with the given timing, and verify them")
        .help(
            "STIL, testbenches and vector tables are written from the program. Without this pass \
             they get one of the newest test, with the timing of the protocol. Inputs change at the \
             start of a cycle; then come the strobe and the pulse.",
        )
        .needs_any(&TESTS, None)
        .may_make("protocol")
        .makes("program")
        .optional("from", ParamKind::choice(&TESTS), "The test to apply; the one made last unless set.")
        .optional("period", ParamKind::Text, "The length of a cycle, as in 100ns or 2us. Times that are not set keep their share of it.")
        .optional("strobe", ParamKind::Text, "When outputs are compared, as a time or a share of the period; 40% unless set.")
        .optional("rise", ParamKind::Text, "When a pulse starts; at 45% unless set.")
        .optional("fall", ParamKind::Text, "When a pulse ends; at 55% unless set.");
    depth_param(spec, "sample")
}

/// Adds the parameter that [`depth`] reads.
pub fn depth_param(spec: PassSpec, default: &str) -> PassSpec {
    spec.param(
        "verify",
        ParamKind::choice(&["sample", "all"]),
        default,
        "What the virtual tester simulates: every capture, with a proof of where each shift takes \
         its bits; or every cycle.",
    )
}

pub fn depth(params: &Params) -> Depth {
    if params.text("verify") == Some("all") { Depth::All } else { Depth::Sample }
}

/// A program, and the chip that it is for.
#[derive(Clone)]
pub struct Applied {
    pub netlist: Arc<Netlist>,
    pub program: Arc<Program>,
}

/// One that the virtual tester has passed.
pub struct Proved(pub Applied);

pub fn protocol(design: &Design) -> Arc<Protocol> {
    design.find().unwrap_or_default()
}

/// Whether the patterns set flip-flops although there are no chains, so that no tester can apply them.
pub fn assumes_scan(netlist: &Netlist) -> bool {
    netlist.annotations.test.ports.is_empty() && netlist.scanned().next().is_some()
}

impl Applied {
    /// The design's own program, or else one of its newest test.
    pub fn of(design: &Design, session: &Session) -> Result<Self> {
        let own = design.find().zip(design.find());
        if let Some((netlist, program)) = own.filter(|_| design.newest(&TESTS) != Some("self-test"))
        {
            return Ok(Applied { netlist, program });
        }
        let kind = design.newest(&TESTS).ok_or("there is no test to apply".to_string())?;
        if let Some(other) = TESTS.iter().find(|&&other| other != kind && design.has(other)) {
            session.note(&format!("applying the {kind}; `program from={other}` takes the {other}"));
        }
        let mut applied = Self::from_test(design, kind, session)?;
        applied.program = design.find().unwrap_or(applied.program);
        Ok(applied)
    }

    pub fn from_test(design: &Design, kind: &str, session: &Session) -> Result<Self> {
        let protocol = protocol(design);
        if kind == "self-test" {
            let (netlist, sequence) = self_test::at_pins(&*design.get()?, session)?;
            let program = Program::from_sequence(&netlist, &protocol, &sequence)?.into();
            return Ok(Applied { netlist: netlist.into(), program });
        }
        let netlist = design.get::<Netlist>()?;
        let program = if kind == Patterns::KIND {
            let given = design.get::<Patterns>()?;
            let fitted = crate::setup::limits::fitted(design, session)?;
            let mut patterns = fitted.unwrap_or_else(|| Patterns::clone(&given));
            patterns.responses = Some(crate::setup::scan::responses(&netlist, &patterns, session)?);
            Program::from_patterns(&netlist, &protocol, &patterns)?
        } else if kind == Script::KIND {
            Program::from_script(&netlist, &protocol, &*design.get()?)?
        } else {
            let sequence = design.get::<Sequence>()?;
            let sequence = crate::setup::sequential::with_responses(&netlist, &sequence, session)?;
            Program::from_sequence(&netlist, &protocol, &sequence)?
        };
        Ok(Applied { netlist, program: program.into() })
    }

    /// Runs the virtual tester.
    pub fn verify(&self, depth: Depth, session: &Session) -> Result<Outcome> {
        let _call = session.profile.as_ref().map(|profile| profile.call("verifying"));
        let poll = || session.control.check().map_err(|cause| cause.to_string());
        Ok(kensa_tester::verify(&structure_of(&self.netlist), &self.program, depth, &poll)?)
    }

    /// Fails unless the good chip passes.
    pub fn prove(self, depth: Depth, session: &Session) -> Result<Proved> {
        let outcome = self.verify(depth, session)?;
        let findings = Findings::new(&self, &outcome);
        if let Some(failure) = findings.first_failure() {
            return Err(Error::Failed(failure));
        }
        findings.warn_of_contention(session);
        Ok(Proved(self))
    }
}

/// The program that the design's files are written from.
pub fn proved(design: &Design, session: &Session) -> Result<Arc<Proved>> {
    design.memo(|| {
        let failure = match Applied::of(design, session)?.prove(Depth::Sample, session) {
            Err(failure) if design.has("program") && design.has("patterns") => failure,
            outcome => return outcome,
        };
        // Another tool's patterns may be sound although the program around them is not.
        let is_whole =
            design.get::<Program>()?.to_patterns(&*design.get()?).is_ok_and(|it| it.is_whole);
        let own = Applied::from_test(design, "patterns", session)
            .and_then(|it| it.prove(Depth::Sample, session));
        let own = own.ok().filter(|_| is_whole).ok_or_else(|| failure.clone())?;
        session.warn(&format!(
            "{failure}; writing its patterns in Kensa's own procedures, which pass"
        ));
        Ok(own)
    })
}

fn timing(params: &Params, known: Timing) -> Result<Timing> {
    let parse = |key: &str, text: &str| {
        text.parse::<Time>().map_err(|problem| Error::Usage(format!("`{key}`: {problem}")))
    };
    let period = params.text("period").map_or(Ok(known.period), |text| parse("period", text))?;
    let time = |key: &str| {
        let share = |text: &str| {
            text.strip_suffix('%')?
                .trim()
                .parse::<f64>()
                .ok()
                .filter(|it| (0.0..=100.0).contains(it))
        };
        let time = |text| {
            share(text).map_or_else(
                || parse(key, text),
                |it| Ok(Time((period.0 as f64 * it / 100.0).round() as u64)),
            )
        };
        params.text(key).map(time).transpose()
    };
    let scaled = |old: Time| {
        Time((u128::from(old.0) * u128::from(period.0) / u128::from(known.period.0)) as u64)
    };
    let timing = Timing {
        period,
        strobe: time("strobe")?.unwrap_or(scaled(known.strobe)),
        rise: time("rise")?.unwrap_or(scaled(known.rise)),
        fall: time("fall")?.unwrap_or(scaled(known.fall)),
    };
    timing.validate().map_err(Error::Usage)?;
    Ok(timing)
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let (design, params, session) = (&mut *context.design, context.params, context.session);
    let kind = params.text("from").or(design.newest(&TESTS)).unwrap_or_default();
    let mut protocol = Protocol::clone(&protocol(design));
    let timing = timing(params, protocol.timing)?;
    if timing != protocol.timing {
        protocol.timing = timing;
        design.set(protocol);
    }
    let proved = Applied::from_test(design, kind, session)?.prove(depth(params), session)?;
    let program = &proved.0.program;
    let report = Report::new()
        .metric("from", kind)
        .metric("patterns", program.patterns)
        .metric("tester_cycles", program.cycles())
        .metric("tester_bits", program.bits())
        .metric("test_seconds", program.seconds());
    design.set(Program::clone(program));
    design.memo(|| Ok(proved))?;
    Ok(report)
}
