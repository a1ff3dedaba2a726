//! The description of a pass, and the parameter values it is run with.

use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

/// The values a parameter takes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
#[non_exhaustive]
pub enum ParamKind {
    /// `true` or `false`.
    Flag,
    /// A whole number between two bounds, both included.
    Integer {
        /// The least value.
        min: i64,
        /// The greatest value.
        max: i64,
    },
    /// A finite real number.
    Number,
    /// One of these words.
    Choice {
        /// The words.
        of: Vec<String>,
    },
    /// A [`Budget`].
    Budget,
    /// Any text.
    Text,
}

impl ParamKind {
    /// A whole number in `range`.
    pub fn integer(range: RangeInclusive<i64>) -> Self {
        ParamKind::Integer { min: *range.start(), max: *range.end() }
    }

    /// One of `words`.
    pub fn choice(words: &[&str]) -> Self {
        ParamKind::Choice { of: words.iter().map(|&word| word.into()).collect() }
    }
}

/// One parameter of a pass.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ParamSpec {
    /// Lower-case words joined by hyphens.
    pub name: String,
    /// The values it takes.
    #[serde(flatten)]
    pub kind: ParamKind,
    /// Its value when the user gives none. Without one, the pass sees it as absent.
    #[serde(default)]
    pub default: Option<String>,
    /// One sentence for `kensa help`.
    #[serde(default)]
    pub help: String,
}

/// Something that must be in the design before a pass runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Need {
    /// The artifact kinds, any one of which will do.
    pub any_of: Vec<String>,
    /// A parameter whose presence lifts the need.
    #[serde(default)]
    pub unless: Option<String>,
}

/// All that the host knows of a pass before it runs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PassSpec {
    /// Lower-case words joined by hyphens.
    pub name: String,
    /// One line for `kensa passes`.
    pub summary: String,
    /// Paragraphs for `kensa help`.
    pub help: String,
    /// Its parameters.
    pub params: Vec<ParamSpec>,
    /// What it reads.
    pub needs: Vec<Need>,
    /// The artifact kinds it adds or replaces, so that what was derived from them is lost.
    pub makes: Vec<String>,
    /// The kinds it adds or replaces only for some designs or parameters.
    pub may_make: Vec<String>,
}

impl PassSpec {
    /// A pass without parameters, needs or products.
    pub fn new(name: &str, summary: &str) -> Self {
        PassSpec { name: name.into(), summary: summary.into(), ..PassSpec::default() }
    }

    /// Sets the longer help.
    #[must_use]
    pub fn help(mut self, text: &str) -> Self {
        self.help = text.into();
        self
    }

    /// Adds a parameter with a default.
    #[must_use]
    pub fn param(self, name: &str, kind: ParamKind, default: &str, help: &str) -> Self {
        self.with_param(name, kind, Some(default), help)
    }

    /// Adds a parameter that may be absent.
    #[must_use]
    pub fn optional(self, name: &str, kind: ParamKind, help: &str) -> Self {
        self.with_param(name, kind, None, help)
    }

    fn with_param(
        mut self,
        name: &str,
        kind: ParamKind,
        default: Option<&str>,
        help: &str,
    ) -> Self {
        let default = default.map(String::from);
        self.params.push(ParamSpec { name: name.into(), kind, default, help: help.into() });
        self
    }

    /// Needs an artifact of this kind.
    #[must_use]
    pub fn needs(self, kind: &str) -> Self {
        self.needs_any(&[kind], None)
    }

    /// Needs one of `kinds`, except when the parameter `unless` is present.
    #[must_use]
    pub fn needs_any(mut self, kinds: &[&str], unless: Option<&str>) -> Self {
        let any_of = kinds.iter().map(|&kind| kind.into()).collect();
        self.needs.push(Need { any_of, unless: unless.map(String::from) });
        self
    }

    /// Adds or replaces an artifact of this kind.
    #[must_use]
    pub fn makes(mut self, kind: &str) -> Self {
        self.makes.push(kind.into());
        self
    }

    /// Adds or replaces an artifact of this kind for some designs or parameters.
    #[must_use]
    pub fn may_make(mut self, kind: &str) -> Self {
        self.may_make.push(kind.into());
        self
    }

    /// Every kind that it is allowed to add or replace.
    pub fn products(&self) -> impl Iterator<Item = &str> {
        self.makes.iter().chain(&self.may_make).map(String::as_str)
    }
}

/// A file format that a plugin reads or writes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FormatSpec {
    /// Lower-case words joined by hyphens; what stands before `=` in `-o NAME=FILE`.
    pub name: String,
    /// One line for `kensa plugin list`.
    pub summary: String,
    /// The extensions that choose it, in lower case and without the dot.
    pub extensions: Vec<String>,
    /// For a reader whose extension other formats have too: text near the start of its files.
    pub marker: Option<String>,
    /// The artifact kinds that must be there first.
    pub needs: Vec<String>,
    /// The artifact kinds that a reader adds.
    pub makes: Vec<String>,
}

impl FormatSpec {
    /// A format without needs or products.
    pub fn new(name: &str, summary: &str, extensions: &[&str]) -> Self {
        let extensions = extensions.iter().map(|&extension| extension.into()).collect();
        FormatSpec { name: name.into(), summary: summary.into(), extensions, ..Self::default() }
    }

    /// Takes only the files that have this text near their start.
    #[must_use]
    pub fn marker(mut self, text: &str) -> Self {
        self.marker = Some(text.into());
        self
    }

    /// Needs an artifact of this kind.
    #[must_use]
    pub fn needs(mut self, kind: &str) -> Self {
        self.needs.push(kind.into());
        self
    }

    /// Adds an artifact of this kind.
    #[must_use]
    pub fn makes(mut self, kind: &str) -> Self {
        self.makes.push(kind.into());
        self
    }
}

/// What a plugin says of itself.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// Lower-case words joined by hyphens.
    pub name: String,
    /// The plugin's own version.
    #[serde(default)]
    pub version: String,
    /// Its passes.
    pub passes: Vec<PassSpec>,
    /// The formats that it reads.
    #[serde(default)]
    pub readers: Vec<FormatSpec>,
    /// The formats that it writes.
    #[serde(default)]
    pub writers: Vec<FormatSpec>,
}

/// A parameter that is absent, or is not of the type the pass asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("parameter `{name}`: {problem}")]
pub struct ParamError {
    name: String,
    problem: String,
}

/// Parameter values, checked against the pass's description and with its defaults filled in.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Params(pub BTreeMap<String, String>);

impl Params {
    /// The text of a parameter, if present.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// The value of a parameter that may be absent.
    pub fn optional<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>, ParamError> {
        let parsed = self.text(name).map(str::parse::<T>).transpose();
        parsed.map_err(|error| ParamError { name: name.into(), problem: error.to_string() })
    }

    /// The value of a parameter that must be present.
    pub fn get<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, ParamError> {
        let missing = || ParamError { name: name.into(), problem: "give it a value".into() };
        self.optional(name)?.ok_or_else(missing)
    }
}

/// An amount given as a count (`40`) or as a share (`1%`).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Budget {
    /// This many.
    Count(usize),
    /// This percentage, from 0 to 100.
    Percent(f64),
}

impl Budget {
    /// The largest count within the budget, where a share is of `whole`.
    pub fn of(self, whole: usize) -> usize {
        match self {
            Budget::Count(count) => count,
            // The margin keeps 0.7% of 1000 from rounding down to 6.
            Budget::Percent(share) => (whole as f64 * share / 100.0 + 1e-6) as usize,
        }
    }
}

impl FromStr for Budget {
    type Err = &'static str;
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let budget = match text.strip_suffix('%') {
            Some(share) => (share.trim().parse().ok())
                .filter(|share| (0.0..=100.0).contains(share))
                .map(Budget::Percent),
            None => text.parse().ok().map(Budget::Count),
        };
        budget.ok_or("a count such as 40, or a share from 0% to 100%")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn budgets_are_counts_or_shares() {
        let of_1000 = |text: &str| text.parse::<Budget>().map(|budget| budget.of(1000)).ok();
        let read = ["7", "0.7%", "0.05%", "101%", "-1", "NaN%", "1.5"].map(of_1000);
        assert_eq!(read, [Some(7), Some(7), Some(0), None, None, None, None]);
    }
}
