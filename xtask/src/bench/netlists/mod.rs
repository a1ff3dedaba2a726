//! Whether manufactured netlists are written back as they were, and how fast Verilog is read.

mod same;

use super::insertion::netlists;
use super::process::digits;
use super::{Bench, Table, cells};
use crate::root;
use anyhow::{Result, anyhow};
use kensa_model::Rng;
use std::fmt::Write;

pub fn round_trips(bench: &Bench) -> Result<Table> {
    let mut table = vec![cells!["Folder", "Designs", "Instances", "Nets"]];
    for folder in ["tinytapeout", "layout", "chips"] {
        let (designs, mut totals) = (netlists(&bench.corpus.join(folder))?, [0; 2]);
        for design in &designs {
            let sizes = same::check(&bench.kensa, &bench.corpus, bench.scratch.path(), design);
            let sizes =
                sizes.map_err(|difference| anyhow!("{}: {difference}", design.display()))?;
            totals = [totals[0] + sizes[0], totals[1] + sizes[1]];
        }
        table.push(cells![format!("`{folder}`"), designs.len(), totals[0], totals[1]]);
    }
    Ok(table)
}

/// A flat netlist of the cells of `tiny.lib`, one in ten a flip-flop.
fn flat(cells: usize) -> String {
    /// How far back a cell finds its inputs.
    const REACH: usize = 1000;
    let mut text = String::from("module big(input clk, n0, output y);\n");
    let mut rng = Rng::new(1);
    (1..=cells).for_each(|at| _ = writeln!(text, "  wire n{at};"));
    for at in 1..=cells {
        let [a, b] = [(); 2].map(|()| at - 1 - rng.below(at.min(REACH)));
        _ = match at % 10 {
            0 => writeln!(text, "  DFF g{at} (.CK(clk), .D(n{a}), .Q(n{at}));"),
            _ => writeln!(text, "  NAND2 g{at} (.A(n{a}), .B(n{b}), .Y(n{at}));"),
        };
    }
    text + &format!("  assign y = n{cells};\nendmodule\n")
}

pub fn reading(bench: &Bench) -> Result<Table> {
    let mut table = vec![cells!["Cells", "File, MB", "`kensa stats`, s", "Memory, MB"]];
    let (file, library) = (bench.file("big.v"), root().join("circuits/netlists/tiny.lib"));
    for cells in [100_000, 1_000_000] {
        let text = flat(cells);
        std::fs::write(&file, &text)?;
        let run = bench.kensa(&[&file, &library], "stats", &[])?;
        table.push(cells![
            cells,
            digits(text.len() as f64 / 1e6),
            digits(run.seconds),
            run.megabytes
        ]);
    }
    Ok(table)
}
