//! Test generation on real chips: beside published commercial results, and on more threads.

use super::{Bench, Options, Table, cells};
use crate::root;
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};

/// A run, with the test coverage and the patterns that its publisher states for TetraMAX.
struct Row<'a> {
    name: &'a str,
    files: &'a [PathBuf],
    pipeline: String,
    theirs: (&'a str, &'a str),
}

const RI5CY_PINS: &str = "constrain hold=test_mode=0";

fn cell_models(library: &str) -> PathBuf {
    root().join(format!("tests/netlists/cells/{library}.v"))
}

fn ibex(bench: &Bench) -> [PathBuf; 2] {
    ["chips/ibex_sky130hd.v.gz", "liberty/sky130hd_tt.lib.gz"].map(|file| bench.corpus.join(file))
}

fn paths(files: &[PathBuf]) -> Vec<&Path> {
    files.iter().map(PathBuf::as_path).collect()
}

pub fn coverage(bench: &Bench) -> Result<Table> {
    let b15 = [bench.corpus.join("stil/b15_2ig.v.gz"), cell_models("saed")];
    let (ibex, Options { ri5cy, picorv32, .. }) = (ibex(bench), &bench.options);
    let picorv32 = Vec::from_iter(picorv32.iter().flat_map(|it| [it.clone(), ibex[1].clone()]));
    let sibling = [
        bench.corpus.join("verilog/riscv_core_scan_nangate45.v"),
        bench.corpus.join("protocols/riscv_core_scan.spf"),
        cell_models("nangate45"),
    ];
    let row = |name, files, pipeline: &str, theirs| Row {
        name,
        files,
        pipeline: pipeline.into(),
        theirs,
    };
    let rows = [
        row("b15, stuck-at", &b15[..], "atpg", ("98.93%", "678")),
        row("b15, transition", &b15, "atpg model=transition", ("84.30%", "1147")),
        row("ibex, stuck-at", &ibex, "scan-insert; atpg", ("", "")),
        row(
            "The corpus's RI5CY, stuck-at, data inputs unknown, outputs masked",
            &sibling,
            "constrain undriven=*_i mask=*_o; atpg",
            ("95.86%", "2483"),
        ),
        row("RI5CY, stuck-at", ri5cy, &format!("{RI5CY_PINS}; atpg"), ("99.49%", "2484")),
        row(
            "RI5CY, transition, scan enable free",
            ri5cy,
            &format!("{RI5CY_PINS} free=test_en_i; atpg model=transition"),
            ("98.97%", "4989"),
        ),
        row("picorv32a, transition", &picorv32, "scan-insert; atpg model=transition", ("", "")),
    ];
    let mut table = vec![cells![
        "Run",
        "Test coverage",
        "Patterns",
        "Aborted",
        "s",
        "MB",
        "TetraMAX: test coverage",
        "Patterns"
    ]];
    for Row { name, files, pipeline, theirs } in
        rows.into_iter().filter(|row| !row.files.is_empty())
    {
        let ours = bench.kensa(&paths(files), &pipeline, &[])?;
        let ([patterns, aborted], coverage) =
            (ours.counts(["patterns", "aborted"])?, ours.percent("test_coverage")?);
        table.push(cells![
            name,
            coverage,
            patterns,
            aborted,
            ours.time(),
            ours.megabytes,
            theirs.0,
            theirs.1
        ]);
        eprintln!("{}", table[table.len() - 1].join(" "));
    }
    Ok(table)
}

/// One thread against two, and what Amdahl's law makes of that for more.
pub fn threads(bench: &Bench) -> Result<Table> {
    let (b17, ibex) = ([bench.circuit("b17_opt")], ibex(bench));
    let ri5cy = format!("{RI5CY_PINS}; atpg");
    let runs = [
        ("b17_opt", &b17[..], "atpg"),
        ("ibex", &ibex, "scan-insert; atpg"),
        ("RI5CY", &bench.options.ri5cy, &ri5cy),
    ];
    let mut table = vec![cells![
        "Circuit",
        "1 thread, s",
        "2 threads, s",
        "Gain",
        "Serial share",
        "Model: 16 threads",
        "64 threads"
    ]];
    for (name, files, pipeline) in runs.into_iter().filter(|(_, files, _)| !files.is_empty()) {
        let run = |threads, file| {
            bench.kensa(&paths(files), pipeline, &["--threads", threads, "-o", file])
        };
        let (one, two) = (run("1", "one.pat")?, run("2", "two.pat")?);
        let [first, second] = ["one.pat", "two.pat"].map(|file| std::fs::read(bench.file(file)));
        ensure!(first? == second?, "{name}: the patterns depend on the threads");
        let serial = (2.0 * two.seconds / one.seconds - 1.0).clamp(0.0, 1.0);
        let gain = |threads: f64| format!("{:.1}", 1.0 / (serial + (1.0 - serial) / threads));
        let measured = format!("{:.2}", one.seconds / two.seconds);
        let share = format!("{:.0}%", 100.0 * serial);
        table.push(cells![name, one.time(), two.time(), measured, share, gain(16.0), gain(64.0)]);
    }
    Ok(table)
}
