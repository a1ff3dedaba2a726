//! The side of `atpg` and `fault-sim` that works over several clock cycles.

use crate::native::netlists::coverage;
use crate::{Context, Error, Result};
use kensa_engine::atpg::Effort;
use kensa_engine::sequential::{self, Machine, Options, Start};
use kensa_engine::{Collapse, FaultList, Status};
use kensa_model::{
    Logic, Netlist, ParamKind, PassSpec, Report, Rng, Sequence, Vectors, percent, row,
};

fn start_param(spec: PassSpec) -> PassSpec {
    spec.optional(
        "start",
        ParamKind::choice(&["reset", "zero", "unknown"]),
        "Where a sequence begins. With reset, the default, flip-flops have their reset values and \
         are unknown without one; with zero, those are 0; with unknown, all are unknown.",
    )
}

/// Adds the parameters that only sequential test generation has.
pub fn atpg_params(spec: PassSpec) -> PassSpec {
    start_param(spec).optional(
        "frames",
        ParamKind::integer(1..=10_000),
        "With scan=none or partial, abort a fault that has no test of this many cycles; by \
         default 16, or two rounds of a synthesised controller.",
    )
}

/// Adds the parameters that only sequential fault simulation has.
pub fn fault_sim_params(spec: PassSpec) -> PassSpec {
    start_param(spec)
}

struct Setup {
    netlist: Netlist,
    list: FaultList,
    machine: Machine,
    start: Start,
}

impl Setup {
    fn new(context: &Context<'_>, given: Option<&Sequence>) -> Result<Self> {
        let mut netlist = Netlist::clone(&*context.design.get()?);
        let only_inputs = given.is_some_and(|it| it.stimuli.width() == netlist.inputs.len());
        match context.params.text("scan") {
            Some("full") => netlist.flops.iter_mut().for_each(|flop| flop.scanned = true),
            Some("partial") => {}
            Some("auto") if !only_inputs => {}
            _ => netlist.flops.iter_mut().for_each(|flop| flop.scanned = false),
        }
        let start = match context.params.text("start") {
            Some("zero") => Start::Zero,
            Some("unknown") => Start::Unknown,
            None if given.is_some_and(|it| it.unknown_start) => Start::Unknown,
            _ => Start::Reset,
        };
        if start == Start::Unknown && given.is_some_and(|it| !it.resets.is_empty()) {
            context.session.warn("from an unknown start, each reset makes the state unknown again");
        }
        let collapse =
            if context.params.get("collapse")? { Collapse::Gates } else { Collapse::None };
        let (list, machine) = (FaultList::new(&netlist, collapse)?, Machine::new(&netlist, start)?);
        let state_bytes = list.faults().len() as u64 * netlist.flops.len() as u64 / 4;
        context.session.afford(3 * state_bytes, "the states of the faulty machines")?;
        Ok(Setup { netlist, list, machine, start })
    }

    fn input_names(&self) -> Vec<String> {
        self.netlist.controlled().map(|net| self.netlist[net].name.clone()).collect()
    }

    /// Adds the column names and the good machine's responses.
    fn complete(&self, mut sequence: Sequence, context: &Context<'_>) -> Result<Sequence> {
        sequence.inputs = self.input_names();
        sequence.outputs = self.netlist.observed_names().map(String::from).collect();
        sequence.unknown_start = self.start == Start::Unknown;
        sequence.responses =
            Some(sequential::respond(&self.machine, &sequence, &context.session.control)?);
        Ok(sequence)
    }

    fn report(&self, status: &[Status], sequence: &Sequence) -> Report {
        let detected = status.iter().filter(|&&it| it == Status::Detected).count();
        let missed = self.list.faults().iter().zip(status).filter(|it| *it.1 != Status::Detected);
        let rows = missed
            .map(|(fault, it)| row![fault.name(&self.netlist), format!("{it:?}").to_lowercase()]);
        Report::new()
            .metric("faults", status.len())
            .metric("detected", detected)
            .metric("patterns", sequence.stimuli.len())
            .metric("resets", sequence.resets.len())
            .metric("coverage", percent(detected as u64, status.len() as u64))
            .table("undetected", &["fault", "status"], rows)
    }
}

/// `atpg scan=none` and `atpg scan=partial`.
pub fn atpg(context: &mut Context<'_>) -> Result<Report> {
    let setup = Setup::new(context, None)?;
    let mut options = Options::default();
    options.effort = match context.params.text("effort") {
        Some("fast") => Effort::Fast,
        Some("high") => Effort::High,
        _ => Effort::Default,
    };
    options.conflicts = context.params.optional("conflicts")?;
    options.frames = context.params.optional("frames")?;
    (options.seed, options.sat) = (context.session.seed, context.session.sat.clone());
    let (faults, control) = (setup.list.faults(), &context.session.control);
    let made = sequential::generate(&setup.machine, &setup.netlist, faults, &options, control)?;
    let count = |status| made.status.iter().filter(|&&other| other == status).count() as u64;
    if count(Status::Detected) * 2 < count(Status::Aborted) && !setup.machine.starts_known() {
        context
            .session
            .note("the state at the start is unknown; if the circuit has a reset, try start=zero");
    }
    let report = setup
        .report(&made.status, &made.sequence)
        .metric("redundant", count(Status::Redundant))
        .metric("untestable", count(Status::Untestable))
        .metric("aborted", count(Status::Aborted))
        .metric(
            "efficiency",
            percent(faults.len() as u64 - count(Status::Aborted), faults.len() as u64),
        );
    let sequence = setup.complete(made.sequence, context)?;
    context.design.set(sequence);
    Ok(coverage::describe(report, &setup.netlist, &setup.list, &made.status))
}

/// `fault-sim scan=none` and `scan=partial`, and `fault-sim` of a design that has only a sequence.
pub fn fault_sim(context: &mut Context<'_>) -> Result<Report> {
    let random: Option<usize> = context.params.optional("random")?;
    let given = context.design.find::<Sequence>().filter(|_| random.is_none());
    if context.params.text("drop") == Some("false")
        || context.params.text("model") == Some("transition")
    {
        return Err(Error::Usage("drop=false and transition faults need scan patterns".into()));
    }
    let setup = Setup::new(context, given.as_deref())?;
    let sequence = match (random, &given) {
        (Some(cycles), _) => random_sequence(&setup, cycles, context)?,
        (_, Some(given)) => in_netlist_order(given, &setup)?,
        _ => {
            return Err(Error::Usage("without full scan, give a .seq file or set `random`".into()));
        }
    };
    let (faults, control) = (setup.list.faults(), &context.session.control);
    let first =
        sequential::first_detections(&setup.machine, &setup.netlist, faults, &sequence, control)?;
    let status: Vec<Status> =
        first.iter().map(|it| it.map_or(Status::Undetected, |_| Status::Detected)).collect();
    let mut cycles: Vec<u32> = first.into_iter().flatten().collect();
    cycles.sort_unstable();
    let curve = cycles.chunk_by(|a, b| a == b).scan(0, |detected, same| {
        *detected += same.len() as u64;
        Some((f64::from(same[0] + 1), percent(*detected, faults.len() as u64)))
    });
    let mut report =
        setup.report(&status, &sequence).series("coverage", ("cycles", "coverage (%)"), curve);
    let simulated = setup.complete(sequence, context)?;
    match given {
        None => context.design.set(simulated),
        Some(given) => {
            if let Some(count) = mismatches(&given, &simulated) {
                report = report.metric("mismatches", count);
                if count > 0 {
                    context.session.warn(&format!(
                        "{count} cycles expect responses that the netlist does not give"
                    ));
                }
            }
        }
    }
    Ok(coverage::describe(report, &setup.netlist, &setup.list, &status))
}

fn random_sequence(setup: &Setup, cycles: usize, context: &Context<'_>) -> Result<Sequence> {
    let columns = setup.machine.columns() + setup.netlist.observed().count();
    context
        .session
        .afford(cycles as u64 * (columns as u64 / 4 + 1), &format!("{cycles} random cycles"))?;
    let stimuli =
        Vectors::random(setup.machine.columns(), cycles, &mut Rng::new(context.session.seed));
    Ok(Sequence::new(Vec::new(), Vec::new(), stimuli))
}

/// For each of `wanted`, its column among `given`: by name if all are there, and else by position.
fn columns(wanted: &[String], given: &[String]) -> Option<Vec<usize>> {
    let places: rustc_hash::FxHashMap<&String, usize> = given.iter().zip(0..).collect();
    let named: Option<Vec<usize>> = wanted.iter().map(|name| places.get(name).copied()).collect();
    let by_position = (wanted.len() == given.len()).then(|| (0..given.len()).collect());
    named.filter(|_| places.len() == given.len()).or(by_position)
}

fn in_netlist_order(given: &Sequence, setup: &Setup) -> Result<Sequence> {
    let (names, mut sequence) = (setup.input_names(), given.clone());
    let order = columns(&names, &given.inputs).filter(|it| it.len() == given.inputs.len());
    let order = order.ok_or_else(|| {
        let (has, needs) = (given.inputs.len(), names.len());
        Error::Usage(format!(
            "the sequence has {has} columns and the netlist needs {needs}; check `scan`"
        ))
    })?;
    sequence.stimuli = given.stimuli.select_columns(&order);
    Ok(sequence)
}

/// The cycles that expect a value which the netlist does not give, or leaves unknown.
fn mismatches(given: &Sequence, simulated: &Sequence) -> Option<usize> {
    let expected = given.responses.as_ref()?;
    let found =
        simulated.responses.as_ref()?.select_columns(&columns(&given.outputs, &simulated.outputs)?);
    let wrong =
        |&row: &usize| expected.row(row).zip(found.row(row)).any(|(a, b)| a != Logic::X && a != b);
    Some((0..expected.len()).filter(wrong).count())
}
