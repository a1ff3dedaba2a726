//! The `orthogonal-scan` pass: scan whole words along the datapath's own connections.
//!
//! Murata, Ohtake and Fujiwara, "A method of DFT for data paths using bit-match function".

mod graph;
mod layout;
mod search;
mod shifting;
#[cfg(test)]
mod tests;

use crate::partial::mark;
use graph::Connections;
use kensa_plugin::model::Sequence;
use kensa_plugin::model::datapath::{ElementId, Rtl};
use kensa_plugin::model::partial_scan::{Action, Datapath, GATE_AREA, MUX_AREA, Modified};
use kensa_plugin::prelude::*;
use kensa_plugin::rtl::set_rtl;
use layout::Form;
use search::Candidate;
use shifting::Shifting;
use std::collections::BTreeMap;

pub fn spec() -> PassSpec {
    PassSpec::new("orthogonal-scan", "Load and unload every register by words, along the datapath")
        .help(
            "Adds thru, hold and bit-match hardware under inputs named test_*, which are 0 in normal \
             operation. The tester drives the control lines, so the netlist and its test are those \
             of `elaborate controller=false`. Areas count 9 for a multiplexer bit, 4 for an AND or \
             OR and 2 for a NOT. The table `trade` lists the designs that no other beats in both \
             area and time; the smallest within `max-cycles` is built.",
        )
        .needs("rtl")
        .makes("rtl")
        .may_make("fsm")
        .may_make("netlist")
        .may_make("sequence")
        .param("bit-match", ParamKind::choice(&["shift", "rotate"]), "shift", "Shift registers (S-EOS), or one-bit rings (RS-EOS).")
        .optional("max-cycles", ParamKind::integer(2..=1_000_000_000), "The most clock cycles that a pattern may take.")
        .param("tries", ParamKind::integer(0..=100_000), "10000", "Changes to try on the salesman's tour; 0 keeps it as it is.")
        .param("test", ParamKind::Flag, "true", "Also make the gates and their test, and replay it.")
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let mut rtl: Rtl = design.get()?;
    let registers = rtl.registers().count();
    mark(&mut rtl, &vec![false; registers]);
    let datapath = Datapath::new(&rtl);
    let form = if params.text("bit-match") == Some("rotate") { Form::Rotate } else { Form::Shift };
    let front = search::trade_off(
        &Connections::new(&datapath)?,
        form,
        params.get("tries")?,
        &mut kensa_plugin::rng(),
    );
    let limit = params.optional("max-cycles")?.unwrap_or(usize::MAX);
    let fastest = front.last().ok_or("no scan path was found")?.cycles() + 1;
    let chosen = front.iter().find(|it| it.cycles() < limit);
    let chosen = chosen.ok_or_else(|| format!("the fastest design found takes {fastest} cycles a pattern; raise `max-cycles` or `tries`"))?;
    let modified = Modified::new(&datapath, &chosen.additions);
    let mut report = describe(&datapath, chosen, &front).metric("test_pins", modified.test_pins());
    let mut original = design.fork();
    set_rtl(design, &modified.rtl)?;
    if params.get("test")? {
        let patterns = original
            .run("elaborate scan=marked controller=false; atpg scan=full")?
            .number("patterns")
            .unwrap_or_default() as u64;
        report = report.metric("full_scan_length", (flops(&rtl) + 1) * patterns + flops(&rtl));
        report.metrics.extend(make_test(design, &modified, &chosen.shifting)?.metrics);
    }
    Ok(report)
}

fn flops(rtl: &Rtl) -> u64 {
    rtl.registers().map(|id| u64::from(rtl[id].width)).sum()
}

fn describe(datapath: &Datapath<'_>, chosen: &Candidate, front: &[Candidate]) -> Report {
    let rtl = datapath.rtl;
    let before = GATE_AREA * rtl.ids().map(|id| rtl.area(id)).sum::<u64>();
    let hardware = chosen.additions.iter().map(|action| {
        let function = match action {
            Action::Mask(..) => "thru by mask",
            Action::Bypass(..) => "thru by mux",
            Action::Hold(_) => "hold",
            Action::Feed { to, from, .. } if to == from => "bit-match",
            Action::Feed { .. } => "link by mux",
            Action::Select(..) | Action::Load(_) => "control",
        };
        row![&*rtl[action.element()].name, function, datapath.area(action)]
    });
    let paths = chosen.paths.iter().enumerate().flat_map(|(number, path)| {
        path.links
            .iter()
            .map(move |it| row![number, &*rtl[it.from].name, &*rtl[it.to].name, it.bits.len()])
    });
    Report::new()
        .metric("paths", chosen.paths.len())
        .metric("area", chosen.area)
        .metric("full_scan_area", MUX_AREA * flops(rtl))
        .metric("overhead", percent(chosen.area, before))
        .metric("full_scan_overhead", percent(MUX_AREA * flops(rtl), before))
        .metric("cycles_per_pattern", chosen.cycles() + 1)
        .metric("full_scan_cycles_per_pattern", flops(rtl) + 1)
        .table("paths", &["path", "from", "to", "bits"], paths)
        .table("hardware", &["element", "function", "area"], hardware)
        .table(
            "trade",
            &["area", "cycles_per_pattern", "paths"],
            front.iter().map(|it| row![it.area, it.cycles() + 1, it.paths.len()]),
        )
}

/// The inputs in each cycle: a scan operation before each of the full-scan `patterns`, and one after.
fn apply(modified: &Modified<'_>, shifting: &Shifting, patterns: &[Vec<Logic>]) -> Vectors {
    let rtl = &modified.rtl;
    let mut next = modified.width();
    let first_column = |id: ElementId| {
        next += rtl[id].width as usize;
        (id, next - rtl[id].width as usize)
    };
    let columns: BTreeMap<_, _> = rtl.registers().map(first_column).collect();
    let idle = Vec::from_iter(shifting.cycles.iter().map(|actions| modified.stimulus(actions)));
    let mut stimuli = Vectors::new(modified.width());
    for pattern in patterns {
        let mut rows = idle.clone();
        for load in &shifting.loads {
            rows[load.cycle][modified.column(load.pin.0, load.pin.1)] =
                pattern[columns[&load.cell.0] + load.cell.1 as usize];
        }
        rows.into_iter().for_each(|row| stimuli.push(row));
        stimuli.push(pattern[..modified.width()].iter().copied());
    }
    let unloading = shifting.unloads.iter().map(|it| it.cycle + 1).max().unwrap_or(0);
    idle.into_iter().take(unloading).for_each(|row| stimuli.push(row));
    stimuli
}

/// A fault on a scan path can spoil its own test, so what the replay misses gets further tests.
fn make_test(design: &mut Design, modified: &Modified<'_>, shifting: &Shifting) -> Result<Report> {
    design.run("elaborate scan=marked controller=false")?;
    let (mut netlist, faults) = (design.get::<Netlist>()?, design.faults(Collapse::Gates).faults);
    let names = Vec::from_iter(netlist.inputs.iter().map(|&net| netlist[net].name.clone()));
    let mut scanned = design.fork();
    netlist.flops.iter_mut().for_each(|flop| flop.scanned = true);
    scanned.set(&netlist)?;
    let (mut patterns, mut open, mut best) = (Vec::<Vec<Logic>>::new(), faults.clone(), None);
    for detections in ["1", "2", "8"] {
        let (more, _) =
            scanned.generate_tests(Launch::None, &open, &[], &[("detections", detections)])?;
        let longer = Vec::from_iter(
            patterns.iter().cloned().chain((0..more.len()).map(|row| more.row(row).collect())),
        );
        let mut trial = design.fork();
        trial.set(&Sequence::new(names.clone(), Vec::new(), apply(modified, shifting, &longer)))?;
        let report = trial.run("replay")?;
        let missed = report.tables.get("missed").into_iter().flat_map(|table| &table.rows);
        let missed =
            Vec::from_iter(missed.filter_map(|row| faults.get(row[0].as_u64()? as usize).copied()));
        if missed.len() < open.len() || best.is_none() {
            (patterns, open, best) = (longer, missed, Some((trial, report)));
        }
        if open.is_empty() {
            break;
        }
    }
    let (trial, report) = best.expect("the first round is kept");
    design.set(&trial.get::<Sequence>()?)?;
    Ok(report.metric("patterns", patterns.len()))
}
