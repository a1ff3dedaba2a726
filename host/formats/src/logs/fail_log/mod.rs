//! Fail logs: the response bits on which a tester or a testbench saw a chip go wrong.
//!
//! A log is either `FAIL` lines among any other text, or a table and nothing else.

mod places;
mod table;
#[cfg(test)]
mod tests;

use crate::{Diagnostic, Source, excerpt};
use kensa_model::Netlist;
use kensa_model::diagnosis::{FailLog, Mismatch};
use places::Places;
use std::borrow::Cow;
use std::fmt::Write;

/// The most failures in a log.
pub const MAX_FAILURES: usize = 1 << 24;

const TITLE: &str = "# Kensa fail log ";
const VERSION: &str = "1";

/// One failure as it is written.
#[derive(Default)]
struct Fields<'a> {
    pattern: Option<&'a str>,
    pin: Option<&'a str>,
    chain: Option<&'a str>,
    cell: Option<&'a str>,
}

impl<'a> Fields<'a> {
    /// Gives the field that `key` names a value; other keys are not ours to judge.
    fn set(&mut self, key: &str, value: &'a str) {
        let letters: String =
            key.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
        let endings = ["index", "number", "name", "no", "id"];
        let field =
            match endings.iter().find_map(|end| letters.strip_suffix(end)).unwrap_or(&letters) {
                "pattern" | "pat" | "vector" => &mut self.pattern,
                "pin" | "output" | "port" => &mut self.pin,
                "chain" | "scanchain" => &mut self.chain,
                "cell" | "scancell" | "position" => &mut self.cell,
                _ => return,
            };
        *field = Some(value).filter(|value| !value.is_empty());
    }

    fn is_whole(&self) -> bool {
        self.pattern.is_some()
            && (self.pin.is_some() || self.chain.is_some() && self.cell.is_some())
    }

    /// The fields of a line that has the word `FAIL` and then `pattern=`.
    fn of_fail_line(line: &'a str) -> Option<Self> {
        let mut words = line.split_whitespace();
        words.find(|word| word.trim_end_matches(':').eq_ignore_ascii_case("fail"))?;
        let mut fields = Fields::default();
        words
            .filter_map(|word| word.split_once('='))
            .for_each(|(key, value)| fields.set(key, value));
        fields.pattern.is_some().then_some(fields)
    }
}

/// Whether a file that starts with `head` is a fail log.
pub fn recognise(head: &str) -> bool {
    head.starts_with(TITLE)
        || head.lines().any(|line| Fields::of_fail_line(line).is_some())
        || table::recognise(head)
}

/// Reads the log of a chip that was given `patterns` patterns.
pub fn read(
    source: &Source,
    netlist: &Netlist,
    patterns: usize,
    warnings: &mut Vec<Diagnostic>,
) -> Result<FailLog, Diagnostic> {
    let text = uncoloured(source.text());
    let version = text.lines().next().and_then(|line| line.trim().strip_prefix(TITLE));
    if let Some(version) = version.filter(|version| version.trim() != VERSION) {
        return Err(source.error_at(1, format!("version {} needs a newer Kensa", excerpt(version))));
    }
    let places = Places::new(netlist);
    let lines = || (1..).zip(text.lines().map(str::trim));
    let mut failures = Vec::new();
    let mut add = |fields: Fields<'_>| {
        if failures.len() == MAX_FAILURES {
            return Err(format!(
                "more than the limit of {MAX_FAILURES} failures; cut the log short"
            ));
        }
        failures.push(mismatch(&fields, &places, patterns)?);
        Ok(())
    };
    let has_fail_lines = |commented: bool| {
        lines().any(|(_, line)| {
            line.starts_with('#') == commented && Fields::of_fail_line(line).is_some()
        })
    };
    // Some simulators put `#` before all that a testbench prints.
    match [false, true].into_iter().find(|&commented| has_fail_lines(commented)) {
        Some(commented) => {
            for (number, line) in lines().filter(|(_, line)| line.starts_with('#') == commented) {
                let added = Fields::of_fail_line(line).map_or(Ok(()), &mut add);
                added.map_err(|problem| source.error_at(number, problem))?;
            }
        }
        None => table::read(lines(), add)
            .map_err(|(number, problem)| source.error_at(number, problem))?,
    }
    let complete = lines().any(|(_, line)| counted_failures(line) == Some(failures.len()));
    if failures.is_empty() && !complete {
        return Err(source.error(
            "no failure found; write each as `FAIL pattern=3 pin=NAME`, `3 NAME` or `3 CHAIN CELL`, \
             or write `# PASS` for a good chip",
        ));
    }
    if let Some((number, _)) = lines().find(|(_, line)| line.contains("the chain test fails")) {
        warnings.push(
            source.error_at(number, "a scan chain is broken, so failures may not be the logic's"),
        );
    }
    Ok(FailLog::new(failures, complete))
}

/// The number of failures that a summary line says there were.
fn counted_failures(line: &str) -> Option<usize> {
    let mut words =
        line.strip_prefix('#')?.split([' ', '\t', '#', ':', ',']).filter(|word| !word.is_empty());
    match words.next()?.to_ascii_lowercase().as_str() {
        "pass" => Some(0),
        "failed" => words.next()?.parse().ok(),
        _ => None,
    }
}

fn index(text: &str, what: &str, count: usize) -> Result<usize, String> {
    // A spreadsheet may save a whole number as `3.0` or `3E+00`.
    match text.parse::<f64>().ok().filter(|number| *number >= 0.0 && number.fract() == 0.0) {
        Some(index) if index < count as f64 => Ok(index as usize),
        Some(_) => {
            Err(format!("there is no {what} {}: there are {count}, counted from 0", excerpt(text)))
        }
        None => Err(format!("`{}` is not a {what} number; count them from 0", excerpt(text))),
    }
}

/// The text without a terminal's colour codes.
fn uncoloured(text: Cow<'_, str>) -> Cow<'_, str> {
    let Some((start, rest)) = text.split_once("\u{1b}[") else { return text };
    let is_code = |letter: char| letter.is_ascii_digit() || letter == ';';
    let pieces = rest
        .split("\u{1b}[")
        .map(|it| it.trim_start_matches(is_code).strip_prefix('m').unwrap_or(it));
    std::iter::once(start).chain(pieces).collect::<String>().into()
}

fn mismatch(fields: &Fields<'_>, places: &Places<'_>, patterns: usize) -> Result<Mismatch, String> {
    let pattern = index(fields.pattern.unwrap_or_default(), "pattern", patterns)? as u32;
    let column = match (fields.chain.zip(fields.cell), fields.pin) {
        (Some((chain, cell)), _) => {
            let cells = &places.chains[index(chain, "chain", places.chains.len())?];
            cells[index(cell, "cell", cells.len())?]
        }
        (_, Some(pin)) => places.pin(pin)?,
        _ => return Err("a failure needs a pin, or a chain and a cell".into()),
    };
    Ok(Mismatch { pattern, column })
}

/// Writes a log that fits `netlist` as `FAIL` lines.
pub fn write(log: &FailLog, netlist: &Netlist) -> Vec<u8> {
    let spellings = Places::new(netlist).spellings();
    let mut text = format!("{TITLE}{VERSION}\n");
    for Mismatch { pattern, column } in &log.failures {
        _ = writeln!(text, "FAIL pattern={pattern} {}", spellings[*column as usize]);
    }
    _ = match (log.failures.len(), log.complete) {
        (0, _) => writeln!(text, "# PASS"),
        (count, true) => writeln!(text, "# FAILED: {count} mismatches"),
        (count, false) => writeln!(text, "# cut off after {count} mismatches"),
    };
    text.into_bytes()
}
