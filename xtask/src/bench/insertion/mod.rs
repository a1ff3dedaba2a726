//! Whether scan insertion leaves manufactured designs working as they did.

mod compare;

use super::{Bench, Table, cells};
use anyhow::{Result, ensure};
use compare::{Outcome, Trial};
use std::path::{Path, PathBuf};

/// The folders of the corpus, each with the steps of a simulation and its seconds at most.
const FOLDERS: [(&str, usize, u32); 3] =
    [("tinytapeout", 6000, 20), ("layout", 6000, 600), ("chips", 3000, 1200)];

/// The netlists in a folder and in those directly inside it.
pub fn netlists(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        match entry?.path() {
            inner if inner.is_dir() => files.extend(netlists(&inner)?),
            file => files.extend(file.to_string_lossy().ends_with(".v.gz").then_some(file)),
        }
    }
    files.sort();
    Ok(files)
}

pub fn designs(bench: &Bench) -> Result<Table> {
    let mut table = vec![cells![
        "Folder",
        "Designs",
        "Simulated",
        "Flip-flops",
        "On chains",
        "Known output values",
        "Differences"
    ]];
    let mut failed = Vec::new();
    for (name, steps, seconds) in FOLDERS {
        let (files, mut outcomes) = (netlists(&bench.corpus.join(name))?, Vec::new());
        for design in &files {
            let (kensa, corpus, folder) = (&*bench.kensa, &*bench.corpus, bench.scratch.path());
            let outcome = Trial { kensa, corpus, folder, design, steps, seconds }.compare();
            eprintln!("{}: {outcome:?}", design.display());
            failed.extend(
                (!outcome.as_ref().is_ok_and(|it| it.differences == 0)).then_some(design.clone()),
            );
            outcomes.extend(outcome);
        }
        let sum = |count: fn(&Outcome) -> usize| outcomes.iter().map(count).sum::<usize>();
        table.push(cells![
            format!("`{name}`"),
            files.len(),
            sum(|outcome| usize::from(outcome.known > Some(0))),
            sum(|outcome| outcome.flops),
            sum(|outcome| outcome.scan_cells),
            sum(|outcome| outcome.known.unwrap_or(0)),
            sum(|outcome| outcome.differences),
        ]);
    }
    ensure!(failed.is_empty(), "these do not work as they did: {failed:?}");
    Ok(table)
}
