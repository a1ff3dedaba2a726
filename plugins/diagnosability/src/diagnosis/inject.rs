//! The `inject` pass.

use super::defect::{self, SHORTS};
use crate::study::Study;
use kensa_plugin::diagnosis::Flaw;
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("inject", "Write the fail log of a chip with a chosen or random defect")
        .help(
            "Without `fault`, `bridge` or `conditional`, the seed draws a defect that fails at least one pattern. Save the \
             log with -o FILE.log, or run `diagnose` next.",
        )
        .needs("netlist")
        .needs("patterns")
        .makes("fail-log")
        .optional("fault", ParamKind::Text, "Faults that are present together, as in n7:sa0,n9->n12:sa1.")
        .optional("bridge", ParamKind::Text, "Two shorted nets, as in n7,n9:and; also :or, or :dominant when the first one wins.")
        .optional("conditional", ParamKind::Text, "One of the design's conditional faults, by name.");
    defect::spec(spec)
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let study = Study::collapsed(design, true)?;
    let mut flaws = Vec::new();
    for name in params.text("fault").into_iter().flat_map(|text| text.split([',', ' '])) {
        flaws.extend((!name.is_empty()).then(|| fault(name, &study.netlist)).transpose()?);
    }
    flaws.extend(params.text("bridge").map(|text| bridge(text, &study.netlist)).transpose()?);
    let (flaws, failures) = if let Some(name) = params.text("conditional") {
        if !flaws.is_empty() {
            return Err(
                "a conditional fault cannot be joined by others; leave `fault` and `bridge` out"
                    .into(),
            );
        }
        (flaws, super::conditional::failures(design, study.patterns.launch, name)?)
    } else if params.text("fault").or(params.text("bridge")).is_some() {
        let failures = study.simulator.defect_failures(std::slice::from_ref(&flaws)).remove(0);
        (flaws, failures)
    } else {
        defect::draw(&study, &params.get::<String>("defect")?, 1, &mut kensa_plugin::rng())?
            .remove(0)
    };
    if failures.is_empty() {
        kensa_plugin::warn("no pattern detects this defect");
    }
    let log = defect::log(&failures, params.optional("limit")?);
    design.set(&log)?;
    let names = flaws.iter().map(|&flaw| defect::name(flaw, &study));
    Ok(Report::new()
        .metric("defect", Vec::from_iter(names.chain(params.text("conditional").map(String::from))))
        .metric("failures", log.failures.len())
        .metric("failing_patterns", super::failing_patterns(&log))
        .metric("complete", log.complete))
}

fn net(name: &str, netlist: &Netlist) -> Result<NetId> {
    let found = netlist.ids().find(|&net| netlist[net].name == name);
    Ok(found.ok_or_else(|| {
        format!("there is no net `{name}`; names are as `fault-sim` and `diagnose` print them")
    })?)
}

fn fault(name: &str, netlist: &Netlist) -> Result<Flaw> {
    let (line, value) = name.rsplit_once(':').unwrap_or((name, ""));
    let stuck = match value.to_lowercase().as_str() {
        "sa0" | "str" => false,
        "sa1" | "stf" => true,
        _ => {
            return Err(format!(
                "`{name}` is not a fault; write NET:sa0, NET:sa1 or NET->GATE:sa0"
            )
            .into());
        }
    };
    let line = match (net(line, netlist), line.split_once("->")) {
        (Err(_), Some((stem, _))) => {
            let readers = netlist.readers();
            let branches = readers.of(net(stem, netlist)?);
            *branches.iter().find(|branch| branch.name(netlist) == line).ok_or_else(|| {
                let known: Vec<String> =
                    branches.iter().take(8).map(|it| it.name(netlist)).collect();
                format!("there is no branch `{line}`; `{stem}` has: {}", known.join(" "))
            })?
        }
        (stem, _) => Line::Stem(stem?),
    };
    Ok(Flaw::Fault(Fault { line, stuck }))
}

fn bridge(text: &str, netlist: &Netlist) -> Result<Flaw> {
    let ending =
        |&(word, short)| Some((text.strip_suffix::<&str>(word)?.strip_suffix(':')?, short));
    let (nets, short) = SHORTS.iter().find_map(ending).unwrap_or((text, SHORTS[0].1));
    match nets.split_once(',').map(|(a, b)| (a.trim(), b.trim())) {
        Some((a, b)) if a != b => Ok(Flaw::Bridge([net(a, netlist)?, net(b, netlist)?], short)),
        _ => Err(format!("`{text}` is not a bridge; write two different nets, as in a,b:and, a,b:or or a,b:dominant").into()),
    }
}
