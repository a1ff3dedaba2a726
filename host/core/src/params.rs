//! Checks the parameters given to a pass against its description.

use crate::{Error, Result, did_you_mean};
use kensa_formats::excerpt;
use kensa_model::{Budget, ParamKind, Params, PassSpec};

/// The values that a parameter takes, in words.
pub fn describe_values(kind: &ParamKind) -> String {
    match kind {
        ParamKind::Flag => "true or false".into(),
        ParamKind::Integer { min, max } => format!("a whole number from {min} to {max}"),
        ParamKind::Number => "a number".into(),
        ParamKind::Choice { of } => format!("one of {}", of.join(", ")),
        ParamKind::Budget => "a count, or a share from 0% to 100%".into(),
        _ => "text".into(),
    }
}

/// `text` as a pass will see it, or `None` if it is not a value of this kind.
pub fn normalise(kind: &ParamKind, text: &str) -> Option<String> {
    match kind {
        ParamKind::Flag => match text.to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Some("true".into()),
            "false" | "no" | "off" | "0" => Some("false".into()),
            _ => None,
        },
        ParamKind::Integer { min, max } => {
            let value: i64 = text.replace('_', "").parse().ok()?;
            (*min..=*max).contains(&value).then(|| value.to_string())
        }
        ParamKind::Number => {
            text.parse::<f64>().ok().filter(|n| n.is_finite()).map(|_| text.into())
        }
        ParamKind::Choice { of } => (of.iter().find(|word| *word == text))
            .or_else(|| of.iter().find(|word| word.eq_ignore_ascii_case(text)))
            .cloned(),
        ParamKind::Budget => text.parse::<Budget>().ok().map(|_| text.into()),
        _ => Some(text.into()),
    }
}

/// The values that a pass runs with: those given, and the defaults of the rest.
pub fn resolve(spec: &PassSpec, given: &[(String, String)]) -> Result<Params> {
    let mut params = Params::default();
    for (name, text) in given {
        let plain = name.to_lowercase().replace('_', "-");
        let param = spec.params.iter().find(|param| param.name == plain);
        let param = param.ok_or_else(|| unknown(spec, name))?;
        let value = normalise(&param.kind, text).ok_or_else(|| {
            let hint = match &param.kind {
                ParamKind::Choice { of } => did_you_mean(text, of),
                _ => String::new(),
            };
            let wanted = describe_values(&param.kind);
            Error::Usage(format!("`{plain}` must be {wanted}, not `{}`{hint}", excerpt(text)))
        })?;
        if params.0.insert(plain, value).is_some() {
            return Err(Error::Usage(format!("`{name}` is given twice; keep one")));
        }
    }
    for param in &spec.params {
        if let Some(default) = param.default.as_ref().and_then(|text| normalise(&param.kind, text))
        {
            params.0.entry(param.name.clone()).or_insert(default);
        }
    }
    Ok(params)
}

fn unknown(spec: &PassSpec, name: &str) -> Error {
    let known: Vec<&str> = spec.params.iter().map(|param| param.name.as_str()).collect();
    let hint = match did_you_mean(name, &known) {
        _ if known.is_empty() => "; it takes none".into(),
        hint if hint.is_empty() => format!("; it takes {}", known.join(", ")),
        hint => hint,
    };
    Error::Usage(format!("unknown parameter `{}`{hint}", excerpt(name)))
}
