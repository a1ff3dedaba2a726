//! Our testbenches in Icarus Verilog, on cell models that Yosys makes from the Liberty file.

use super::{column, own};
use crate::support::{Scratch, corpus};
use kensa_formats::Source;
use kensa_formats::netlists::{Options, load, verilog};
use kensa_model::cells::{Editor, View};
use kensa_model::{Gate, Rng};

struct Bench {
    scratch: Scratch,
    library: Source,
}

impl Bench {
    fn new(library: &str) -> Self {
        let library = Source::new("cells.lib", std::fs::read(library).unwrap()).unwrap();
        let scratch = Scratch::new();
        scratch.write("cells.lib", library.bytes());
        let script = "read_liberty -ignore_miss_func cells.lib; write_verilog -noattr all.v";
        scratch.tool("yosys", &["-q", "-p", script]);
        // Yosys ignores `three_state`, and the designs here have tap cells that Liberty lacks.
        let models = scratch.read("all.v").replace("module TBUF(", "module unused_TBUF(")
            + "module TBUF(input A, E, output Y); bufif1 (Y, A, E); endmodule\n\
               module sky130_fd_sc_hd__tapvpwrvgnd_1; endmodule\n";
        scratch.write("cells.v", models);
        Bench { scratch, library }
    }

    fn make(&self, design: &str, pipeline: &str) -> Vec<serde_json::Value> {
        let outputs = ["-o", "scan.v", "--testbench", "tb.v"];
        self.scratch.passes(&[&["run", design, "cells.lib", "-p", pipeline], &outputs[..]].concat())
    }

    fn simulate(&self, netlist: &str) -> String {
        let bench = self.scratch.read("tb.v");
        let top =
            bench.lines().find_map(|it| it.strip_prefix("module ")?.strip_suffix(';')).unwrap();
        self.scratch.tool("iverilog", &["-o", "sim", "-s", top, "tb.v", netlist, "cells.v"]);
        self.scratch.tool("vvp", &["-n", "sim"])
    }

    fn passes(&self, design: &str, pipeline: &str) -> Vec<serde_json::Value> {
        let passes = self.make(design, pipeline);
        let log = self.simulate("scan.v");
        assert!(log.starts_with("# PASS") && log.lines().count() == 1, "{pipeline}: {log}");
        passes
    }

    /// Ties cell pins that `atpg` calls detected, one at a time, and expects each run to fail.
    fn finds_faults(&self, design: &str, samples: usize) {
        let passes = self.passes(design, "scan-insert chains=2; equiv; atpg collapse=false");
        let missed = column(&passes[2], "undetected", 0);
        let sources =
            [Source::new("scan.v", self.scratch.read("scan.v")).unwrap(), self.library.clone()];
        let good = load(&sources, Options::default(), &mut Vec::new()).unwrap()[0].lift().structure;
        let mut faults = Vec::new();
        for (at, instance) in good.instances.iter().enumerate().filter(|it| !it.1.name.is_empty()) {
            for (pin, about) in good.cell(instance).pins.iter().enumerate() {
                let name =
                    |stuck: bool| format!("{}/{}:sa{}", instance.name, about.name, u8::from(stuck));
                let detected =
                    |&stuck: &bool| instance.pins[pin].is_some() && !missed.contains(&name(stuck));
                faults.extend(
                    [false, true].into_iter().filter(detected).map(|it| (at, pin, it, name(it))),
                );
            }
        }
        Rng::new(7).shuffle(&mut faults);
        for (at, pin, stuck, name) in &faults[..samples] {
            let mut editor = Editor::new(good.clone());
            let (fresh, instance) = (editor.wire("fault"), &good.instances[*at]);
            editor.structure.instances[*at].pins[*pin] = Some(fresh);
            let drives = good.cell(instance).pins[*pin].function.is_some();
            let tied = if drives { instance.pins[*pin].unwrap() } else { fresh };
            editor.gate("", if *stuck { Gate::One } else { Gate::Zero }, tied, &[]);
            self.scratch
                .write("faulty.v", verilog::write(&editor.structure.lower(View::Test).unwrap()));
            let log = self.simulate("faulty.v");
            assert!(log.lines().last().unwrap().starts_with("# FAILED"), "{name}: {log}");
            assert!(log.lines().all(|it| it.starts_with('#') || it.starts_with("FAIL pattern=")));
        }
    }
}

#[test]
#[ignore = "needs the corpus, Yosys and Icarus Verilog"]
fn gcd_on_sky130_passes_and_each_sampled_fault_fails() {
    Bench::new(&corpus("liberty/sky130hd_tt.lib.gz"))
        .finds_faults(&corpus("verilog/gcd_sky130hd.v"), 20);
}

#[test]
#[ignore = "needs the corpus, Yosys and Icarus Verilog"]
fn map9v3_on_osu018_passes_and_each_sampled_fault_fails() {
    Bench::new(&corpus("liberty/osu018_stdcells.lib"))
        .finds_faults(&corpus("verilog/map9v3_osu018.v"), 20);
}

#[test]
#[ignore = "needs Yosys and Icarus Verilog"]
fn every_kind_of_pattern_passes_with_and_without_chains() {
    let bench = Bench::new(&own("tiny.lib"));
    bench.scratch.stdout(&["stats", &own("uart_tx_gates.v"), "cells.lib", "-o", "plain.blif"]);
    for design in
        [own("awkward.v"), own("uart_tx_gates.v"), own("alu4_gates.v"), "plain.blif".into()]
    {
        for scan in ["", "scan-insert chains=3;"] {
            for launch in ["", "launch=capture", "launch=shift"] {
                bench.passes(&design, &format!("{scan} atpg {launch}"));
            }
        }
    }
    bench.passes(&own("awkward.v"), "scan-insert repair=false; fault-sim random=64");
    bench.passes(
        &own("uart_tx_gates.v"),
        "scan-insert exclude=timer/* hold-unscanned; constrain free=rst_n; atpg",
    );
    bench.finds_faults(&own("awkward.v"), 40);
}

#[test]
#[ignore = "needs Yosys and Icarus Verilog"]
fn a_failure_names_its_pattern_and_its_pin_or_cell() {
    let bench = Bench::new(&own("tiny.lib"));
    let circuit = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\np = DFF(a)\nq = DFF(x)\nr = DFF(b)\ns = DFF(r)\nx = XOR(a, b)\ny = XOR(x, q)\n";
    bench.scratch.write("small.bench", circuit);
    for scan in ["", "scan-insert;"] {
        bench.passes("small.bench", &format!("{scan} fault-sim random=2"));
        bench
            .scratch
            .write("faulty.v", bench.scratch.read("scan.v").replace("xor (x,", "xnor (x,"));
        let log = bench.simulate("faulty.v");
        let places =
            Vec::from_iter(log.lines().map(|line| line.split(" expected=").next().unwrap()));
        let expected = [0, 1]
            .map(|at| ["pin=y", "chain=0 cell=1"].map(|it| format!("FAIL pattern={at} {it}")));
        assert_eq!(places[..4], expected.concat(), "{log}");
        assert_eq!(places[4..], ["# FAILED: 4 mismatches in 2 patterns"]);
    }
}
