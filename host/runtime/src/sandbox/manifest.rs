//! Checks what a plugin says of itself.

use kensa_core::params::normalise;
use kensa_core::{Error, Result};
use kensa_formats::excerpt;
use kensa_model::{Manifest, PassSpec};

const MAX_BYTES: usize = 1 << 20;

/// The words of the command line that no pass may take for its name.
pub const COMMANDS: &[&str] =
    &["run", "compare", "merge", "passes", "plugin", "completions", "help"];

/// Whether `name` can name a plugin, a pass, a parameter or a kind of artifact.
pub fn check_name(what: &str, name: &str) -> std::result::Result<(), String> {
    let plain = name.bytes().all(|letter| matches!(letter, b'a'..=b'z' | b'0'..=b'9' | b'-'));
    if plain && name.len() <= 64 && name.starts_with(|first: char| first.is_ascii_lowercase()) {
        return Ok(());
    }
    Err(format!(
        "the {what} name `{}` must be up to 64 of a-z, 0-9 and -, starting with a letter",
        excerpt(name)
    ))
}

pub fn parse(json: &[u8]) -> Result<Manifest> {
    let parse = || {
        if json.len() > MAX_BYTES {
            return Err(format!("longer than the limit of {} MiB", MAX_BYTES >> 20));
        }
        let manifest: Manifest = serde_json::from_slice(json).map_err(|cause| cause.to_string())?;
        check_name("plugin", &manifest.name)?;
        manifest.passes.iter().try_for_each(check_pass)?;
        Ok(manifest)
    };
    parse().map_err(|problem| Error::Failed(format!("its description is invalid: {problem}")))
}

fn check_pass(spec: &PassSpec) -> std::result::Result<(), String> {
    check_name("pass", &spec.name)?;
    if COMMANDS.contains(&spec.name.as_str()) {
        return Err(format!("`{}` is a command of Kensa's; rename the pass", spec.name));
    }
    let needed = spec.needs.iter().flat_map(|need| &need.any_of).map(String::as_str);
    needed.chain(spec.products()).try_for_each(|kind| check_name("artifact", kind))?;
    for (at, param) in spec.params.iter().enumerate() {
        check_name("parameter", &param.name)?;
        if spec.params[..at].iter().any(|other| other.name == param.name) {
            return Err(format!("`{}` has two parameters `{}`", spec.name, param.name));
        }
        if param.default.as_ref().is_some_and(|default| normalise(&param.kind, default).is_none()) {
            return Err(format!(
                "the default of `{}` in `{}` is not one of its values",
                param.name, spec.name
            ));
        }
    }
    Ok(())
}
