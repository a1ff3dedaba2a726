//! Errors and warnings that point into a file.

use std::fmt;

/// What is wrong, where, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// The file's name as the user gave it.
    pub file: String,
    /// The line, from 1, when one is to blame.
    pub line: Option<usize>,
    /// The problem, then the remedy.
    pub message: String,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, to: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(to, "{}:{line}: {}", self.file, self.message),
            None => write!(to, "{}: {}", self.file, self.message),
        }
    }
}

impl std::error::Error for Diagnostic {}

/// The start of `text`, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// ``; did you mean `x`?`` for the known name nearest to `name`, or nothing if none is near.
pub fn did_you_mean<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    let name = name.to_lowercase();
    let reach = (name.len() / 3).clamp(1, 4);
    let distance = |other: &str| {
        let other = other.to_lowercase();
        if name.len().abs_diff(other.len()) > reach || name.len() > 256 {
            return (name.len() > 2 && other.starts_with(&name)).then_some(reach);
        }
        Some(strsim::osa_distance(&name, &other)).filter(|&distance| distance <= reach)
    };
    let near = known.into_iter().filter_map(|other| Some((distance(other.as_ref())?, other)));
    near.min_by_key(|(distance, _)| *distance)
        .map_or_else(String::new, |(_, other)| format!("; did you mean `{}`?", other.as_ref()))
}
