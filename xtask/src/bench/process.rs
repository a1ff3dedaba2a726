//! The time and memory of a whole process.

use crate::output;
use anyhow::{Context, Result};
use serde_json::Value;
use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

pub struct Measured {
    pub seconds: f64,
    pub megabytes: u64,
    pub printed: String,
}

/// The quickest of up to five runs; a run that takes seconds is not repeated. GNU time reports the
/// peak memory.
pub fn measure(folder: &Path, program: &Path, arguments: &[&dyn AsRef<OsStr>]) -> Result<Measured> {
    let (report, begun) = (folder.join("memory"), Instant::now());
    let mut runs = Vec::new();
    while runs.is_empty() || (runs.len() < 5 && begun.elapsed().as_secs_f64() < 1.0) {
        let mut command = Command::new("time");
        command
            .current_dir(folder)
            .args(["-f", "%M", "-o"])
            .arg(&report)
            .arg(program)
            .args(arguments);
        let start = Instant::now();
        let printed = output(&mut command)?;
        let seconds = start.elapsed().as_secs_f64();
        let kilobytes: u64 = std::fs::read_to_string(&report)?.trim().parse()?;
        runs.push(Measured { seconds, megabytes: kilobytes.div_ceil(1024), printed });
    }
    runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).context("a run")
}

impl Measured {
    /// The time, to about three digits.
    pub fn time(&self) -> String {
        digits(self.seconds)
    }

    /// How many times as long `other` took.
    pub fn speedup(&self, other: &Measured) -> String {
        format!("{:.1}", other.seconds / self.seconds)
    }

    /// What Kensa printed of each pass.
    pub fn passes(&self) -> Result<Vec<Value>> {
        let mut printed: Value = serde_json::from_str(&self.printed)?;
        Ok(serde_json::from_value(printed["passes"].take())?)
    }

    /// Metrics, each of the first of Kensa's passes that has it.
    pub fn counts<const N: usize>(&self, names: [&str; N]) -> Result<[u64; N]> {
        let (passes, mut counts) = (self.passes()?, [0; N]);
        for (count, name) in counts.iter_mut().zip(names) {
            let found = passes.iter().find_map(|pass| pass["metrics"][name].as_u64());
            *count = found.with_context(|| format!("no metric {name}"))?;
        }
        Ok(counts)
    }

    /// A share that the last pass reports, as a table shows it.
    pub fn percent(&self, name: &str) -> Result<String> {
        let share = self.passes()?.last().and_then(|pass| pass["metrics"][name].as_f64());
        Ok(format!("{:.2}%", share.with_context(|| format!("no metric `{name}`"))?))
    }

    /// The last number on the line of a peer's report that has `label`.
    pub fn reported(&self, label: &str) -> Result<u64> {
        let line = self
            .printed
            .lines()
            .find(|line| line.contains(label))
            .with_context(|| format!("no `{label}` in {}", self.printed))?;
        Ok(line.split_whitespace().last().unwrap_or_default().parse()?)
    }
}

pub fn digits(number: f64) -> String {
    let decimals = [100.0, 10.0, 1.0].into_iter().filter(|&bound| number < bound).count();
    format!("{number:.decimals$}")
}
