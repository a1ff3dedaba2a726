//! Evaluates time expressions, with the variables of `Spec` blocks.

use super::syntax::Statement;
use crate::{did_you_mean, excerpt};
use kensa_model::protocol::Time;
use rustc_hash::FxHashMap;

/// How deeply brackets and variables may nest.
const MAX_DEPTH: usize = 64;

const PREFIXES: [(&str, f64); 10] = [
    ("a", 1e-18),
    ("f", 1e-15),
    ("p", 1e-12),
    ("n", 1e-9),
    ("u", 1e-6),
    ("m", 1e-3),
    ("", 1.0),
    ("k", 1e3),
    ("M", 1e6),
    ("G", 1e9),
];

/// Values are in seconds, hertz or plain numbers.
#[derive(Default)]
pub struct Times<'a> {
    /// The expression of each variable, also as `name.Min` and so on; none if categories differ.
    variables: FxHashMap<String, Option<&'a str>>,
    /// The values of labels, and of the variables evaluated so far.
    known: FxHashMap<String, f64>,
    /// The times of the events so far in one waveform, for `@`.
    pub earlier: Vec<Time>,
}

fn seconds(time: Time) -> f64 {
    time.0 as f64 / 1e12
}

impl<'a> Times<'a> {
    /// With the categories and selectors that `exec` names.
    pub fn new(file: &Statement<'a>, exec: &Statement<'a>) -> Self {
        let named = |keyword, name| exec.all(keyword).any(|choice| choice.word(1) == name);
        let selectors = file.all("Selector").filter(|selector| named("Selector", selector.word(1)));
        let selected: FxHashMap<&str, &str> = selectors
            .flat_map(|selector| &selector.block)
            .map(|pick| (pick.word(0), pick.word(1)))
            .collect();
        let (mut times, mut chosen) = (Times::default(), Vec::new());
        for outer in file.all("Spec").flat_map(|spec| &spec.block) {
            for inner in &outer.block {
                let names = (outer.word(1), inner.word(0));
                let (category, variable) =
                    if outer.word(0) == "Category" { names } else { (names.1, names.0) };
                let picked = inner.field(selected.get(variable).unwrap_or(&"Typ"));
                let corners = inner
                    .block
                    .iter()
                    .map(|corner| (format!("{variable}.{}", corner.word(0)), corner.word(1)));
                for (name, text) in
                    corners.chain(inner.value.or(picked).map(|text| (variable.into(), text)))
                {
                    if named("Category", category) {
                        chosen.push((name, Some(text)));
                    } else {
                        times
                            .variables
                            .entry(name)
                            .and_modify(|other| *other = None)
                            .or_insert(Some(text));
                    }
                }
            }
        }
        times.variables.extend(chosen);
        times
    }

    pub fn label(&mut self, name: &str, time: Time) {
        self.known.insert(name.into(), seconds(time));
    }

    pub fn evaluate(&mut self, text: &str) -> Result<Time, String> {
        let picoseconds = (self.whole(text, 0)? * 1e12).round();
        if !(0.0..=Time::MAX.0 as f64).contains(&picoseconds) {
            return Err(format!(
                "`{}` is not a time from 0 to 1s; write it as '40ns'",
                excerpt(text)
            ));
        }
        Ok(Time(picoseconds as u64))
    }

    fn whole(&mut self, text: &str, depth: usize) -> Result<f64, String> {
        let mut rest = text.trim().trim_matches('\'');
        let value = self.sum(&mut rest, depth)?;
        match rest.trim() {
            "" => Ok(value),
            rest => Err(format!("a time has `{}` in it; use + - * /, min and max", excerpt(rest))),
        }
    }

    fn sum(&mut self, rest: &mut &str, depth: usize) -> Result<f64, String> {
        let mut value = self.product(rest, depth)?;
        while let Some(sign) = eat(rest, &['+', '-']) {
            value += self.product(rest, depth)? * if sign == '+' { 1.0 } else { -1.0 };
        }
        Ok(value)
    }

    fn product(&mut self, rest: &mut &str, depth: usize) -> Result<f64, String> {
        let mut value = self.factor(rest, depth)?;
        while let Some(sign) = eat(rest, &['*', '/']) {
            let factor = self.factor(rest, depth)?;
            value = if sign == '*' { value * factor } else { value / factor };
        }
        Ok(value)
    }

    /// The values from after an opening bracket to its closing one.
    fn bracketed(&mut self, rest: &mut &str, depth: usize) -> Result<Vec<f64>, String> {
        let mut values = vec![self.sum(rest, depth + 1)?];
        while eat(rest, &[',', ')']).ok_or("a time lacks a `)`")? == ',' {
            values.push(self.sum(rest, depth + 1)?);
        }
        Ok(values)
    }

    fn factor(&mut self, rest: &mut &str, depth: usize) -> Result<f64, String> {
        if depth > MAX_DEPTH {
            return Err(format!(
                "a time nests past the limit of {MAX_DEPTH}; a variable may use itself"
            ));
        }
        match eat(rest, &['(', '-', '+', '@', '"']) {
            Some('(') => Ok(self.bracketed(rest, depth)?[0]),
            Some('-') => Ok(-self.factor(rest, depth + 1)?),
            Some('+') => self.factor(rest, depth + 1),
            Some('@') => {
                let event = match span(rest, |letter| letter.is_ascii_digit()).parse::<usize>() {
                    Ok(number) => self.earlier.get(number.wrapping_sub(1)).copied(),
                    Err(_) => Some(self.earlier.last().copied().unwrap_or_default()),
                };
                event.map(seconds).ok_or("`@` must name an earlier event of its waveform".into())
            }
            Some(_) => {
                let name = span(rest, |letter| letter != '"');
                eat(rest, &['"']);
                self.variable(name, depth)
            }
            None if rest.starts_with(|letter: char| letter.is_ascii_digit() || letter == '.') => {
                number(rest)
            }
            None => match span(rest, |letter| letter.is_alphanumeric() || "_.".contains(letter)) {
                name @ ("min" | "max") if eat(rest, &['(']).is_some() => {
                    let values = self.bracketed(rest, depth)?.into_iter();
                    Ok(values.fold(f64::NAN, if name == "min" { f64::min } else { f64::max }))
                }
                name => self.variable(name, depth),
            },
        }
    }

    fn variable(&mut self, name: &str, depth: usize) -> Result<f64, String> {
        if let Some(&value) = self.known.get(name) {
            return Ok(value);
        }
        let text = self.variables.get(name).ok_or_else(|| {
            let hint =
                did_you_mean(name, std::collections::BTreeSet::from_iter(self.variables.keys()));
            format!(
                "`{}` is not a time, or a variable with a value in a `Spec`{hint}",
                excerpt(name)
            )
        })?;
        let text = text.ok_or_else(|| {
            format!("`{}` is in several categories; name one in `PatternExec`", excerpt(name))
        })?;
        let value = self.whole(text, depth + 1)?;
        self.known.insert(name.into(), value);
        Ok(value)
    }
}

fn eat(rest: &mut &str, marks: &[char]) -> Option<char> {
    *rest = rest.trim_start();
    let mark = rest.chars().next().filter(|first| marks.contains(first))?;
    *rest = &rest[1..];
    Some(mark)
}

fn span<'t>(rest: &mut &'t str, belongs: impl Fn(char) -> bool) -> &'t str {
    let taken;
    (taken, *rest) = rest.split_at(rest.find(|letter| !belongs(letter)).unwrap_or(rest.len()));
    taken
}

fn number(rest: &mut &str) -> Result<f64, String> {
    let mut digits = span(rest, |letter| letter.is_ascii_digit() || letter == '.').to_string();
    if let [b'e' | b'E', b'+' | b'-' | b'0'..=b'9', ..] = rest.as_bytes() {
        digits += &rest[..2];
        *rest = &rest[2..];
        digits += span(rest, |letter| letter.is_ascii_digit());
    }
    *rest = rest.trim_start();
    let unit = span(rest, |letter| letter.is_ascii_alphabetic());
    let prefix = unit.strip_suffix(['s', 'S']).or(unit.strip_suffix("Hz")).unwrap_or(unit);
    let scale = PREFIXES.iter().find(|(known, _)| *known == prefix).map(|&(_, scale)| scale);
    let value = digits.parse::<f64>().ok().zip(scale).map(|(value, scale)| value * scale);
    value
        .ok_or_else(|| format!("`{}` is not a time; write it as '40ns'", excerpt(&(digits + unit))))
}
