//! Whole flows, from the smallest to a million gates or library cells.

use super::process::digits;
use super::{Bench, Table, cells, netlist, source};
use anyhow::{Context, Result, ensure};
use kensa_model::{Gate, NetId, Netlist, Rng};

const CORES: [&str; 6] = ["s38417", "s38584", "b14_opt", "c7552", "s15850", "s35932"];

pub fn flow(bench: &Bench) -> Result<Table> {
    let (large, tiny) = (bench.circuit("s38417"), bench.circuit("c17"));
    bench.kensa(&[&tiny], "atpg; diagnosability", &["-o", "tiny.pat"])?;
    let main =
        bench.kensa(&[&large], "atpg; z-dfd budget=1%", &["-o", "out.bench", "-o", "out.pat"])?;
    let cached = bench.kensa(&[&tiny, &bench.file("tiny.pat")], "diagnosability", &[])?;
    Ok(vec![
        cells!["Run", "s", "MB"],
        cells![
            "`atpg; z-dfd budget=1%` on s38417, writing the netlist and the patterns",
            main.time(),
            main.megabytes
        ],
        cells!["`diagnosability` on c17, its plugin cached", cached.time(), cached.megabytes],
    ])
}

/// At least `gates` gates of cores, wired together. The inputs of each core are outputs of the
/// few before it, each used once: most through a flip-flop, and a quarter directly.
fn system(cores: &[Netlist], gates: usize) -> Netlist {
    const RECENT: usize = 600;
    let (mut system, mut rng) = (Netlist::new("system"), Rng::new(1));
    let mut offered: Vec<NetId> = Vec::new();
    let mut total = 0;
    for (number, core) in cores.iter().cycle().enumerate() {
        let base = system.nets.len() as u32;
        let moved = |net: &NetId| NetId(base + net.0);
        for net in &core.nets {
            let name = format!("u{number}.{}", net.name);
            if net.gate == Gate::Input && !offered.is_empty() {
                let source =
                    offered.remove(offered.len() - 1 - rng.below(offered.len().min(RECENT)));
                system.add(name, if rng.below(4) == 0 { Gate::Buf } else { Gate::Flop }, &[source]);
            } else {
                system.add(name, net.gate, &net.fanin.iter().map(moved).collect::<Vec<_>>());
            }
        }
        offered.extend(core.outputs.iter().map(|output| moved(&output.net)));
        total += core.gate_count();
        if total >= gates {
            break;
        }
    }
    offered.into_iter().for_each(|net| system.add_output(system[net].name.clone(), net));
    system
}

pub fn designs(bench: &Bench) -> Result<Table> {
    let cores =
        CORES.into_iter().map(|name| netlist(&bench.circuit(name))).collect::<Result<Vec<_>>>()?;
    let mut table = vec![cells![
        "Gates",
        "Faults",
        "Aborted",
        "Patterns",
        "`atpg effort=fast`, s",
        "MB",
        "`diagnosability`, s",
        "`z-dfd`, s",
        "MB"
    ]];
    for gates in [100_000, 1_000_000] {
        let (system, design) = (system(&cores, gates), bench.file("system.bench"));
        std::fs::write(&design, kensa_formats::bench::write(&system))?;
        let atpg = bench.kensa(&[&design], "atpg effort=fast", &["-o", "system.pat"])?;
        let [faults, aborted, patterns] = atpg.counts(["faults", "aborted", "patterns"])?;
        let points = bench.kensa(
            &[&design, &bench.file("system.pat")],
            "diagnosability; z-dfd budget=1%",
            &[],
        )?;
        let times: Vec<String> = points
            .passes()?
            .iter()
            .map(|pass| digits(pass["seconds"].as_f64().unwrap_or(f64::NAN)))
            .collect();
        table.push(cells![
            system.gate_count(),
            faults,
            aborted,
            patterns,
            atpg.time(),
            atpg.megabytes,
            times[0],
            times[1],
            points.megabytes
        ]);
        eprintln!("{}", table[table.len() - 1].join(" "));
    }
    Ok(table)
}

/// A module of AES cores, each of which encrypts the output of the one before.
fn row_of_cores(copies: usize) -> String {
    let wires = String::from_iter((1..copies).map(|at| format!("  wire [127:0] text{at};\n")));
    let cores = String::from_iter((0..copies).map(|at| {
        format!(
            "  aes_cipher_top u{at}(.clk(clk), .rst(rst), .ld(ld), .key(key), .done(done[{at}]), \
             .text_in(text{at}), .text_out(text{}));\n",
            at + 1
        )
    }));
    format!(
        "module row(input clk, rst, ld, input [127:0] key, text0, output [127:0] text{copies}, \
         output [{}:0] done);\n{wires}{cores}endmodule\n",
        copies - 1
    )
}

/// From Verilog to STIL.
pub fn library_cells(bench: &Bench) -> Result<Table> {
    let core = bench.corpus.join("chips/aes_sky130hd.v.gz");
    let (library, row) = (bench.corpus.join("liberty/sky130hd_tt.lib.gz"), bench.file("row.v"));
    let cells_in_core = source(&core)?.text().matches("sky130_fd_sc_hd__").count();
    let mut table = vec![cells![
        "Cells",
        "Patterns",
        "Reading and writing, s",
        "`scan-insert`, s",
        "`atpg effort=fast`, s",
        "In all, s",
        "MB"
    ]];
    for copies in [6, 60] {
        std::fs::write(&row, row_of_cores(copies))?;
        let pipeline = "scan-insert chains=16; atpg effort=fast";
        let run = bench.kensa(&[&row, &core, &library], pipeline, &["-o", "row.stil"])?;
        let passes = run.passes()?;
        let seconds = |pass: usize| passes[pass]["seconds"].as_f64().context("a pass's time");
        let (insertion, generation) = (seconds(0)?, seconds(1)?);
        table.push(cells![
            copies * cells_in_core,
            passes[1]["metrics"]["patterns"],
            digits(run.seconds - insertion - generation),
            digits(insertion),
            digits(generation),
            run.time(),
            run.megabytes
        ]);
        eprintln!("{}", table[table.len() - 1].join(" "));
    }
    Ok(table)
}

pub fn shards(bench: &Bench) -> Result<Table> {
    let design = bench.circuit("b17_opt");
    let mut table = vec![cells![
        "Effort",
        "Single: patterns",
        "s",
        "Slowest shard, s",
        "Merging, s",
        "Patterns"
    ]];
    for effort in ["fast", "default"] {
        let pipeline = format!("atpg effort={effort}");
        let single = bench.kensa(&[&design], &pipeline, &["--threads", "1"])?;
        let mut slowest = 0f64;
        for index in 1..=4 {
            let flags = [
                "--threads",
                "1",
                "--shard",
                &format!("{index}/4"),
                "-o",
                &format!("{index}.kensa"),
            ];
            slowest = slowest.max(bench.kensa(&[&design], &pipeline, &flags)?.seconds);
        }
        let merged = bench.measure(
            &bench.kensa,
            &[&"merge", &"--json", &"--threads=1", &"1.kensa", &"2.kensa", &"3.kensa", &"4.kensa"],
        )?;
        ensure!(
            merged.counts(["detected"])? == single.counts(["detected"])?,
            "merging lost a fault"
        );
        let ([alone], [joined]) = (single.counts(["patterns"])?, merged.counts(["patterns"])?);
        table.push(cells![effort, alone, single.time(), digits(slowest), merged.time(), joined]);
    }
    Ok(table)
}
