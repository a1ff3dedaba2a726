//! Lists of names, in parameters and in messages.

use kensa_core::{Error, Result};
use kensa_model::Params;

/// The entries of a parameter that is a list.
pub fn words<'a>(params: &'a Params, key: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    params.text(key).unwrap_or_default().split([',', ' ']).filter(|word| !word.is_empty())
}

/// The entries of a parameter such as `a=0,b=1`.
pub fn assignments<'a>(params: &'a Params, key: &str) -> Result<Vec<(&'a str, bool)>> {
    let entry = |entry: &'a str| match entry.rsplit_once(['=', ':']) {
        Some((name, value @ ("0" | "1"))) => Ok((name, value == "1")),
        _ => Err(Error::Usage(format!("`{key}` has `{entry}`; write NAME=0 or NAME=1"))),
    };
    words(params, key).map(entry).collect()
}

/// The first few names, and how many more there are.
pub fn some_of(names: &[&str]) -> String {
    const SHOWN: usize = 4;
    match names.len().saturating_sub(SHOWN) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names[..SHOWN].join(", ")),
    }
}
