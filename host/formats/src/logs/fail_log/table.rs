//! Fail logs as tables: CSV or plain columns, with or without a header.

use super::Fields;
use crate::excerpt;

const DELIMITERS: [char; 3] = [',', ';', '\t'];

/// The cells of a row. What follows its first cell says how they are parted.
fn cells(line: &str, has_header: bool) -> Vec<String> {
    let rest = line.trim_start_matches(|letter: char| letter.is_ascii_digit() || letter == '.');
    let next = rest.trim_start_matches(' ').chars().next().filter(|it| DELIMITERS.contains(it));
    let anywhere = line.chars().find(|it| DELIMITERS.contains(it));
    let is_plain = rest.len() < line.len() && !has_header;
    let cells: Vec<String> = match if is_plain { next } else { anywhere } {
        None => line.split_whitespace().map(String::from).collect(),
        Some('\t') if is_plain && !line.contains('"') => {
            line.split_whitespace().map(String::from).collect()
        }
        Some(delimiter) if line.contains('"') => {
            let mut builder = csv::ReaderBuilder::new();
            builder.has_headers(false).delimiter(delimiter as u8);
            let record = builder.from_reader(line.as_bytes()).into_records().flatten().next();
            record.iter().flatten().map(String::from).collect()
        }
        Some(delimiter) => line.split(delimiter).map(String::from).collect(),
    };
    cells.iter().map(|cell| cell.trim().trim_matches('"').into()).collect()
}

fn by_header<'a>(header: &[String], row: &'a [String]) -> Fields<'a> {
    let mut fields = Fields::default();
    header.iter().zip(row).for_each(|(key, value)| fields.set(key, value));
    fields
}

/// A row without a header: the pattern, and then a pin or a chain and a cell.
fn by_position(row: &[String]) -> Option<Fields<'_>> {
    let filled = row.iter().map(String::as_str).filter(|cell| !cell.is_empty());
    let filled: Vec<&str> = filled.take_while(|cell| !cell.starts_with('#')).collect();
    let (pattern, pin, chain, cell) = match filled[..] {
        [pattern, pin] => (pattern, Some(pin), None, None),
        [pattern, chain, cell] => (pattern, None, Some(chain), Some(cell)),
        _ => return None,
    };
    Some(Fields { pattern: Some(pattern), pin, chain, cell })
}

fn is_header(row: &[String]) -> bool {
    by_header(row, row).is_whole()
}

fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok_and(f64::is_finite)
}

/// A spreadsheet's error in the first cell is not a comment, but a failure that has been damaged.
fn is_comment(line: &str) -> bool {
    const ERRORS: [&str; 6] = ["N/A", "VALUE!", "REF!", "DIV/0!", "NUM!", "NAME?"];
    let rest = line.trim_start_matches('"').strip_prefix('#');
    rest.is_some_and(|rest| !ERRORS.iter().any(|error| rest.starts_with(error)))
}

pub fn recognise(head: &str) -> bool {
    let mut lines =
        head.lines().map(str::trim).filter(|line| !line.is_empty() && !is_comment(line));
    lines.next().map(|line| cells(line, false)).is_some_and(|row| {
        is_header(&row)
            || by_position(&row).and_then(|fields| fields.pattern).is_some_and(is_number)
    })
}

/// Hands each failure to `add`. Titles may stand above the table; inside it every row must read.
pub fn read<'a>(
    lines: impl Iterator<Item = (usize, &'a str)> + Clone,
    mut add: impl FnMut(Fields<'_>) -> Result<(), String>,
) -> Result<(), (usize, String)> {
    /// How far down a header may stand.
    const PREAMBLE: usize = 100;
    let lines = lines.filter(|(_, line)| !is_comment(line));
    let rows = lines.clone().take(PREAMBLE).map(|(number, line)| (number, cells(line, false)));
    let (start, header) = rows.into_iter().find(|(_, row)| is_header(row)).unwrap_or_default();
    let mut has_begun = !header.is_empty();
    for (number, line) in lines.filter(|&(number, _)| number > start) {
        let row = cells(line, !header.is_empty());
        has_begun |= row.first().is_some_and(|cell| is_number(cell));
        if !has_begun || row == header || row.iter().all(String::is_empty) {
            continue;
        }
        let fields =
            if header.is_empty() { by_position(&row) } else { Some(by_header(&header, &row)) };
        let fields = fields.filter(Fields::is_whole).ok_or_else(|| {
            let remedy = "give the pattern and then a pin, or a chain and a cell, or name the columns in a header";
            format!("`{}` is not a failure; {remedy}", excerpt(line))
        });
        fields.and_then(&mut add).map_err(|problem| (number, problem))?;
    }
    Ok(())
}
