//! JSON input.

use crate::{Diagnostic, Source};

/// Parses JSON, and blames the line on which that fails.
pub fn parse<T: serde::de::DeserializeOwned>(
    source: &Source,
    remedy: &str,
) -> Result<T, Diagnostic> {
    serde_json::from_str(&source.text()).map_err(|error| {
        let message = error.to_string();
        let problem = crate::excerpt(message.rsplit_once(" at line").map_or(&*message, |it| it.0));
        source.error_at(error.line().max(1), format!("{problem}; {remedy}"))
    })
}
