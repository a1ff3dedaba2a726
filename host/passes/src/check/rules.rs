//! The `check` pass.

use crate::lists::some_of;
use kensa_core::{Context, Error, Result, Session};
use kensa_model::cells::{Finding, Rule};
use kensa_model::{Gate, NetId, Netlist, ParamKind, PassSpec, Report, row};
use std::collections::BTreeMap;

pub fn spec() -> PassSpec {
    PassSpec::new("check", "Find clocks, resets and scan chains, and list what blocks scan")
        .help(
            "A blocker keeps flip-flops off the chains, or puts unknown values into the logic; a \
             warning may cost some coverage. Each comes with its remedy. Where a test pin is not \
             found by its wiring or its name, declare it with `constrain`.",
        )
        .param("strict", ParamKind::Flag, "false", "Fail if there is a blocker.")
        .needs("netlist")
}

/// The name of a rule, whether it blocks scan, and its remedy.
type Explanation = (&'static str, bool, &'static str);

/// This one follows from the chains, and has no [`Rule`].
const CHAIN_CROSSING: Explanation = (
    "chain-crossing",
    false,
    "put a lockup latch on the launching clock before it; until then the receiving clock must pulse first",
);

fn explain(rule: Rule) -> Explanation {
    match rule {
        Rule::UncontrolledClock => (
            "uncontrolled-clock",
            true,
            "`scan-insert` bypasses it in test mode; or name its clock or mode pin with `constrain`",
        ),
        Rule::GatedClock => (
            "gated-clock",
            true,
            "`scan-insert` opens the gate during shift; or hold its enable with `constrain`",
        ),
        Rule::UncontrolledReset => (
            "uncontrolled-reset",
            true,
            "`scan-insert` turns it off in test mode; or hold its mode pin with `constrain`",
        ),
        Rule::Loop => ("loop", true, "break it with a flip-flop; it is cut with an unknown value"),
        Rule::BlackBox => {
            ("black-box", true, "give a model of it, or put scan flip-flops around it")
        }
        Rule::BrokenChain => (
            "broken-chain",
            true,
            "connect its chain to ports, or declare the scan enable with `constrain`",
        ),
        Rule::Latch => (
            "latch",
            false,
            "make it transparent in test mode, or hold its enable with `constrain`",
        ),
        Rule::MixedEdges => {
            ("mixed-edges", false, "`scan-insert` moves it to the rising edge in test mode")
        }
        Rule::ClockCrossing => {
            ("clock-crossing", false, "none needed: patterns test it while the other clock rests")
        }
        Rule::ClockAsData => (
            "clock-as-data",
            false,
            "its value is not checked; gate the clock off this path in test mode",
        ),
        Rule::Tristate => {
            ("tristate", false, "decode the enables so that exactly one driver is on")
        }
        Rule::MultipleDrivers => ("multiple-drivers", false, "keep one driver"),
        Rule::Inout => ("inout", false, "test the core, with each direction as a port of its own"),
        Rule::Undriven => ("undriven", false, "drive it, or tie it to a constant"),
        _ => ("other", false, "none known"),
    }
}

/// Adds a netlist's scan chains to a report.
pub fn describe_chains(report: Report, netlist: &Netlist) -> Report {
    let test = &netlist.annotations.test;
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let domains: BTreeMap<NetId, _> = flops.filter_map(|it| Some((it.net, it.domain?))).collect();
    let chains = test.chains.iter().zip(&test.ports).enumerate().map(|(at, (chain, ports))| {
        let mut clocks: Vec<&str> = Vec::new();
        for domain in chain.cells.iter().filter_map(|cell| domains.get(&cell.flop)) {
            let name = &*netlist[domain.clock].name;
            clocks.extend((!clocks.contains(&name)).then_some(name));
        }
        let clock = (!clocks.is_empty()).then(|| clocks.join(","));
        let (input, output) = (&netlist[ports.input].name, &netlist.outputs[ports.output].name);
        row![at, &**input, &**output, chain.cells.len(), clock]
    });
    let cells = test.chains.iter().enumerate().flat_map(|(chain, it)| {
        let cells = it.cells.iter().enumerate();
        cells.map(move |(at, cell)| row![chain, at, &*netlist[cell.flop].name, cell.inverted])
    });
    report
        .metric("chains", test.chains.len())
        .metric("scan_cells", test.chained().len())
        .metric("longest_chain", test.chains.iter().map(|it| it.cells.len()).max().unwrap_or(0))
        .table("chains", &["chain", "scan_in", "scan_out", "length", "clock"], chains)
        .table("order", &["chain", "cell", "flop", "inverted"], cells)
}

/// Adds the test pins to a report, each with the value at which it acts.
pub fn describe_pins(report: Report, netlist: &Netlist) -> Report {
    let test = &netlist.annotations.test;
    let spell = |levels: &[(NetId, bool)]| {
        Vec::from_iter(
            levels.iter().map(|&(net, it)| format!("{}={}", netlist[net].name, u8::from(it))),
        )
    };
    let held: Vec<_> =
        test.held.iter().copied().filter(|it| !test.clocks.contains(&it.0)).collect();
    report
        .metric("clocks", Vec::from_iter(test.clocks.iter().map(|&net| &*netlist[net].name)))
        .metric("resets", spell(&test.resets))
        .metric("scan_enables", spell(&test.scan_enables))
        .metric("held", spell(&held))
        .metric("guessed", Vec::from_iter(test.guessed.iter().map(|&net| &*netlist[net].name)))
}

/// Says which test pins are taken for such by their names.
pub fn announce_guesses(netlist: &Netlist, session: &Session) {
    let guessed = &netlist.annotations.test.guessed;
    let names: Vec<&str> = guessed.iter().map(|&net| &*netlist[net].name).collect();
    if !names.is_empty() {
        session.note(&format!(
            "guessed from their names to be test pins or clocks, which `constrain` confirms or corrects: {}",
            some_of(&names)
        ));
    }
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let netlist = context.design.get::<Netlist>()?;
    let mapping = netlist.annotations.mapping.as_ref();
    let unknowns = netlist.nets.iter().filter(|net| net.gate == Gate::Unknown);
    let undriven = unknowns.map(|net| Finding { rule: Rule::Undriven, at: net.name.clone() });
    let mut findings = mapping.map_or_else(|| undriven.collect(), |it| it.findings.clone());
    findings.sort_by_key(|finding| (!explain(finding.rule).1, finding.rule));
    let crossings = netlist.annotations.test.crossing_cells.iter();
    let findings: Vec<(Explanation, &str)> = (findings.iter())
        .map(|finding| (explain(finding.rule), &*finding.at))
        .chain(crossings.map(|&net| (CHAIN_CROSSING, &*netlist[net].name)))
        .collect();
    let blockers = findings.iter().filter(|((_, blocks, _), _)| *blocks).count();
    announce_guesses(&netlist, context.session);
    if blockers > 0 && context.params.get("strict")? {
        let ((rule, _, remedy), at) = findings[0];
        return Err(Error::Failed(format!(
            "{blockers} blockers, the first {rule} at `{at}`: {remedy}"
        )));
    }
    let rules = findings.chunk_by(|a, b| a.0 == b.0).map(|same| {
        let (rule, blocks, remedy) = same[0].0;
        row![rule, if blocks { "blocker" } else { "warning" }, same.len(), remedy]
    });
    let mut domains = BTreeMap::new();
    let flops = mapping.iter().flat_map(|mapping| &mapping.flops);
    flops.filter_map(|flop| flop.domain).for_each(|it| *domains.entry(it).or_insert(0) += 1);
    let domains = domains.into_iter().map(|(domain, count)| {
        row![&*netlist[domain.clock].name, if domain.falling { "falling" } else { "rising" }, count]
    });
    let report = Report::new()
        .metric("blockers", blockers)
        .metric("warnings", findings.len() - blockers)
        .metric("flops", netlist.flops.len())
        .table("clocks", &["clock", "edge", "flops"], domains)
        .table("findings", &["rule", "severity", "count", "remedy"], rules)
        .table("places", &["rule", "at"], findings.iter().map(|&((rule, ..), at)| row![rule, at]));
    let report = super::constrain::describe_roles(report, &netlist, context.design);
    Ok(describe_chains(describe_pins(report, &netlist), &netlist))
}
