//! What `atpg` and `fault-sim` share when they work over several clock cycles.

use kensa_core::{Context, Result};
use kensa_engine::sequential::{self, Machine, Start};
use kensa_engine::{Collapse, FaultList, Status};
use kensa_model::{Netlist, ParamKind, PassSpec, Report, Sequence, percent, row};

pub fn start_param(spec: PassSpec) -> PassSpec {
    spec.optional(
        "start",
        ParamKind::choice(&["reset", "zero", "unknown"]),
        "Where a sequence begins. With reset, the default, flip-flops have their reset values and \
         are unknown without one; with zero, those are 0; with unknown, all are unknown.",
    )
}

pub struct Setup {
    pub netlist: Netlist,
    pub list: FaultList,
    pub machine: Machine,
    pub start: Start,
}

impl Setup {
    pub fn new(context: &Context<'_>, given: Option<&Sequence>) -> Result<Self> {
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

    pub fn input_names(&self) -> Vec<String> {
        self.netlist.controlled().map(|net| self.netlist[net].name.clone()).collect()
    }

    /// Adds the column names and the good machine's responses.
    pub fn complete(&self, mut sequence: Sequence, context: &Context<'_>) -> Result<Sequence> {
        sequence.inputs = self.input_names();
        sequence.outputs = self.netlist.observed_names().map(String::from).collect();
        sequence.unknown_start = self.start == Start::Unknown;
        sequence.responses =
            Some(sequential::respond(&self.machine, &sequence, &context.session.control)?);
        Ok(sequence)
    }

    pub fn report(&self, status: &[Status], sequence: &Sequence) -> Report {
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
