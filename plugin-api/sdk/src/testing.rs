//! Tests a whole pass from `cargo test`, in the real sandbox and against the real engines.
//!
//! ```no_run
//! let run = kensa_plugin::testing::run("atpg; my-pass under=3", &["example.bench"]).unwrap();
//! assert_eq!(run.reports[1].number("weak"), Some(4.0));
//! ```

use crate::Result;
use kensa_model::Report;
use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

const TARGET: &str = "wasm32-unknown-unknown";

/// What a run that succeeded has to show.
#[derive(Debug, serde::Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// The report of each pass, in order.
    #[serde(rename = "passes")]
    pub reports: Vec<Report>,
    /// Its notes and warnings, and what the plugin printed.
    #[serde(skip)]
    pub messages: String,
}

/// The standard output and error of a program that succeeds.
fn output(command: &mut Command, remedy: &str) -> std::result::Result<(Vec<u8>, String), String> {
    let program = command.get_program().display().to_string();
    let output =
        command.output().map_err(|cause| format!("cannot run {program}: {cause}; {remedy}"))?;
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    if output.status.success() { Ok((output.stdout, said)) } else { Err(said) }
}

/// Builds the package under test for the sandbox, and returns its module.
fn build() -> std::result::Result<PathBuf, String> {
    let variable =
        |name| std::env::var(name).map_err(|_| format!("{name} is not set; use `cargo test`"));
    let folder = PathBuf::from(variable("CARGO_MANIFEST_DIR")?);
    let mut cargo = Command::new("cargo");
    cargo.args(["build", "--release", "--target", TARGET]).current_dir(&folder);
    output(cargo.env("CARGO_TARGET_DIR", folder.join("target")), "put it on the PATH")?;
    let module = variable("CARGO_PKG_NAME")?.replace('-', "_");
    Ok(folder.join(format!("target/{TARGET}/release/{module}.wasm")))
}

/// Runs a pipeline with the plugin of the package under test, which is built first, once.
/// `arguments` are the files and flags of `kensa run`; `-o` lets a test look at any artifact. The
/// program is `kensa` on the `PATH`, or the one that `KENSA` names. An error has all that it said.
pub fn run(pipeline: &str, arguments: &[&str]) -> Result<Run> {
    static MODULE: OnceLock<std::result::Result<PathBuf, String>> = OnceLock::new();
    let module = MODULE.get_or_init(build).clone()?;
    let mut kensa = Command::new(std::env::var_os("KENSA").unwrap_or("kensa".into()));
    kensa.args(["run", "--json", "-p", pipeline, "--plugin"]).arg(module).args(arguments);
    let outcome = output(&mut kensa, "put it on the PATH, or name it in KENSA");
    // The test harness shows this only for a test that fails.
    eprint!("{}", outcome.as_ref().map_or_else(|said| said, |(_, said)| said));
    let (printed, messages) = outcome?;
    Ok(Run { messages, ..serde_json::from_slice(&printed)? })
}
