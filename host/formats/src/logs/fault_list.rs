//! Lists of faults as CSV: `fault,class,reason`, of which only the first column is needed.

use crate::{Diagnostic, Source};

/// One listed fault.
pub struct Row {
    /// Its line in the file.
    pub line: usize,
    /// Its name.
    pub fault: String,
    /// Its class; empty if it has none.
    pub class: String,
}

/// What a spreadsheet would take for the start of a formula; such a name gets a quote before it.
const FORMULA_STARTS: [char; 5] = ['=', '+', '-', '@', '\''];
const SEPARATORS: [char; 3] = [',', ';', '\t'];

/// The number of the header's line, from 0, and its separator. A title may stand above it.
fn header(text: &str) -> Option<(usize, char)> {
    const MOST_TITLE_LINES: usize = 20;
    text.lines().take(MOST_TITLE_LINES).enumerate().find_map(|(at, line)| {
        let separator = SEPARATORS.into_iter().find(|&it| line.contains(it)).unwrap_or(',');
        let mut columns = line.split(separator).map(|column| column.trim().trim_matches('"'));
        columns.any(|column| column.eq_ignore_ascii_case("fault")).then_some((at, separator))
    })
}

/// Whether text that starts with `head` looks like this format.
pub fn recognise(head: &str) -> bool {
    header(head).is_some()
}

/// Reads the rows under the header.
pub fn read(source: &Source) -> Result<Vec<Row>, Diagnostic> {
    let text = source.text();
    let (skipped, separator) = header(&text).ok_or_else(|| {
        source.error_at(1, "start a fault list with the header `fault,class,reason`")
    })?;
    let mut columns: Option<[Option<usize>; 2]> = None;
    let mut rows = Vec::new();
    // No name holds a line break, so each line is a record, and its number is exact.
    let mut reader = csv::ReaderBuilder::new();
    reader
        .delimiter(separator as u8)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .buffer_capacity(256);
    for (line, text) in
        (1..).zip(text.lines()).skip(skipped).filter(|(_, text)| !text.starts_with('#'))
    {
        let fields: Vec<String> = match text.contains('"') {
            true => {
                let record = reader.from_reader(text.as_bytes()).into_records().next().transpose();
                record
                    .map_err(|cause| source.error_at(line, cause.to_string()))?
                    .iter()
                    .flatten()
                    .map(String::from)
                    .collect()
            }
            false => text.split(separator).map(|field| field.trim().into()).collect(),
        };
        let Some([fault, class]) = columns else {
            columns = Some(
                ["fault", "class"]
                    .map(|name| fields.iter().position(|it| it.eq_ignore_ascii_case(name))),
            );
            continue;
        };
        let [fault, class] = [fault, class].map(|column: Option<usize>| {
            column.and_then(|at| fields.get(at)).map_or("", String::as_str)
        });
        match fault {
            "" if fields.iter().all(String::is_empty) => {}
            "" => {
                return Err(source.error_at(
                    line,
                    "this row names no fault; fill in its `fault` column, or remove it",
                ));
            }
            _ => rows.push(Row {
                line,
                fault: fault.strip_prefix('\'').unwrap_or(fault).into(),
                class: class.into(),
            }),
        }
    }
    Ok(rows)
}

/// Writes each fault's name, class and reason.
pub fn write<'a>(rows: impl Iterator<Item = (String, &'a str, &'a str)>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut put = |record: [&str; 3]| writer.write_record(record).expect("writing to memory");
    put(["fault", "class", "reason"]);
    for (mut fault, class, reason) in rows {
        if fault.starts_with(FORMULA_STARTS) || fault.starts_with('#') {
            fault.insert(0, '\'');
        }
        put([&fault, class, reason]);
    }
    writer.into_inner().expect("writing to memory")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn names(text: impl Into<Vec<u8>>) -> Vec<String> {
        let rows = read(&Source::new("f.csv", text).unwrap()).unwrap();
        rows.into_iter().map(|row| format!("{} {} {}", row.line, row.fault, row.class)).collect()
    }

    #[test]
    fn awkward_names_stay_text_and_come_back() {
        let rows = ["=a:sa0", "b,\"c:sa1", "'d:sa0", "#e:sa0"]
            .map(|name| (name.to_string(), "ND", "x, y"));
        let text = write(rows.into_iter());
        assert!(String::from_utf8_lossy(&text).contains("\n'=a:sa0,"));
        assert_eq!(names(text), ["2 =a:sa0 ND", "3 b,\"c:sa1 ND", "4 'd:sa0 ND", "5 #e:sa0 ND"]);
    }

    #[test]
    fn a_spreadsheet_may_add_a_title_and_move_the_columns() {
        assert_eq!(
            names("My list\r\n\r\nClass;Fault\r\nau; a:sa0\r\n;\r\n;b:sa1\r\n"),
            ["4 a:sa0 au", "6 b:sa1 "]
        );
    }
}
