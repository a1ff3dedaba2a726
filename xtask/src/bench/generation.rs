//! Test generation.

use super::process::Measured;
use super::{Bench, Table, cells, netlist, plain};
use crate::root;
use anyhow::{Context, Result, ensure};
use kensa_model::{Gate, Netlist};

const ISCAS: [&str; 16] = [
    "c432", "c880", "c1908", "c2670", "c3540", "c5315", "c6288", "c7552", "s1423", "s5378",
    "s9234", "s13207", "s15850", "s35932", "s38417", "s38584",
];
const ITC: [&str; 4] = ["b14_opt", "b15_opt", "b20_opt", "b17_opt"];
/// The circuits that FAN_ATPG has its own netlists of, and finishes within a minute.
const FAN: [&str; 4] = ["s5378", "s9234", "s15850", "s38417"];

/// Runs `atpg`, and has the plain simulator confirm the coverage that it claims.
fn atpg(bench: &Bench, name: &str, effort: &str) -> Result<Measured> {
    let design = bench.circuit(name);
    let run = bench.kensa(&[&design], &format!("atpg effort={effort}"), &["-o", "kensa.pat"])?;
    ensure!(
        [plain(&design, &bench.file("kensa.pat"))?] == run.counts(["detected"])?,
        "{name}: the simulators disagree"
    );
    Ok(run)
}

/// The netlist with each flip-flop cut into an input and an output, which Atalanta needs. Each
/// output gets a buffer, since it takes no net twice; that leaves the collapsed faults as they are.
fn combinational(mut netlist: Netlist) -> Netlist {
    for flop in std::mem::take(&mut netlist.flops) {
        let next = netlist[flop.net].fanin.remove(0);
        netlist[flop.net].gate = Gate::Input;
        netlist.inputs.push(flop.net);
        netlist.add_output(format!("{}_next", netlist[flop.net].name), next);
    }
    netlist
}

pub fn fast(bench: &Bench) -> Result<Table> {
    let mut table = vec![cells![
        "Circuit",
        "Faults",
        "Detected",
        "Aborted",
        "Patterns",
        "s",
        "MB",
        "Atalanta: detected",
        "Aborted",
        "Patterns",
        "s",
        "MB",
        "Speed-up"
    ]];
    for name in ISCAS.into_iter().chain(ITC) {
        let ours = atpg(bench, name, "fast")?;
        let [faults, detected, aborted, patterns] =
            ours.counts(["faults", "detected", "aborted", "patterns"])?;
        let mut row =
            cells![name, faults, detected, aborted, patterns, ours.time(), ours.megabytes];
        if let Some(atalanta) = &bench.options.atalanta {
            let design = bench.circuit(name);
            std::fs::write(
                bench.file("cut.bench"),
                kensa_formats::bench::write(&combinational(netlist(&design)?)),
            )?;
            let theirs =
                bench.measure(atalanta, &[&"-R", &"-s", &"1", &"-t", &"cut.test", &"cut.bench"])?;
            let (aborted, patterns) =
                (theirs.reported("aborted faults")?, theirs.reported("after compaction")?);
            let detected = plain(&design, &bench.file("cut.test"))?;
            row.extend(cells![
                detected,
                aborted,
                patterns,
                theirs.time(),
                theirs.megabytes,
                ours.speedup(&theirs)
            ]);
        }
        row.resize(table[0].len(), String::new());
        table.push(row);
    }
    Ok(table)
}

pub fn default(bench: &Bench) -> Result<Table> {
    let mut table =
        vec![cells!["Circuit", "Faults", "Redundant", "Aborted", "Patterns", "s", "MB"]];
    for name in ISCAS.into_iter().chain(ITC) {
        let ours = atpg(bench, name, "default")?;
        let [faults, redundant, aborted, patterns] =
            ours.counts(["faults", "redundant", "aborted", "patterns"])?;
        table.push(cells![name, faults, redundant, aborted, patterns, ours.time(), ours.megabytes]);
    }
    Ok(table)
}

pub fn high(bench: &Bench) -> Result<Table> {
    let mut table = vec![cells!["Circuit", "Patterns", "Lower bound", "s", "MB"]];
    for name in ISCAS {
        let ours = atpg(bench, name, "high")?;
        let [patterns, bound] = ours.counts(["patterns", "lower_bound"])?;
        table.push(cells![name, patterns, bound, ours.time(), ours.megabytes]);
    }
    Ok(table)
}

/// Both tools on FAN_ATPG's own cell-mapped netlists.
pub fn cells(bench: &Bench) -> Result<Table> {
    let fan = bench.options.fan.as_deref().context("this table needs --fan")?;
    let home = fan
        .ancestors()
        .find(|folder| folder.join("techlib").is_dir())
        .context("FAN_ATPG's checkout is not above its binary")?;
    let models = root().join("tests/netlists/cells/nangate45.v");
    let mut table = vec![cells![
        "Circuit",
        "FAN_ATPG: patterns",
        "Detected",
        "s",
        "MB",
        "Kensa: patterns",
        "Detected",
        "s",
        "MB",
        "Speed-up"
    ]];
    for name in FAN {
        let design = home.join(format!("mod_netlist/{name}.v"));
        let script = format!(
            "read_lib {}\nread_netlist {}\nbuild_circuit --frame 1\nset_fault_type saf\nadd_fault --all\n\
             set_static_compression on\nset_dynamic_compression on\nset_X-Fill on\nrun_atpg\nreport_statistics\nwrite_to_STIL fan.stil\nexit\n",
            home.join("techlib/mod_nangate45.mdt").display(),
            design.display()
        );
        std::fs::write(bench.file("fan.script"), script)?;
        let theirs = bench.measure(fan, &[&"-f", &"fan.script"])?;
        let [graded] = bench
            .kensa(&[&design, &models, &bench.file("fan.stil")], "fault-sim", &[])?
            .counts(["detected"])?;
        let ours = bench.kensa(&[&design, &models], "atpg", &[])?;
        let [patterns, detected] = ours.counts(["patterns", "detected"])?;
        table.push(cells![
            name,
            theirs.reported("#Patterns")?,
            graded,
            theirs.time(),
            theirs.megabytes,
            patterns,
            detected,
            ours.time(),
            ours.megabytes,
            ours.speedup(&theirs)
        ]);
    }
    Ok(table)
}

/// The largest and hardest circuits of the corpus.
pub fn corpus(bench: &Bench) -> Result<Table> {
    let mut table = vec![cells![
        "Circuit",
        "Faults",
        "Without a test",
        "Aborted",
        "Efficiency",
        "Patterns",
        "s",
        "MB"
    ]];
    let itc = ["b17", "b18_opt", "b20", "b21", "b21_opt", "b22", "b22_opt"];
    let epfl = [
        "adder",
        "bar",
        "ctrl",
        "div",
        "int2float",
        "max",
        "mem_ctrl",
        "multiplier",
        "sin",
        "square",
        "voter",
    ];
    let itc = itc.map(|name| format!("itc99/{name}.bench"));
    for file in itc.into_iter().chain(epfl.map(|name| format!("aiger/{name}.aig"))) {
        let ours = bench.kensa(&[&bench.corpus.join(&file)], "atpg effort=fast", &[])?;
        let [faults, detected, aborted, patterns] =
            ours.counts(["faults", "detected", "aborted", "patterns"])?;
        let (proved, efficiency) = (faults - detected - aborted, ours.percent("efficiency")?);
        table.push(cells![
            file,
            faults,
            proved,
            aborted,
            efficiency,
            patterns,
            ours.time(),
            ours.megabytes
        ]);
        eprintln!("{}", table[table.len() - 1].join(" "));
    }
    Ok(table)
}
