//! What it takes to reproduce a report.

use super::{Section, escaped, table};
use kensa_model::{Table, row};
use kensa_runtime::{INTERFACE_VERSION, InputFile, Registry, Session, Step, VERSION};
use std::ffi::OsString;
use std::sync::OnceLock;

/// The command line, unless Kensa is part of another program.
static COMMAND: OnceLock<String> = OnceLock::new();

pub struct Origin<'a> {
    pub registry: &'a Registry,
    pub session: &'a Session,
    pub inputs: &'a [InputFile],
    pub steps: &'a [Step],
}

/// `word` as a POSIX shell must be given it.
fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty()
        && word.chars().all(|it| it.is_ascii_alphanumeric() || "-_./=%:,+".contains(it));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', "'\\''")) }
}

/// Keeps the command line for reports, less `--threads`, on which no result depends.
pub fn record_command(words: &[OsString]) {
    let mut words = words.iter().skip(1).map(|word| word.to_string_lossy().into_owned());
    let mut command = String::from("kensa");
    while let Some(word) = words.next() {
        if word == "--threads" {
            words.next();
        } else if !word.starts_with("--threads=") {
            command += &format!(" {}", quoted(&word));
        }
    }
    _ = COMMAND.set(command);
}

impl Origin<'_> {
    /// The passes, as a pipeline.
    fn flow(&self) -> String {
        let line = |step: &Step| {
            let params = step.params.iter().map(|(key, value)| format!(" {key}={}", quoted(value)));
            step.pass.clone() + &String::from_iter(params)
        };
        Vec::from_iter(self.steps.iter().map(line)).join("; ")
    }

    pub(super) fn section(&self) -> Section {
        let mut rows = vec![
            row!["Kensa", VERSION, None::<&str>],
            row!["plugin interface", INTERFACE_VERSION, None::<&str>],
            row!["seed", self.session.seed.to_string(), None::<&str>],
        ];
        rows.extend(self.inputs.iter().map(|input| row!["input", &*input.name, &*input.hash]));
        for plugin in self.registry.plugins() {
            let manifest = plugin.manifest();
            if manifest
                .passes
                .iter()
                .any(|pass| self.steps.iter().any(|step| step.pass == pass.name))
            {
                let about = format!("{} {} ({})", manifest.name, manifest.version, plugin.origin());
                rows.push(row!["plugin", about, plugin.hash()]);
            }
        }
        let columns = ["what", "which", "sha256"].map(String::from).into();
        let markup = format!(
            "<pre>{}</pre>\n{}",
            escaped(&COMMAND.get().cloned().unwrap_or_else(|| self.flow())),
            table("versions and inputs", &Table { columns, rows })
        );
        ("To reproduce".into(), markup)
    }
}
