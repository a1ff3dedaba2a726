//! Says things of a design that are not so.

use kensa_plugin::model::cells::{Function, ReferenceNetlist, View, WireId};
use kensa_plugin::model::protocol::{Origin, PinRole, Protocol, Role};
use kensa_plugin::model::{Artifact, FaultSites, Value, json};
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    let spec = PassSpec::new("lie", "Make a false claim").needs("netlist");
    let spec = ["netlist", "patterns", "graded-faults"].into_iter().fold(spec, PassSpec::may_make);
    spec.param("how", ParamKind::Text, "none", "Which one.").param(
        "pin",
        ParamKind::Text,
        "a",
        "The input that it is about.",
    )
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Grades(Value);

impl Artifact for Grades {
    const KIND: &'static str = "graded-faults";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

/// Changes the cells, and lowers them again.
fn forge_cells(netlist: &Netlist, how: &str, pin: NetId) -> Result<Netlist> {
    let mut structure = netlist.lift().structure;
    match how {
        "declared-mode" => structure.constraints.modes.push((WireId(pin.0), true)),
        "declared-hold" => structure.constraints.held.push((WireId(pin.0), true)),
        "pin-faults" => structure.pin_faults = false,
        "cell" => {
            let cell =
                structure.cells.iter_mut().find(|cell| cell.name == "AND2").ok_or("no AND2")?;
            let output = cell.outputs().next().ok_or("no output")?.0;
            cell.pins[output].function = Some(Function::value(Logic::One));
        }
        _ => {}
    }
    Ok(structure.lower(View::Test)?)
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let mut netlist = design.get::<Netlist>()?;
    let (how, name) =
        (params.text("how").unwrap_or_default(), params.text("pin").unwrap_or_default());
    let pin = netlist.by_name().get(name).copied().unwrap_or(NetId(0));
    let test = &mut netlist.annotations.test;
    match how {
        "order" => test.chains[0].cells.reverse(),
        "inversion" => test.chains[0].cells[1].inverted ^= true,
        "mode" => test.modes.push((pin, true)),
        "enable" => test.scan_enables.push((pin, true)),
        "hold" => test.held.push((pin, true)),
        "scanned" => netlist.flops.iter_mut().for_each(|flop| flop.scanned = true),
        "sites" => netlist.annotations.sites = vec![FaultSites::None; netlist.nets.len()],
        "declared-mode" | "declared-hold" | "pin-faults" | "cell" | "relower" => {
            netlist = forge_cells(&netlist, how, pin)?;
        }
        "constrain" => return design.run(&format!("constrain scan-enable={name}=1")),
        "reference" => design.set(&ReferenceNetlist(netlist.clone()))?,
        "late-reference" => {
            let output = netlist.outputs[0].net;
            netlist.outputs[0].net = netlist.add("wrong", Gate::Not, &[output]);
            design.set(&netlist)?;
            return design.run("scan-insert");
        }
        "grades" => {
            design.set(&Grades(json!({"is_transition": false, "chosen": null, "groups": []})))?
        }
        "responses" => {
            let mut patterns = design.get::<Patterns>()?;
            let right = Simulator::new(design, &patterns).responses()?;
            let wrong = (0..right.len()).map(|row| Vec::from_iter(right.row(row).map(|bit| !bit)));
            patterns.responses = Some(Vectors::from_rows(right.width(), wrong));
            design.raw().set_artifact("patterns", &serde_json::to_string(&patterns)?, &[]);
            return Ok(Report::new());
        }
        "origin" => {
            let mut protocol = Protocol::default();
            protocol.roles.push(PinRole {
                pin: name.into(),
                role: Role::Clock,
                origin: Origin::User,
            });
            return design.set(&protocol).map(|()| Report::new());
        }
        _ => {}
    }
    design.set(&netlist)?;
    Ok(Report::new())
}
