//! Completion scripts for shells.

use clap::Command;
use clap::builder::PossibleValuesParser;
use kensa_model::{ParamKind, PassSpec};
use kensa_runtime::Registry;

/// A shell runs the script, so a plugin's words go in only where no shell could read code in them.
fn is_plain(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || "-_.".contains(letter)
}

fn describe(mut command: Command, spec: &PassSpec) -> Command {
    for param in &spec.params {
        let ParamKind::Choice { of } = &param.kind else { continue };
        if command.get_arguments().any(|flag| *flag.get_id() == *param.name) {
            let words =
                Vec::from_iter(of.iter().filter(|word| word.chars().all(is_plain)).cloned());
            command = command
                .mut_arg(&param.name, |flag| flag.value_parser(PossibleValuesParser::new(words)));
        }
    }
    let summary: String =
        spec.summary.chars().filter(|&letter| is_plain(letter) || letter == ' ').collect();
    command.hide(false).about(summary)
}

/// The script for `command`, with the passes that are in the registry now.
pub fn script(shell: clap_complete::Shell, mut command: Command, registry: &Registry) -> String {
    for pass in registry.passes() {
        command = command.mut_subcommand(&pass.spec.name, |own| describe(own, &pass.spec));
    }
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "kensa", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
