//! Simulates a manufactured design in Icarus Verilog, on its vendor's cell models, before and
//! after `scan-insert`, with the new pins at 0. The end-to-end tests use this file too.

use kensa_formats::Source;
use kensa_formats::netlists::{Options, load, verilog::identifier};
use kensa_model::cells::{CellKind, Direction, Structure, supply_level};
use kensa_model::{Netlist, Rng};
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The exit status of `timeout` when the time is up.
const TIMED_OUT: i32 = 124;
/// One in so many changes that would turn a reset on does so.
const RESET_ODDS: usize = 16;

/// The top modules of the netlists that hold unused modules too.
const TOPS: [&str; 1] = ["jpeg_encoder"];

/// A design of the corpus, and how to simulate it.
pub struct Trial<'a> {
    pub kensa: &'a Path,
    pub corpus: &'a Path,
    pub folder: &'a Path,
    pub design: &'a Path,
    /// How often an input changes.
    pub steps: usize,
    /// The most time for one simulation: a ring oscillator without delays never ends.
    pub seconds: u32,
}

/// What a trial showed.
#[derive(Debug, Default)]
pub struct Outcome {
    pub flops: usize,
    pub scan_cells: usize,
    /// The output values that were 0 or 1 before; none if that simulation did not end.
    pub known: Option<usize>,
    /// The output values that differ afterwards, unknown ones included.
    pub differences: usize,
}

fn source(path: &Path) -> Result<Source> {
    Ok(Source::new(path.display().to_string(), std::fs::read(path)?)?)
}

fn structure(netlist: &Netlist) -> Result<&Structure> {
    Ok(&netlist.annotations.mapping.as_ref().ok_or("not a mapped netlist")?.structure)
}

/// The Liberty file and the Verilog models of the cells in a netlist.
fn library_of(design: &str) -> (String, [String; 2]) {
    let gf180 = ["gf180mcu_fd_sc_mcu7t5v0", "gf180mcu_fd_sc_mcu9t5v0"];
    match gf180.into_iter().find(|name| design.contains(name)) {
        Some(name) => (
            format!("liberty/{name}__tt_025C_5v00.lib.gz"),
            ["_primitives.v", ".v.gz"].map(|end| format!("cells/gf180/{name}{end}")),
        ),
        None => (
            "liberty/sky130hd_tt.lib.gz".into(),
            ["primitives.v", "sky130_fd_sc_hd.v.gz"].map(|file| format!("cells/sky130/{file}")),
        ),
    }
}

/// An instance of a flip-flop's or latch's primitive, with the timing that a real cell has: a
/// pulse of no width is no clock edge, and data arrives after the clock. An unknown state shows
/// as 0, so that designs without a reset start. `number` makes the new names distinct.
fn timed(line: &str, number: usize) -> Option<String> {
    let (head, pins) = line.trim().strip_suffix(");")?.split_once('(')?;
    let primitive = head.split_whitespace().next()?;
    let stores = ["__udp_dff", "__udp_dlatch", "_iq_ff", "_iq_latch"];
    (stores.iter().any(|kind| primitive.contains(kind)) && !primitive.starts_with('/'))
        .then_some(())?;
    let clock = match primitive {
        _ if primitive.contains("_iq_") || primitive.contains("NSR") => 3,
        _ => 2,
    };
    let (mut text, mut wires) = (String::new(), Vec::new());
    for (at, pin) in pins.split(',').map(str::trim).enumerate() {
        let wire = format!("timed{number}_{at}");
        text += &match at {
            _ if pin.is_empty() => format!("wire {wire};"),
            0 => format!("wire {wire}; assign #1 {pin} = {wire} === 1'b1;"),
            _ => format!(
                "wire {wire}; assign #0.{} {wire} = {pin};",
                if at == clock { 1 } else { 2 }
            ),
        };
        wires.push(wire);
    }
    Some(format!("{text} {primitive} ({});", wires.join(", ")))
}

/// The vendor's models, timed, and empty ones for the fill cells of `design` that they lack.
fn models(published: &str, design: &Structure) -> String {
    // As published, sky130 has a stray word, and gf180 lacks the well pins that layouts connect.
    let published = published.replace("`endif SKY130", "`endif // SKY130");
    let published = published.replace("VDD, VSS", "VDD, VSS, VNW, VPW");
    let mut text = String::from("`timescale 1ns/1ps\n");
    for (number, line) in published.lines().enumerate() {
        _ = writeln!(text, "{}", timed(line, number).as_deref().unwrap_or(line));
    }
    let used = std::collections::BTreeSet::from_iter(design.instances.iter().map(|it| it.cell));
    for cell in used.into_iter().map(|cell| &design.cells[cell.index()]) {
        let defined =
            ["(", " "].iter().any(|end| text.contains(&format!("module {}{end}", cell.name)));
        if cell.kind == CellKind::Physical && !defined {
            let pins = cell.pins.iter().map(|pin| format!("input wire {}", pin.name));
            _ = writeln!(
                text,
                "module {} ({}); endmodule",
                cell.name,
                Vec::from_iter(pins).join(", ")
            );
        }
    }
    text
}

/// A testbench for `design` whose stimulus depends only on `before`. One input changes at a time,
/// since any of them may be a clock.
fn testbench(before: &Netlist, design: &Structure, steps: usize) -> Result<String> {
    let (mut pins, mut inputs, mut outputs) = (Vec::new(), Vec::new(), 0);
    let old = structure(before)?;
    for port in &design.ports {
        let bits =
            match (old.ports.iter().find(|it| it.name == port.name), supply_level(&port.name)) {
                (None, _) if port.direction == Direction::Input => "1'b0".into(),
                (None, _) => String::new(),
                (_, Some(level)) => format!("supply{}_", level.to_char()),
                (Some(port), _) if port.direction == Direction::Input => {
                    inputs.extend(port.wires.iter().map(|wire| wire.0));
                    format!("in[{}+:{}]", inputs.len() - port.wires.len(), port.wires.len())
                }
                (Some(port), _) => {
                    outputs += port.wires.len();
                    format!("out[{}+:{}]", outputs - port.wires.len(), port.wires.len())
                }
            };
        pins.push(format!(".{}({bits})", identifier(&port.name)));
    }
    let test = &before.annotations.test;
    let place = |net: u32| inputs.iter().position(|&wire| wire == net);
    let clocks: Vec<usize> = test.clocks.iter().filter_map(|clock| place(clock.0)).collect();
    let resets =
        Vec::from_iter(test.resets.iter().filter_map(|&(net, on)| Some((place(net.0)?, on))));
    let mut values: Vec<bool> = (0..inputs.len()).map(|at| resets.contains(&(at, true))).collect();
    let start: String = values.iter().map(|&value| if value { '1' } else { '0' }).collect();
    let mut text = format!(
        "`timescale 1ns/1ps\nmodule unchanged;\n  supply0 supply0_; supply1 supply1_;\n  \
         reg [0:{}] in = 'b{start};\n  wire [0:{}] out;\n  {} dut ({});\n  \
         task flip(input integer at); begin #100 $display(\"%b\", out); in[at] = !in[at]; end endtask\n  \
         initial begin\n",
        inputs.len() - 1,
        outputs - 1,
        identifier(&design.name),
        pins.join(", ")
    );
    let mut rng = Rng::new(1);
    for _ in 0..steps {
        let on = resets.iter().find(|&&(at, on)| values[at] == on).map(|&(at, _)| at);
        let at = match (rng.below(3), on) {
            (0, _) if !clocks.is_empty() => clocks[rng.below(clocks.len())],
            (1, Some(reset)) => reset,
            _ => rng.below(inputs.len()),
        };
        if !resets.contains(&(at, !values[at])) || rng.below(RESET_ODDS) == 0 {
            values[at] ^= true;
            _ = writeln!(text, "    flip({at});");
        }
    }
    Ok(text + "    $finish;\n  end\nendmodule\n")
}

impl Trial<'_> {
    /// What a program prints, unless its time runs out.
    fn run(&self, program: &Path, arguments: &[&str]) -> Result<Option<String>> {
        let mut command = Command::new("timeout");
        command.arg(self.seconds.to_string()).arg(program).args(arguments).current_dir(self.folder);
        let output = command.output()?;
        match output.status.code() {
            Some(0) => Ok(Some(String::from_utf8_lossy(&output.stdout).into())),
            Some(TIMED_OUT) => Ok(None),
            _ => Err(format!("{}: {}", program.display(), String::from_utf8_lossy(&output.stderr))
                .into()),
        }
    }

    fn simulate(&self, file: &str, bench: &str, powered: bool) -> Result<Option<String>> {
        std::fs::write(self.folder.join("tb.v"), bench)?;
        let mut arguments = vec!["-DFUNCTIONAL", "-DUNIT_DELAY=", "-s", "unchanged", "-o", "sim"];
        arguments.extend(powered.then_some("-DUSE_POWER_PINS"));
        arguments.extend(["tb.v", file, "models.v"]);
        self.run("iverilog".as_ref(), &arguments)?.ok_or("iverilog took too long")?;
        self.run("vvp".as_ref(), &["sim"])
    }

    /// Inserts scan, has `equiv` prove it, and compares the two simulations.
    pub fn compare(&self) -> Result<Outcome> {
        let text = source(self.design)?.text().into_owned();
        std::fs::write(self.folder.join("before.v"), &text)?;
        let (liberty, model_files) = library_of(&text);
        let liberty = self.corpus.join(liberty);
        let top = TOPS.into_iter().find(|top| text.contains(&format!("module {top}")));
        let library = liberty.to_string_lossy();
        let mut arguments =
            vec!["run", "before.v", &library, "-p", "scan-insert; equiv", "-o", "after.v"];
        arguments.extend(top.into_iter().flat_map(|top| ["--top", top]));
        self.run(self.kensa, &arguments)?.ok_or("kensa took too long")?;
        let read = |file: &str| -> Result<Netlist> {
            let sources = [source(&self.folder.join(file))?, source(&liberty)?];
            Ok(load(&sources, Options { top, ..Options::default() }, &mut Vec::new())?.remove(0))
        };
        let (before, after) = (read("before.v")?, read("after.v")?);
        let (old, new) = (structure(&before)?, structure(&after)?);
        let gates = |design: &Structure| {
            let is_cell = |kind| matches!(kind, CellKind::Library | CellKind::Physical);
            design
                .instances
                .iter()
                .filter(|it| !it.name.is_empty() && !is_cell(design.cell(it).kind))
                .count()
        };
        if gates(new) > gates(old) {
            return Err("the netlist gained gates that are not the library's".into());
        }
        let mut published = String::new();
        for file in model_files {
            published += &source(&self.corpus.join(file))?.text();
        }
        std::fs::write(self.folder.join("models.v"), models(&published, old))?;
        let powered = old.ports.iter().any(|port| supply_level(&port.name).is_some());
        let scan_cells = after.annotations.test.chained().len();
        let mut outcome = Outcome { flops: before.flops.len(), scan_cells, ..Outcome::default() };
        if let Some(expected) =
            self.simulate("before.v", &testbench(&before, old, self.steps)?, powered)?
        {
            let found = self.simulate("after.v", &testbench(&before, new, self.steps)?, powered)?;
            let found = found.filter(|found| found.len() == expected.len());
            let found = found.ok_or("only the simulation before insertion ran to its end")?;
            outcome.known = Some(expected.matches(['0', '1']).count());
            outcome.differences =
                expected.bytes().zip(found.bytes()).filter(|(a, b)| a != b).count();
        }
        Ok(outcome)
    }
}
