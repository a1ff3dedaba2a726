//! Icarus Verilog as the judge of a testbench: on the good chip, and with faults edited in.

use crate::support::{Scratch, repo};
use kensa_formats::Source;
use kensa_formats::netlists::{Options, load, verilog};
use kensa_model::Netlist;
use kensa_model::cells::{Direction, Structure};
use std::fmt::Write;

/// A netlist, with the files of its cells.
pub fn netlist(paths: &[String]) -> Netlist {
    let read = |path: &String| Source::new(path, std::fs::read(path).unwrap()).unwrap();
    load(&Vec::from_iter(paths.iter().map(read)), Options::default(), &mut Vec::new())
        .unwrap()
        .remove(0)
}

/// The cell models and switches that `tb.v` and `scan.v` of a scratch folder are simulated with.
pub struct Judge<'a> {
    pub scratch: &'a Scratch,
    pub library: String,
    pub models: Vec<String>,
}

impl<'a> Judge<'a> {
    /// For the cells of `tiny.lib`.
    pub fn new(scratch: &'a Scratch) -> Self {
        Judge { scratch, library: super::library(), models: vec![repo("tests/program/cells.v")] }
    }

    pub fn written(&self) -> Netlist {
        netlist(&[self.scratch.path("scan.v").display().to_string(), self.library.clone()])
    }

    pub fn top(&self) -> String {
        let bench = self.scratch.read("tb.v");
        bench
            .lines()
            .find_map(|line| line.strip_prefix("module ")?.strip_suffix(';'))
            .unwrap()
            .into()
    }

    /// Compiles the testbench with these further arguments, the design among them.
    pub fn compile(&self, more: &[&str]) {
        let (models, top) = (Vec::from_iter(self.models.iter().map(String::as_str)), self.top());
        self.scratch
            .tool("iverilog", &[&["-o", "sim", "-s", &top, "tb.v"], more, &models].concat());
    }

    pub fn simulate(&self, more: &[&str]) -> String {
        self.compile(more);
        self.scratch.tool("vvp", &["-n", "sim"])
    }

    #[track_caller]
    pub fn passes(&self, more: &[&str]) {
        let log = self.simulate(more);
        assert!(log.starts_with("# PASS") && log.lines().count() == 1, "{more:?}: {log}");
    }

    /// Those of these faults on cell pins under which the testbench still passes. A slow pin takes
    /// just over a cycle to switch.
    pub fn escapes(&self, faults: &[String]) -> Vec<String> {
        let structure = self.written().lift().structure;
        let is_on_pin = |fault: &&String| fault.contains('/');
        let faults = Vec::from_iter(faults.iter().filter(is_on_pin).cloned());
        assert!(!faults.is_empty());
        self.scratch.write("faulty.v", with_faults(&structure, &faults));
        self.compile(&["faulty.v"]);
        let passes = |number: usize| {
            let log = self.scratch.tool("vvp", &["-n", "sim", &format!("+fault={number}")]);
            log.lines().last().unwrap().starts_with("# PASS")
        };
        assert!(passes(faults.len()), "the chip fails with no fault turned on");
        faults
            .iter()
            .enumerate()
            .filter(|&(number, _)| passes(number))
            .map(|(_, fault)| fault.clone())
            .collect()
    }
}

/// The design with a switch for each fault, which `+fault=N` turns on.
fn with_faults(structure: &Structure, faults: &[String]) -> String {
    let ports =
        structure.ports.iter().flat_map(|port| port.wires.iter().map(move |&wire| (wire, port)));
    let mut names = Vec::from_iter((0..structure.wires.len()).map(|wire| format!("w{wire}")));
    ports.for_each(|(wire, port)| {
        names[wire.index()] = verilog::identifier(&port.name).to_string()
            + &structure.wires[wire.index()][port.name.len()..];
    });
    let ports = structure.ports.iter().map(|port| {
        let way = ["input", "output", "inout", "inout"][port.direction as usize];
        let range =
            port.range.map(|(left, right)| format!("[{left}:{right}] ")).unwrap_or_default();
        format!("{way} wire {range}{}", verilog::identifier(&port.name))
    });
    let mut text = format!(
        "`timescale 1ns / 1ps\nmodule {}({});\n",
        structure.name,
        Vec::from_iter(ports).join(", ")
    );
    text += "  integer fault;\n  initial if (!$value$plusargs(\"fault=%d\", fault)) $finish;\n";
    (0..names.len()).for_each(|wire| _ = writeln!(text, "  wire w{wire};"));
    for (at, instance) in structure.instances.iter().enumerate() {
        let cell = structure.cell(instance);
        let wire = |pin: usize| instance.pins[pin].map(|wire| names[wire.index()].clone());
        if let kensa_model::cells::CellKind::Primitive(gate) = cell.kind {
            let value = gate
                .evaluate([])
                .known()
                .filter(|_| !gate.is_logic())
                .map(|level| format!("1'b{}", u8::from(level)));
            assert!(value.is_some() || instance.is_connection(cell), "{gate:?} is no library cell");
            _ = writeln!(
                text,
                "  assign {} = {};",
                wire(0).unwrap(),
                value.or_else(|| wire(1)).unwrap()
            );
            continue;
        }
        let mut connections = Vec::new();
        for (pin, about) in cell.pins.iter().enumerate() {
            let Some(mut outer) = wire(pin) else { continue };
            let site = format!("{}/{}:", instance.name, about.name);
            for (number, kind) in
                faults.iter().enumerate().filter_map(|(at, it)| Some((at, it.strip_prefix(&site)?)))
            {
                let (inner, wrong) = (format!("f{number}"), format!("g{number}"));
                let (from, to) = if about.direction == Direction::Output {
                    (&inner, &outer)
                } else {
                    (&outer, &inner)
                };
                let value = match kind {
                    "sa0" | "sa1" => format!("{wrong} = 1'b{}", &kind[2..]),
                    "str" => format!("#(105, 0, 0) {wrong} = {from}"),
                    _ => format!("#(0, 105, 0) {wrong} = {from}"),
                };
                _ = writeln!(
                    text,
                    "  wire {inner}, {wrong};\n  assign {value};\n  assign {to} = fault == {number} ? {wrong} : {from};"
                );
                outer = inner;
            }
            connections.push(format!(".{}({outer})", about.name));
        }
        if cell.outputs().next().is_some() {
            _ = writeln!(text, "  {} u{at} ({});", cell.name, connections.join(", "));
        }
    }
    text + "endmodule\n"
}
