//! Chores of the Kensa repository, run as `cargo xtask`.

mod bench;
mod dist;
mod plugins;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(Parser)]
enum Task {
    /// Rebuild the bundled components, and the one that tests the sandbox
    Plugins {
        /// Only these
        names: Vec<String>,
    },
    /// Build a project that `kensa plugin new` made, with the bundled plugins' toolchain
    Project {
        /// Its folder
        folder: PathBuf,
    },
    /// Pack the binary, the manual and the examples as target/dist/kensa-VERSION-HOST.tar.gz
    Dist,
    /// Build the Python wheel into target/dist, with maturin
    Wheel,
    /// Measure Kensa beside its peers, and write the tables of docs/performance.md
    Bench(bench::Options),
    /// Print how many faults the plain simulator finds detected; the benchmark times this
    #[command(hide = true)]
    Plain { design: PathBuf, patterns: PathBuf },
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Plugins { names } => plugins::build(&names),
        Task::Project { folder } => plugins::build_project(&folder),
        Task::Dist => dist::pack(),
        Task::Wheel => dist::wheel(),
        Task::Bench(options) => bench::measure(options),
        Task::Plain { design, patterns } => {
            bench::plain(&design, &patterns).map(|count| println!("{count}"))
        }
    }
}

/// The top of the repository.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask is inside the repository")
}

/// Builds the binary, and returns its path.
fn kensa() -> Result<PathBuf> {
    run(Command::new("cargo").current_dir(root()).args(["build", "--release", "--bin", "kensa"]))?;
    Ok(std::env::current_exe()?.with_file_name(format!("kensa{}", std::env::consts::EXE_SUFFIX)))
}

/// Runs a command that must succeed.
fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}

/// What a command that must succeed prints.
fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(
        output.status.success(),
        "{command:?} failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8_lossy(&output.stdout).trim().into())
}
