//! The `fault-sim` pass.

use super::sequential;
use crate::grade::coverage;
use crate::setup::scan::{self as setup, Setup};
use crate::setup::sequential::start_param;
use kensa_core::shard::{self, Finding, Share};
use kensa_core::{Context, Error, Result};
use kensa_engine::{Simulator, Status, View, atpg};
use kensa_model::{Launch, ParamKind, PassSpec, Patterns, Report, Rng, Vectors, percent, row};
use std::sync::Arc;

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("fault-sim", "Grade patterns: coverage, its curve, and the faults they miss")
        .help(
            "Applies the patterns as they are. X is an unknown value, and a fault counts as detected \
             only where the good and the faulty response are both known. Patterns that came with \
             responses are checked against the netlist, and `mismatches` counts those that differ.\n\n\
             Transition patterns are graded for transition faults without further ado. Given stuck-at \
             patterns, model=transition applies each for two cycles with steady inputs.",
        )
        .needs("netlist")
        .needs_any(&["patterns", "sequence"], Some("random"))
        .may_make("netlist").may_make("patterns").may_make("sequence")
        .optional("random", ParamKind::integer(1..=1_000_000_000), "Make this many random patterns, and grade those.")
        .param("drop", ParamKind::Flag, "true", "Stop simulating a fault once it is detected. Without, count every detection.");
    start_param(setup::shared_params(spec))
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let random: Option<usize> = context.params.optional("random")?;
    if setup::is_sequential(context)? || (random.is_none() && !context.design.has("patterns")) {
        setup::refuse_shards(context)?;
        return sequential::fault_sim(context);
    }
    setup::apply_scan(context)?;
    let (setup, patterns) = match random {
        Some(count) => random_patterns(context, count)?,
        None => given_patterns(context)?,
    };
    let simulator = Simulator::new(&setup.circuit, &context.session.control);
    let (stimuli, dropping) = (&patterns.stimuli, context.params.get("drop")?);
    let results = match &context.session.share {
        Share::Whole => simulator.grade(&setup.targets, stimuli, dropping)?,
        &Share::Part(shard) => {
            let own =
                Vec::from_iter(shard.positions(setup.targets.len()).map(|at| setup.targets[at]));
            let results = simulator.grade(&own, stimuli, dropping)?;
            let detected = results.iter().filter(|(first, _)| first.is_some()).count();
            let findings =
                results.into_iter().map(|(first, count)| Finding::Simulated(first, count));
            let report = shard::keep(context, "fault-sim", shard, findings.collect(), None);
            return Ok(report.metric("detected", detected).metric("patterns", stimuli.len()));
        }
        Share::Joined(parts) => {
            shard::gather(parts, setup.targets.len(), |finding| match finding {
                Finding::Simulated(first, count) => {
                    let fits = first.is_none_or(|first| (first as usize) < stimuli.len());
                    (fits && count <= stimuli.len() as u64).then_some((first, count))
                }
                _ => None,
            })?
        }
    };
    describe(context, &setup, &patterns, &results)
}

fn describe(
    context: &Context<'_>,
    setup: &Setup,
    patterns: &Patterns,
    results: &[(Option<u32>, u64)],
) -> Result<Report> {
    let (stimuli, faults) = (&patterns.stimuli, setup.targets.len());
    let first: Vec<Option<u32>> = results.iter().map(|&(first, _)| first).collect();
    let detected = first.iter().flatten().count();
    let new = setup::new_detections(&first, stimuli.len());
    let mut report = Report::new()
        .metric("faults", faults)
        .metric("detected", detected)
        .metric("patterns", stimuli.len())
        .metric("coverage", percent(detected as u64, faults as u64))
        .metric("effective_patterns", new.iter().filter(|&&count| count > 0).count());
    if !context.params.get::<bool>("drop")? {
        report = report.metric("detections", results.iter().map(|&(_, count)| count).sum::<u64>());
    }
    if let Some(given) = &patterns.responses {
        let simulator = Simulator::new(&setup.circuit, &context.session.control);
        report = compare(report, setup, given, &simulator.respond(stimuli)?, context);
    }
    let mut total = 0;
    let rows = new.iter().enumerate().filter(|&(_, &count)| count > 0).map(|(pattern, &count)| {
        total += count;
        row![pattern, count, total, percent(total as u64, faults as u64)]
    });
    let missed = setup.list.faults().iter().zip(&first).filter(|(_, first)| first.is_none());
    let report = report
        .table("new_faults", &["pattern", "new", "detected", "coverage"], rows)
        .table("undetected", &["fault"], missed.map(|(&fault, _)| row![setup.name(fault)]))
        .series("coverage", ("patterns", "coverage (%)"), setup::curve(&new, faults));
    let status: Vec<Status> =
        first.iter().map(|first| first.map_or(Status::Undetected, |_| Status::Detected)).collect();
    Ok(coverage::describe_launch(
        report,
        &setup.netlist,
        &setup.list,
        &status,
        setup.circuit.launch(),
    ))
}

fn random_patterns(context: &mut Context<'_>, count: usize) -> Result<(Setup, Arc<Patterns>)> {
    let setup = Setup::new(context, &Setup::view_for_new_patterns(context)?)?;
    let bytes = count as u64 * (setup.circuit.width() as u64 / 8 + 9);
    context.session.afford(bytes, &format!("{count} random patterns"))?;
    let mut rng = Rng::new(context.session.seed);
    let stimuli = atpg::random_stimuli(&setup.circuit, &setup.held(context)?, count, &mut rng);
    context.design.set(Patterns::new(setup.circuit.launch(), stimuli));
    Ok((setup, context.design.get()?))
}

fn given_patterns(context: &Context<'_>) -> Result<(Setup, Arc<Patterns>)> {
    let mut patterns = context.design.get::<Patterns>()?;
    let asked = setup::launch(context);
    let launch = if patterns.launch == Launch::None { asked } else { patterns.launch };
    if context.params.text("launch").is_some() && launch != asked {
        return Err(Error::Usage(
            "the patterns are for the other launch scheme; leave `launch` out".into(),
        ));
    }
    let setup = Setup::new(context, &View::of(launch))?;
    if patterns.launch != launch {
        // The inputs stay as they are, and the first cell of each chain takes its own value again.
        let netlist = &setup.netlist;
        let mut columns: Vec<usize> =
            (0..patterns.stimuli.width()).chain(0..netlist.inputs.len()).collect();
        if launch == Launch::Shift {
            let column = |flop| netlist.controlled().position(|net| net == flop);
            columns.extend(netlist.shift_orders().iter().filter_map(|cells| column(cells[0].flop)));
        }
        patterns = Arc::new(Patterns::new(launch, patterns.stimuli.select_columns(&columns)));
    }
    Ok((setup, patterns))
}

/// Reports the patterns that expect a value which the netlist does not give, or leaves unknown.
fn compare(
    report: Report,
    setup: &Setup,
    given: &Vectors,
    simulated: &Vectors,
    context: &Context<'_>,
) -> Report {
    const LISTED: usize = 1000;
    let names: Vec<&str> = setup.netlist.observed_names().collect();
    let unknown = |vectors: &Vectors, at: usize| vectors.unknown().get(at).copied().unwrap_or(0);
    let mut wrong = vec![0u64; given.len().div_ceil(64)];
    let mut rows = Vec::new();
    for at in 0..given.ones().len() {
        let word = ((given.ones()[at] ^ simulated.ones()[at]) | unknown(simulated, at))
            & !unknown(given, at);
        if word != 0 {
            let (group, column) = (at / names.len(), at % names.len());
            wrong[group] |= word;
            for pattern in (0..64)
                .filter(|bit| word >> bit & 1 == 1)
                .map(|bit| group * 64 + bit)
                .take(LISTED - rows.len())
            {
                let [expected, found] = [given, simulated]
                    .map(|vectors| vectors.get(pattern, column).to_char().to_string());
                rows.push(row![pattern, names[column], expected, found]);
            }
        }
    }
    let count: u32 = wrong.iter().map(|word| word.count_ones()).sum();
    if count > 0 {
        context
            .session
            .warn(&format!("{count} patterns expect responses that the netlist does not give"));
    }
    report.metric("mismatches", count).table(
        "mismatches",
        &["pattern", "column", "expected", "simulated"],
        rows,
    )
}
