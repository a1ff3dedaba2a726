//! What it takes to reproduce a report.

use super::{Section, escaped, table};
use kensa_model::{Table, row};
use kensa_runtime::{INTERFACE_VERSION, InputFile, Registry, Session, Step, VERSION};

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

/// The command line, less `--threads`, on which no result depends.
fn command() -> String {
    let mut words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    let mut command = String::from("kensa");
    while let Some(word) = words.next() {
        if word == "--threads" {
            words.next();
        } else if !word.starts_with("--threads=") {
            command += &format!(" {}", quoted(&word));
        }
    }
    command
}

impl Origin<'_> {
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
            escaped(&command()),
            table("versions and inputs", &Table { columns, rows })
        );
        ("To reproduce".into(), markup)
    }
}
