//! Fault and logic simulation.

use super::process::digits;
use super::{Bench, Table, cells, netlist, source};
use crate::{output, root};
use anyhow::{Result, ensure};
use kensa_engine::reference::plain_first_detections;
use kensa_engine::{Circuit, Collapse, Control, FaultList, Simd, Simulator, View};
use kensa_model::{Rng, Vectors};
use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const CIRCUITS: [&str; 3] = ["c7552", "s38417", "b17_opt"];
const PATTERNS: usize = 10_240;

/// The faults that the plain simulator finds detected.
pub fn plain(design: &Path, patterns: &Path) -> Result<u64> {
    let netlist = netlist(design)?;
    let patterns = kensa_formats::pat::read(&source(patterns)?, &netlist, &mut Vec::new())?;
    let list = FaultList::new(&netlist, Collapse::Gates)?;
    Ok(plain_first_detections(&netlist, list.faults(), &patterns.stimuli).iter().flatten().count()
        as u64)
}

pub fn faults(bench: &Bench) -> Result<Table> {
    let mut table = vec![cells![
        "Circuit",
        "Detected",
        "Plain, s",
        "Kensa, s",
        "MB",
        "Speed-up",
        "1 thread, s",
        "Gain from threads",
        "No dropping, s",
        "1 thread, s",
        "Gain from threads"
    ]];
    for name in CIRCUITS {
        let (design, patterns) = (bench.circuit(name), bench.file("random.pat"));
        let netlist = netlist(&design)?;
        let stimuli = Vectors::random(netlist.controlled().count(), PATTERNS, &mut Rng::new(1));
        std::fs::write(
            &patterns,
            kensa_formats::pat::write(
                &kensa_model::Patterns::new(Default::default(), stimuli),
                &netlist,
            ),
        )?;
        let baseline = bench.measure(&std::env::current_exe()?, &[&"plain", &design, &patterns])?;
        let run = |pipeline, flags| bench.kensa(&[&design, &patterns], pipeline, flags);
        let (dropping, dropping_alone) =
            (run("fault-sim", &[])?, run("fault-sim", &["--threads", "1"])?);
        let (full, full_alone) =
            (run("fault-sim drop=false", &[])?, run("fault-sim drop=false", &["--threads", "1"])?);
        let [detected] = dropping.counts(["detected"])?;
        ensure!(
            baseline.printed.parse() == Ok(detected) && full.counts(["detected"])? == [detected],
            "{name}: the simulators disagree"
        );
        table.push(cells![
            name,
            detected,
            baseline.time(),
            dropping.time(),
            dropping.megabytes,
            dropping.speedup(&baseline),
            dropping_alone.time(),
            dropping.speedup(&dropping_alone),
            full.time(),
            full_alone.time(),
            full.speedup(&full_alone)
        ]);
    }
    Ok(table)
}

/// The least time that `work` takes in several tries.
fn quickest(mut work: impl FnMut()) -> f64 {
    let tries = (0..20).map(|_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    });
    tries.fold(f64::INFINITY, f64::min)
}

pub fn logic(bench: &Bench) -> Result<Table> {
    let title = format!("Kensa ({}), G gate-patterns/s", Simd::widest().name());
    let mut table = vec![cells![
        "Circuit",
        title,
        "kyupy",
        "Speed-up",
        "Values stored, GB/s",
        "Copying, GB/s",
        "Share"
    ]];
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    for name in CIRCUITS {
        let design = bench.circuit(name);
        let netlist = netlist(&design)?;
        let circuit = Circuit::new(&netlist, &View::default())?;
        let stimuli = Vectors::random(circuit.width(), PATTERNS, &mut Rng::new(1));
        let simulator = Simulator::new(&circuit, &Control::default());
        let rate = PATTERNS as f64
            / one_core.install(|| quickest(|| _ = black_box(simulator.respond(&stimuli))));
        // A block holds 64 bytes for each node. No simulation can fill it faster than one half of
        // as much memory is copied to the other.
        let mut block = vec![1u8; 64 * circuit.size()];
        let half = block.len() / 2;
        let copying = half as f64 / quickest(|| black_box(&mut block).copy_within(..half, half));
        let storing = rate * circuit.size() as f64 / 8.0;
        let giga = |rate: f64| digits(rate * netlist.gate_count() as f64 / 1e9);
        let mut row = cells![
            name,
            giga(rate),
            "",
            "",
            digits(storing / 1e9),
            digits(copying / 1e9),
            format!("{:.0}%", 100.0 * storing / copying)
        ];
        if let Some(python) = &bench.options.python {
            let printed =
                output(Command::new(python).arg(root().join("xtask/kyupy_logic.py")).arg(&design))?;
            let theirs: f64 = printed.lines().last().unwrap_or_default().parse()?;
            (row[2], row[3]) = (giga(theirs), format!("{:.1}", rate / theirs));
        }
        table.push(row);
    }
    Ok(table)
}
