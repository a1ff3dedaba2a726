//! Verilog read as the tools read it and written back as it was, vendors' models, and Yosys.

mod compilation;
mod corpus;
mod declarations;
mod models;
mod random;
mod signs;
mod structure;
mod writing;
mod yosys;

use crate::support::{Scratch, repo};
use kensa_formats::Source;
use kensa_formats::netlists::{Settings, load_with};
use kensa_model::scan::Mode;
use kensa_model::{NetId, Netlist};

fn case(name: &str) -> String {
    repo(&format!("tests/verilog/cases/{name}"))
}

fn text_of(name: &str) -> String {
    std::fs::read_to_string(case(name)).unwrap()
}

fn tiny() -> String {
    repo("circuits/netlists/tiny.lib")
}

fn source(path: &str) -> Source {
    Source::new(path, std::fs::read(path).unwrap()).unwrap()
}

/// Reads without Yosys.
fn load(sources: &[Source], defines: &[&str]) -> Result<Netlist, String> {
    let defines = Vec::from_iter(defines.iter().map(|name| (name.to_string(), "1".to_string())));
    let mut settings = Settings::default();
    settings.defines = &defines;
    let netlist =
        load_with(sources, settings, &mut Vec::new()).map_err(|error| error.to_string())?.remove(0);
    assert_eq!(netlist.validate(), Ok(()));
    Ok(netlist)
}

fn read(text: &str) -> Netlist {
    load(&[Source::new("in.v", text).unwrap()], &[])
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// The outputs for these inputs, each as digits in the order of the ports.
fn respond(netlist: &Netlist, inputs: &str) -> String {
    assert_eq!(inputs.len(), netlist.inputs.len());
    let levels: Vec<(NetId, bool)> =
        netlist.inputs.iter().copied().zip(inputs.bytes().map(|digit| digit == b'1')).collect();
    let mode = Mode::new(netlist, &netlist.evaluation_order().unwrap(), &levels);
    netlist.outputs.iter().map(|output| mode.value(output.net).to_char()).collect()
}

/// The outputs for each value of the inputs, with blanks between.
fn table(netlist: &Netlist) -> String {
    let width = netlist.inputs.len();
    Vec::from_iter((0..1 << width).map(|row| respond(netlist, &format!("{row:0width$b}"))))
        .join(" ")
}

/// What a run that must succeed says on the side.
fn said(scratch: &Scratch, arguments: &[&str]) -> String {
    said_by(scratch.command(arguments))
}

fn said_by(mut command: std::process::Command) -> String {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(output.status.success(), "{command:?}: {said}");
    said
}

/// Reads the inputs with no Yosys at hand, and writes `out.v`. Returns that, and what was said.
fn rewrite(scratch: &Scratch, arguments: &[&str]) -> (String, String) {
    let mut command = scratch.command(&[&["run", "-o", "out.v"], arguments].concat());
    command.env("PATH", "").env_remove("KENSA_YOSYS");
    let said = said_by(command);
    (scratch.read("out.v"), said)
}

/// What Icarus Verilog prints for these files.
fn simulate(scratch: &Scratch, files: &[&str]) -> String {
    scratch.tool("iverilog", &[&["-g2012", "-s", "tb", "-o", "sim"], files].concat());
    scratch.tool("vvp", &["-n", "sim"])
}

#[track_caller]
fn holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}
