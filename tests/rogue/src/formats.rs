//! Formats of a plugin's own.

use kensa_plugin::model::{Artifact, Value};
use kensa_plugin::prelude::*;

/// The text of each file that was read.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Script(pub Vec<String>);

impl Artifact for Script {
    const KIND: &'static str = "script";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

pub fn script() -> FormatSpec {
    FormatSpec::new("script", "Lists of edits", &["edits"]).needs("netlist").makes("script")
}

/// It shares its extension with fault lists and fail logs.
pub fn sheet() -> FormatSpec {
    FormatSpec::new("sheet", "Any text", &["csv", "sheet"]).marker("rogue sheet").makes("script")
}

pub fn read_script(design: &mut Design, files: &[File]) -> Result<()> {
    match files.iter().find(|file| file.bytes().is_empty()) {
        Some(file) => Err(format!("{}:1: it is empty", file.name()).into()),
        None => design.set(&Script(files.iter().map(File::text).collect())),
    }
}

pub fn gates() -> FormatSpec {
    FormatSpec::new("gates", "The names of the inputs of one AND gate", &["and"]).makes("netlist")
}

pub fn read_gates(design: &mut Design, files: &[File]) -> Result<()> {
    let (mut netlist, text) = (Netlist::new("gate"), files[0].text());
    let inputs =
        Vec::from_iter(text.split_whitespace().map(|name| netlist.add(name, Gate::Input, &[])));
    let output = netlist.add("y", Gate::And, &inputs);
    netlist.add_output("y", output);
    design.set(&netlist)
}

pub fn copy() -> FormatSpec {
    FormatSpec::new("copy", "The files that were read", &["edits", "pat"]).needs("script")
}

pub fn write_copy(design: &Design) -> Result<Vec<u8>> {
    let text = design.get::<Script>()?.0.concat();
    if text.contains("refuse") { Err("it will not".into()) } else { Ok(text.into()) }
}

pub fn cycles() -> FormatSpec {
    FormatSpec::new("cycles", "The number of signals of the program", &["cycles"]).needs("program")
}

pub fn write_cycles(design: &Design) -> Result<Vec<u8>> {
    let program: Value =
        serde_json::from_str(&design.raw().artifact("program").ok_or("no program")?)?;
    Ok(program["signals"].as_array().map_or(0, Vec::len).to_string().into())
}
