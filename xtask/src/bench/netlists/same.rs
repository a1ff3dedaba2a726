//! Has Yosys tell whether a netlist that Kensa read and wrote has the same instances on the same nets.

use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

type Outcome<T> = Result<T, String>;

/// A netlist as Yosys reads it, flattened.
#[derive(PartialEq)]
struct Wiring {
    /// The cell, parameters and attributes of each instance.
    instances: BTreeMap<String, String>,
    /// The pins, ports and constants on each net.
    nets: BTreeSet<BTreeSet<String>>,
}

fn run(folder: &Path, program: &Path, arguments: &[&str]) -> Outcome<()> {
    let output = Command::new(program).args(arguments).current_dir(folder).output();
    let output = output.map_err(|cause| format!("{}: {cause}", program.display()))?;
    output
        .status
        .success()
        .then_some(())
        .ok_or_else(|| String::from_utf8_lossy(&output.stderr).into())
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn wiring(folder: &Path, file: &str, top: &str) -> Outcome<Wiring> {
    let script = format!(
        "read_verilog -lib fill.v; read_verilog {file}; hierarchy -top {top}; flatten; hierarchy -top {top}; write_json out.json"
    );
    run(folder, "yosys".as_ref(), &["-q", "-p", &script])?;
    let text = std::fs::read(folder.join("out.json")).map_err(|cause| cause.to_string())?;
    let design: Value = serde_json::from_slice(&text).map_err(|cause| cause.to_string())?;
    let (module, mut instances) = (&design["modules"][top], BTreeMap::new());
    let mut nets: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    let mut connect = |name: String, bits: &Value| {
        for (at, bit) in bits.as_array().into_iter().flatten().enumerate() {
            let net = nets.entry(bit.to_string()).or_default();
            net.extend(bit.as_str().map(String::from));
            net.insert(format!("{name} {at}"));
        }
    };
    for (name, port) in entries(&module["ports"]) {
        connect(format!("{name} {}", port["direction"]), &port["bits"]);
    }
    for (name, cell) in entries(&module["cells"]) {
        let name = name.replace('/', ".");
        let own = |(key, _): &(&String, &Value)| {
            !["src", "hdlname", "module_not_derived"].contains(&key.as_str())
        };
        let attributes = Vec::from_iter(entries(&cell["attributes"]).filter(own));
        instances.insert(
            name.clone(),
            format!("{} {} {attributes:?}", cell["type"], cell["parameters"]),
        );
        entries(&cell["connections"])
            .for_each(|(pin, bits)| connect(format!("{name} {pin}"), bits));
    }
    Ok(Wiring { instances, nets: nets.into_values().collect() })
}

/// Yosys reads an array only of a cell whose ports it knows. In the corpus these are fill cells.
fn fill_cells(text: &str) -> String {
    let arrays = text.lines().filter(|line| line.contains("] (.V") && !line.contains('\\'));
    let names: BTreeSet<&str> = arrays.filter_map(|line| line.split_whitespace().next()).collect();
    names
        .iter()
        .map(|name| format!("module {name}(inout VPWR, VGND, VPB, VNB); endmodule\n"))
        .collect()
}

/// Writes `design` back, flat and with its hierarchy, and compares. Returns how many instances
/// and nets it has.
pub fn check(kensa: &Path, corpus: &Path, folder: &Path, design: &Path) -> Outcome<[usize; 2]> {
    let bytes = std::fs::read(design).map_err(|cause| cause.to_string())?;
    let source = kensa_formats::Source::new("in.v", bytes).map_err(|cause| cause.to_string())?;
    let text = source.text();
    let kit = ["gf180mcu_fd_sc_mcu7t5v0", "gf180mcu_fd_sc_mcu9t5v0"]
        .into_iter()
        .find(|kit| text.contains(kit));
    let library = kit.map_or("sky130hd_tt".into(), |kit| format!("{kit}__tt_025C_5v00"));
    let library = corpus.join(format!("liberty/{library}.lib.gz")).display().to_string();
    for (name, text) in [("in.v", &*text), ("fill.v", &fill_cells(&text))] {
        std::fs::write(folder.join(name), text).map_err(|cause| cause.to_string())?;
    }
    let mut forms = vec![vec!["run", "in.v", &library, "-o", "out.v"]];
    if text.matches("endmodule").count() > 1 {
        forms.push([&forms[0][..], &["--keep-hierarchy"]].concat());
    }
    let mut before = None;
    for arguments in forms {
        run(folder, kensa, &arguments)?;
        let written =
            std::fs::read_to_string(folder.join("out.v")).map_err(|cause| cause.to_string())?;
        let top = written
            .split_whitespace()
            .skip_while(|word| *word != "module")
            .nth(1)
            .unwrap_or_default();
        let old = before.take().map_or_else(|| wiring(folder, "in.v", top), Ok)?;
        let new = wiring(folder, "out.v", top)?;
        if old != new {
            let instance =
                old.instances.iter().find(|(name, cell)| new.instances.get(*name) != Some(cell));
            return Err(format!(
                "{arguments:?}: instance {instance:?}, net {:?}",
                old.nets.symmetric_difference(&new.nets).next()
            ));
        }
        before = Some(old);
    }
    Ok(before.map_or([0; 2], |wiring| [wiring.instances.len(), wiring.nets.len()]))
}
