//! The text of a pipeline: `PASS key=value; PASS ...`, or a pass a line with `#` comments.

use crate::{Error, Result};
use kensa_formats::excerpt;

/// One pass of a pipeline, as written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Step {
    /// The pass's name.
    pub pass: String,
    /// Its parameters.
    pub params: Vec<(String, String)>,
    /// `file:line`, when it came from a file.
    pub place: Option<String>,
}

/// Splits `text` into steps; `file` names it in messages. Quotes keep spaces, `;` and `#` in a
/// value, and a parameter without a value is set to `true`.
pub fn parse_pipeline(text: &str, file: Option<&str>) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let place = file.map(|file| format!("{file}:{number}"));
        let refuse = |problem: &str| {
            let error = Error::Usage(format!("{problem} in `{}`", excerpt(line.trim())));
            place.iter().fold(error, |error, place| error.within(place))
        };
        for words in split(line).ok_or_else(|| refuse("close the quote"))? {
            let mut words = words.into_iter();
            let Some((pass, value)) = words.next() else { continue };
            if value.is_some() {
                return Err(refuse("put the name of a pass before its parameters"));
            }
            let params = words.map(|(key, value)| (key, value.unwrap_or_else(|| "true".into())));
            let pass = pass.to_lowercase();
            steps.push(Step { pass, params: params.collect(), place: place.clone() });
        }
    }
    Ok(steps)
}

/// A name, and the value after its `=`.
type Word = (String, Option<String>);

/// The words of each step on a line; `None` if a quote is left open.
fn split(line: &str) -> Option<Vec<Vec<Word>>> {
    let mut steps = vec![Vec::new()];
    let mut rest = line.trim_start();
    while !rest.is_empty() && !rest.starts_with('#') {
        if let Some(after) = rest.strip_prefix(';') {
            steps.push(Vec::new());
            rest = after.trim_start();
            continue;
        }
        let (name, mut value) = (take(&mut rest, true)?, None);
        if let Some(after) = rest.strip_prefix('=') {
            rest = after.trim_start();
            value = Some(take(&mut rest, false)?);
        }
        steps.last_mut()?.push((name, value));
    }
    Some(steps)
}

/// Takes a name or a value, and the space after it, off the front of `rest`.
fn take(rest: &mut &str, is_name: bool) -> Option<String> {
    let (word, after) = match rest.chars().next() {
        Some(quote @ ('"' | '\'')) => rest[1..].split_once(quote)?,
        _ => {
            let ends = |letter: char| {
                letter.is_whitespace() || letter == ';' || (is_name && letter == '=')
            };
            rest.split_at(rest.find(ends).unwrap_or(rest.len()))
        }
    };
    *rest = after.trim_start();
    Some(word.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_split_at_semicolons_and_lines_but_not_inside_quotes() {
        let steps =
            parse_pipeline("A x = 1 on;; b y='p; q #' z=a=b#c # note\n\nc", Some("f")).unwrap();
        let spelled: Vec<String> =
            steps.iter().map(|step| format!("{} {:?}", step.pass, step.params)).collect();
        assert_eq!(
            spelled,
            [r#"a [("x", "1"), ("on", "true")]"#, r#"b [("y", "p; q #"), ("z", "a=b#c")]"#, "c []"]
        );
        assert_eq!(steps[2].place.as_deref(), Some("f:3"));
    }

    #[test]
    fn mistakes_name_their_line() {
        for text in ["a\nb x='open", "a\nx=1 b", "a\n="] {
            let error = parse_pipeline(text, Some("f")).unwrap_err().to_string();
            assert!(error.starts_with("f:2: "), "{error}");
        }
    }
}
