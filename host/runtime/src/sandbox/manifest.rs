//! Checks what a plugin says of itself.

use kensa_core::params::normalise;
use kensa_core::{Error, Result, did_you_mean};
use kensa_formats::excerpt;
use kensa_model::{FormatSpec, Manifest, ParamKind, ParamSpec, PassSpec, Value};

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

fn invalid(problem: String) -> Error {
    Error::Failed(format!("its description is invalid: {problem}"))
}

pub fn check_length(json: &[u8]) -> Result<()> {
    match json.len() {
        ..=MAX_BYTES => Ok(()),
        _ => Err(invalid(format!("longer than the limit of {} MiB", MAX_BYTES >> 20))),
    }
}

pub fn parse(json: &[u8]) -> Result<Manifest> {
    check_length(json)?;
    let parse = || {
        let manifest: Manifest = serde_json::from_slice(json).map_err(|cause| cause.to_string())?;
        check_name("plugin", &manifest.name)?;
        manifest.passes.iter().try_for_each(check_pass)?;
        check_formats(&manifest.readers, true)?;
        check_formats(&manifest.writers, false)?;
        Ok(manifest)
    };
    parse().map_err(invalid)
}

/// What has no effect in the description that `manifest` was parsed from.
pub fn doubts(json: &[u8], manifest: &Manifest) -> Vec<String> {
    const SHOWN: usize = 16;
    let given: Value = serde_json::from_slice(json).unwrap_or_default();
    let understood = serde_json::to_value(manifest).unwrap_or_default();
    let (mut doubts, mut waiting) =
        (Vec::new(), vec![(&given, &understood, "the description".to_string())]);
    while let Some((given, understood, place)) = waiting.pop().filter(|_| doubts.len() < SHOWN) {
        let place = understood["name"].as_str().map_or(place, |name| format!("`{name}`"));
        let items =
            given.as_array().zip(understood.as_array()).map(|(given, own)| given.iter().zip(own));
        waiting.extend(items.into_iter().flatten().map(|(given, own)| (given, own, place.clone())));
        let Some((given, known)) = given.as_object().zip(understood.as_object()) else { continue };
        for (key, value) in given.iter().take(SHOWN * SHOWN) {
            match known.get(key) {
                Some(own) => waiting.push((value, own, place.clone())),
                None => {
                    let hint = did_you_mean(key, known.keys());
                    doubts.push(format!("{place} has the unknown key `{}`{hint}", excerpt(key)));
                }
            }
        }
    }
    for spec in &manifest.passes {
        let lifting = spec.needs.iter().flat_map(|need| &need.unless);
        let unknown = lifting.filter(|name| spec.params.iter().all(|param| param.name != **name));
        doubts.extend(unknown.map(|name| {
            format!(
                "a need of `{}` is lifted by `{}`, which is no parameter of it",
                spec.name,
                excerpt(name)
            )
        }));
    }
    doubts.truncate(SHOWN);
    doubts
}

fn check_formats(specs: &[FormatSpec], are_readers: bool) -> std::result::Result<(), String> {
    let is_extension = |text: &String| {
        !text.is_empty()
            && text != "gz"
            && text.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))
    };
    for (at, spec) in specs.iter().enumerate() {
        check_name("format", &spec.name)?;
        spec.needs.iter().chain(&spec.makes).try_for_each(|kind| check_name("artifact", kind))?;
        let problem = match () {
            () if spec.name.contains(|letter: char| letter.is_ascii_digit()) => {
                "has a digit in its name"
            }
            () if specs[..at].iter().any(|other| other.name == spec.name) => "is listed twice",
            () if !spec.extensions.iter().all(is_extension) => {
                "needs extensions of a-z, 0-9 and _, without the dot"
            }
            () if are_readers && spec.extensions.is_empty() => "is read, so needs an extension",
            () if are_readers && spec.makes.is_empty() => "is read, so must make an artifact",
            () if spec.marker.as_deref() == Some("") => "has an empty marker",
            () if !are_readers && (spec.marker.is_some() || !spec.makes.is_empty()) => {
                "is written, so has no marker and makes nothing"
            }
            () => continue,
        };
        return Err(format!("the format `{}` {problem}", spec.name));
    }
    Ok(())
}

/// Why no value would do for a parameter, if that is so.
fn impossible(param: &ParamSpec) -> Option<String> {
    match &param.kind {
        ParamKind::Integer { min, max } if min > max => {
            Some(format!("its minimum, {min}, is above its maximum, {max}"))
        }
        ParamKind::Choice { of } if of.is_empty() => Some("it has nothing to choose from".into()),
        _ => None,
    }
}

fn check_pass(spec: &PassSpec) -> std::result::Result<(), String> {
    check_name("pass", &spec.name)?;
    if COMMANDS.contains(&spec.name.as_str()) {
        return Err(format!("`{}` is a command of Kensa's; rename the pass", spec.name));
    }
    if spec.needs.iter().any(|need| need.any_of.is_empty()) {
        return Err(format!(
            "a need of `{}` is empty, so nothing can meet it; name a kind in `any_of`",
            spec.name
        ));
    }
    let needed = spec.needs.iter().flat_map(|need| &need.any_of).map(String::as_str);
    needed.chain(spec.products()).try_for_each(|kind| check_name("artifact", kind))?;
    for (at, param) in spec.params.iter().enumerate() {
        check_name("parameter", &param.name)?;
        if spec.params[..at].iter().any(|other| other.name == param.name) {
            return Err(format!("`{}` has two parameters `{}`", spec.name, param.name));
        }
        if let Some(reason) = impossible(param) {
            return Err(format!("`{}` in `{}` can have no value: {reason}", param.name, spec.name));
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
