//! The public netlists, libraries and patterns.

use super::{column, models};
use crate::support::{Scratch, corpus, corpus_files, count};

#[test]
#[ignore = "needs the corpus and ABC"]
fn abc_confirms_round_trips_of_every_blif_and_aiger_file() {
    let scratch = Scratch::new();
    for file in [corpus_files("blif", ".blif"), corpus_files("aiger", ".aig")].concat() {
        // ABC's `cec` would honour the external don't-cares, which Kensa passes over.
        let bytes = std::fs::read(&file).unwrap();
        let (name, end) = match file.ends_with(".blif") {
            true => ("first.blif", bytes.windows(5).position(|it| it == b".exdc")),
            false => ("first.aig", None),
        };
        scratch.write(name, &bytes[..end.unwrap_or(bytes.len())]);
        let mut from = file.as_str();
        for to in ["a.v", "b.aag", "c.blif", "d.aig"] {
            // Verilog gives a sequential circuit a clock and a reset that the first file lacks.
            let pass = &scratch.passes(&["stats", from, "-o", to])[0];
            if to != "a.v" || count(pass, "flops") == 0 {
                from = to;
            }
        }
        scratch.stdout(&["equiv", "a.v", &file]);
        let log = scratch.tool("berkeley-abc", &["-c", &format!("cec {name} d.aig")]);
        assert!(log.contains("Networks are equivalent"), "{file}: {log}");
    }
}

#[test]
#[ignore = "needs the corpus and ABC"]
fn equiv_proves_what_abc_restructures() {
    let scratch = Scratch::new();
    for circuit in ["iscas85/c6288.bench", "iscas85/c7552.bench"].map(corpus) {
        scratch.stdout(&["stats", &circuit, "-o", "in.aig"]);
        scratch.tool("berkeley-abc", &["-c", "read in.aig; dc2; write_blif out.blif"]);
        assert_eq!(
            scratch.passes(&["equiv", "out.blif", &circuit])[0]["metrics"]["result"],
            "equivalent"
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_iscas_verilog_has_the_faults_and_function_of_the_bench_files() {
    let scratch = Scratch::new();
    for (name, set, faults) in [("c432", 85, 524), ("s27", 89, 32), ("s5378", 89, 4603)] {
        let verilog = corpus(&format!("verilog/{name}.v"));
        assert_eq!(count(&scratch.passes(&["stats", &verilog])[0], "faults"), faults);
        scratch.stdout(&["equiv", &verilog, &corpus(&format!("iscas{set}/{name}.bench"))]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_mapped_netlist_loads_takes_scan_and_is_written_back() {
    let scratch = Scratch::new();
    let liberty = |name: &str| corpus(&format!("liberty/{name}"));
    for (name, cells, flops, chained) in [
        ("gcd_sky130hd", liberty("sky130hd_tt.lib.gz"), 35, 0),
        ("caravel_clocking_sky130hd", liberty("sky130hd_tt.lib.gz"), 57, 0),
        ("map9v3_osu018", liberty("osu018_stdcells.lib"), 32, 0),
        ("map9v3_osu018", liberty("osu035_stdcells.lib"), 32, 0),
        ("gcd_nangate45", models("nangate45"), 35, 0),
        ("mcrb_genus_nangate45", models("nangate45"), 6, 0),
        ("b01_saed", models("saed"), 5, 5),
        ("s1423_gsclib_rc", models("cadence"), 74, 0),
        ("s298_scan_genus", models("cadence"), 14, 14),
    ] {
        let design = corpus(&format!("verilog/{name}.v"));
        let passes = scratch.passes(&[
            "run",
            &design,
            &cells,
            "-p",
            "check; scan-insert; check strict",
            "-o",
            "out.v",
        ]);
        assert_eq!([0, 2].map(|at| count(&passes[at], "scan_cells")), [chained, flops], "{name}");
        scratch.stdout(&["equiv", "out.v", &design, &cells]);
    }
    let core = &scratch.passes(&[
        "check",
        &corpus("verilog/riscv_core_scan_nangate45.v"),
        &models("nangate45"),
    ])[0];
    assert_eq!(["blockers", "chains", "scan_cells"].map(|it| count(core, it)), [0, 16, 3179]);
}

#[test]
#[ignore = "needs the corpus"]
fn the_i2c_chip_is_refused_for_its_missing_cells_and_loads_with_them() {
    let scratch = Scratch::new();
    let files = ["verilog/i2c_sg13g2.v", "liberty/sg13g2_stdcell_typ_1p20V_25C.lib"].map(corpus);
    let error = scratch.fails(1, &["check", &files[0], &files[1]]);
    assert!(
        ["I2cDeviceCtrl", "sg13g2_IOPadIn", "sg13g2_dfrbpq_1"].iter().all(|it| error.contains(it))
    );
    scratch.write(
        "flop.v",
        "module sg13g2_dfrbpq_1 (input CLK, D, RESET_B, output reg Q);\n\
         always @(posedge CLK or negedge RESET_B) if (!RESET_B) Q <= 0; else Q <= D;\nendmodule\n",
    );
    let boxes = ["--black-box", "I2cDeviceCtrl", "--black-box", "sg13g2_IOPad*"];
    let pass =
        &scratch.passes(&[&["check", &files[0], &files[1], "flop.v"], &boxes[..]].concat())[0];
    assert_eq!(column(pass, "findings", 0)[..2], ["uncontrolled-clock", "black-box"]);
}

#[test]
#[ignore = "needs the corpus"]
fn the_patterns_of_other_tools_replay_without_a_mismatch() {
    let scratch = Scratch::new();
    let replay = |design: &str, cells: &str, stil: &str, patterns: u64| {
        let [design, stil] = [design, stil].map(|it| corpus(&format!("stil/{it}")));
        let pass = scratch.passes(&["fault-sim", &design, &models(cells), &stil]).remove(0);
        assert_eq!((count(&pass, "patterns"), count(&pass, "mismatches")), (patterns, 0), "{stil}");
        pass
    };
    for (name, patterns) in
        [("s27", 5), ("s208", 28), ("s1196", 134), ("s5378", 112), ("s9234", 155)]
    {
        replay(&format!("FAN_{name}.v"), "nangate45", &format!("FAN_{name}.stil"), patterns);
    }
    assert_eq!(
        count(&replay("b15_2ig.v.gz", "saed", "b15_2ig.sa_nf.stil.gz", 678), "all_faults"),
        64062
    );
    assert_eq!(
        count(&replay("b15_4ig.v.gz", "saed", "b15_4ig.sa_rf.stil.gz", 596), "all_faults"),
        41460
    );
    replay("b15_2ig.v.gz", "saed", "b15_2ig.tf_nf.stil.gz", 1147);
}
