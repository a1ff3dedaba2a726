//! Reports as text, CSV and JSON.

use crate::terminal::inert;
use kensa_model::{Table, Value, json};
use kensa_runtime::PassResult;
use std::fmt::Write;

/// The version of everything that `--json` prints.
pub const JSON_VERSION: u32 = 1;
/// Rows of a table, or names of a list, that are printed without `--full`.
const SHOWN: usize = 16;

pub fn json(results: &[PassResult]) -> String {
    format!("{}\n", json!({"version": JSON_VERSION, "passes": results}))
}

/// A value as text, with the first `most` items of a list.
pub fn plain(value: &Value, most: usize) -> String {
    match value {
        Value::Null => "-".into(),
        Value::String(text) => inert(text),
        Value::Array(items) if items.is_empty() => "none".into(),
        Value::Array(items) => {
            let mut words: Vec<String> =
                items.iter().take(most).map(|item| plain(item, most)).collect();
            if items.len() > most {
                words.push(format!("... ({} in all)", items.len()));
            }
            words.join(" ")
        }
        Value::Number(number) if number.is_f64() => {
            let digits = format!("{:.4}", number.as_f64().unwrap_or_default());
            digits.trim_end_matches('0').trim_end_matches('.').into()
        }
        other => inert(&other.to_string()),
    }
}

/// Aligned columns: numbers to the right, words to the left.
pub fn table(table: &Table, indent: &str, most: usize) -> String {
    let shown = &table.rows[..table.rows.len().min(most)];
    let mut lines: Vec<Vec<String>> = vec![table.columns.iter().map(|name| inert(name)).collect()];
    lines.extend(shown.iter().map(|row| row.iter().map(|value| plain(value, most)).collect()));
    let layout: Vec<(usize, bool)> = (0..table.columns.len())
        .map(|at| {
            let widest = lines.iter().map(|line| line[at].chars().count()).max().unwrap_or(0);
            (widest.min(80), shown.iter().any(|row| row[at].is_number()))
        })
        .collect();
    let mut text = String::new();
    for line in lines {
        let cells = line.iter().zip(&layout).map(|(cell, &(width, numeric))| {
            if numeric { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
        });
        _ = writeln!(text, "{indent}{}", cells.collect::<Vec<_>>().join("  ").trim_end());
    }
    if table.rows.len() > most {
        _ = writeln!(
            text,
            "{indent}... {} rows in all; --full or --json prints them",
            table.rows.len()
        );
    }
    text
}

pub fn csv(table: &Table) -> String {
    // A spreadsheet would run text that starts like a formula.
    let guard = |text: String| {
        if text.starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
    };
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::Number(number) => number.to_string(),
        other => guard(plain(other, usize::MAX)),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    let header = table.columns.iter().map(|name| guard(inert(name))).collect::<Vec<_>>();
    for record in
        [header].into_iter().chain(table.rows.iter().map(|row| row.iter().map(cell).collect()))
    {
        writer.write_record(record).expect("a rectangular table, written to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().expect("writing to memory")).into_owned()
}

/// The tables of a result that have rows, its profile last.
pub fn tables(result: &PassResult) -> impl Iterator<Item = (&str, &Table)> {
    let own = result.report.tables.iter().map(|(name, table)| (name.as_str(), table));
    own.chain(result.profile.iter().map(|table| ("profile", table)))
        .filter(|(_, table)| !table.rows.is_empty())
}

/// The metrics of a result; those that are for scripts only if `full`.
pub fn metrics(result: &PassResult, full: bool) -> impl Iterator<Item = (&String, &Value)> {
    let report = &result.report;
    report.metrics.iter().filter(move |(name, _)| full || !report.details.contains(name))
}

/// A pass's result as the command prints it; long tables and lists are cut short unless `full`.
pub fn text(result: &PassResult, full: bool) -> String {
    let most = if full { usize::MAX } else { SHOWN };
    let mut text = format!("{} ({:.2} s)\n", result.pass, result.seconds);
    let metrics = Vec::from_iter(metrics(result, full));
    let width = metrics.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(80);
    for (name, value) in metrics {
        _ = writeln!(text, "  {:<width$}  {}", inert(name), plain(value, most));
    }
    for (name, rows) in tables(result) {
        _ = write!(text, "\n  {}:\n{}", inert(name), table(rows, "    ", most));
    }
    text + "\n"
}
