//! The virtual tester beside Icarus Verilog, and what it adds to test generation.

use super::process::digits;
use super::{Bench, Table, cells, source};
use anyhow::{Context, Result, ensure};
use serde_json::Value;
use std::path::Path;

/// Each design, and how many random patterns Icarus gets through in a few minutes.
const DESIGNS: [(&str, usize); 3] = [
    ("verilog/gcd_sky130hd.v", 2000),
    ("chips/aes_sky130hd.v.gz", 24),
    ("chips/ibex_sky130hd.v.gz", 24),
];

fn seconds(pass: &Value) -> Result<f64> {
    pass["seconds"].as_f64().context("a time")
}

/// The percentage of a profiled pass that verification took.
fn share(pass: &Value) -> Result<String> {
    let parts = pass["profile"]["rows"].as_array().context("a profile")?;
    let own = parts.iter().find(|row| row[1] == "verifying").and_then(|row| row[3].as_f64());
    let own = own.context("the time of verifying")?;
    Ok(format!("{:.1}%", 100.0 * own / seconds(pass)?))
}

pub fn against_icarus(bench: &Bench) -> Result<Table> {
    let library = bench.corpus.join("liberty/sky130hd_tt.lib.gz");
    let primitives = bench.corpus.join("cells/sky130/primitives.v");
    // Without power pins, the published file has a stray word after an `endif.
    let models = source(&bench.corpus.join("cells/sky130/sky130_fd_sc_hd.v.gz"))?;
    let models = models.text();
    let lines = models.lines().map(|line| if line.starts_with("`endif") { "`endif" } else { line });
    std::fs::write(bench.file("sky130.v"), Vec::from_iter(lines).join("\n"))?;
    let mut table = vec![cells![
        "Design",
        "Cycles",
        "Icarus, s",
        "Kensa, s",
        "Speed-up",
        "Of `atpg`",
        "At fast effort"
    ]];
    for (design, patterns) in DESIGNS {
        let files = [&*bench.corpus.join(design), &*library];
        let pipeline = format!("scan-insert chains=8; fault-sim random={patterns}; verify");
        let verified = bench
            .kensa(&files, &pipeline, &["-o", "scan.v", "--testbench", "tb.v"])?
            .passes()?
            .remove(2);
        let text = std::fs::read_to_string(bench.file("tb.v"))?;
        let top = text
            .lines()
            .find_map(|line| line.strip_prefix("module ")?.strip_suffix(';'))
            .context("a module")?;
        bench.measure(
            Path::new("iverilog"),
            &[
                &"-DFUNCTIONAL",
                &"-DUNIT_DELAY=#1",
                &"-s",
                &top,
                &"-o",
                &"sim",
                &"tb.v",
                &"scan.v",
                &primitives,
                &"sky130.v",
            ],
        )?;
        let loading = bench.measure(Path::new("vvp"), &[&"-n", &"-s", &"sim"])?;
        let icarus = bench.measure(Path::new("vvp"), &[&"-n", &"sim"])?;
        ensure!(icarus.printed.contains("# PASS"), "{design}: {}", icarus.printed);
        let (theirs, ours) = (icarus.seconds - loading.seconds, seconds(&verified)?);
        let name = Path::new(design).file_prefix().unwrap_or_default().to_string_lossy();
        let mut row = cells![
            name,
            verified["metrics"]["cycles"],
            digits(theirs),
            digits(ours),
            format!("{:.0}", theirs / ours)
        ];
        for effort in ["default", "fast"] {
            let pipeline = format!("scan-insert; atpg effort={effort}");
            row.push(share(&bench.kensa(&files, &pipeline, &["--profile"])?.passes()?[1])?);
        }
        table.push(row);
    }
    Ok(table)
}
