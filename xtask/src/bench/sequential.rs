//! Test generation without scan, under several seeds.

use super::process::digits;
use super::{Bench, Table, cells};
use anyhow::Result;

const SEEDS: [&str; 5] = ["1", "2", "3", "4", "5"];
/// Each circuit and its start. The ITC'99 netlists have lost their reset, which clears all.
const CIRCUITS: [(&str, &str); 13] = [
    ("s298", "unknown"),
    ("s382", "unknown"),
    ("s400", "unknown"),
    ("s444", "unknown"),
    ("s526", "unknown"),
    ("s820", "unknown"),
    ("s832", "unknown"),
    ("s1196", "unknown"),
    ("s1423", "unknown"),
    ("s1488", "unknown"),
    ("s5378", "unknown"),
    ("b05", "zero"),
    ("b07", "zero"),
];

pub fn seeds(bench: &Bench) -> Result<Table> {
    let mut table = vec![cells![
        "Circuit",
        "Start",
        "Faults",
        "Detected, least",
        "Most",
        "Aborted, most",
        "Cycles, most",
        "Seconds, most"
    ]];
    for (name, start) in CIRCUITS {
        let (file, pipeline) = (bench.circuit(name), format!("atpg scan=none start={start}"));
        let (mut least, mut most, mut seconds) = (u64::MAX, [0; 4], 0.0f64);
        for seed in SEEDS {
            let run = bench.kensa(&[&file], &pipeline, &["--seed", seed])?;
            let counts = run.counts(["faults", "detected", "aborted", "patterns"])?;
            least = least.min(counts[1]);
            most = std::array::from_fn(|at| most[at].max(counts[at]));
            seconds = seconds.max(run.seconds);
        }
        let [faults, detected, aborted, cycles] = most;
        table.push(cells![name, start, faults, least, detected, aborted, cycles, digits(seconds)]);
    }
    Ok(table)
}
