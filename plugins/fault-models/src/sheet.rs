//! Tables as people and spreadsheets write them.

use kensa_plugin::Result;

const SEPARATORS: [char; 3] = [',', ';', '\t'];
/// How far down a header is looked for; a title may stand above it.
const MOST_TITLE_LINES: usize = 20;

/// One row, with its place as `FILE:LINE`.
pub struct Row<const N: usize> {
    pub place: String,
    pub fields: [String; N],
}

/// The start of some text, short enough for a message.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 60;
    text.char_indices().nth(LENGTH).map_or(text.into(), |(end, _)| format!("{}...", &text[..end]))
}

fn separator_of(line: &str) -> Option<char> {
    let present = SEPARATORS.into_iter().filter(|&own| line.contains(own));
    present.max_by_key(|&own| line.matches(own).count())
}

fn split(line: &str, separator: Option<char>) -> Result<Vec<String>> {
    let mut fields: Vec<String> = match separator {
        None => line.split_whitespace().map(String::from).collect(),
        Some(separator) if line.contains('"') => {
            let mut reader = csv::ReaderBuilder::new();
            reader.delimiter(separator as u8).has_headers(false).buffer_capacity(256);
            let record = reader.from_reader(line.as_bytes()).into_records().next().transpose()?;
            record.iter().flatten().map(|field| field.trim().into()).collect()
        }
        Some(separator) => line.split(separator).map(|field| field.trim().into()).collect(),
    };
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    Ok(fields)
}

/// The rows of a file. Without a header they have the `columns` in this order; with one, in any
/// order and among others. The first `needed` columns must be filled.
pub fn rows<const N: usize>(
    file: &str,
    text: &str,
    columns: [&str; N],
    needed: usize,
) -> Result<Vec<Row<N>>> {
    let lines = (1..).zip(text.lines().map(str::trim_end));
    let lines = lines.filter(|(_, line)| !line.is_empty() && !line.trim_start().starts_with('#'));
    let heads = Vec::from_iter(lines.clone().take(MOST_TITLE_LINES).map(|(_, line)| line));
    let header = heads.iter().enumerate().find_map(|(at, line)| {
        let fields = split(line, separator_of(line)).ok()?;
        let named =
            columns.map(|name| fields.iter().position(|field| field.eq_ignore_ascii_case(name)));
        named[..needed].iter().all(Option::is_some).then_some((at + 1, named, fields.len()))
    });
    let (skipped, positions, width) = header.unwrap_or((0, std::array::from_fn(Some), N));
    let separator = heads.get(skipped.saturating_sub(1)).and_then(|line| separator_of(line));
    let mut rows = Vec::new();
    for (number, line) in lines.skip(skipped) {
        let place = format!("{file}:{number}");
        let given = split(line, separator).map_err(|cause| format!("{place}: {cause}"))?;
        if given.is_empty() {
            continue;
        }
        let fields =
            positions.map(|at| at.and_then(|at| given.get(at)).cloned().unwrap_or_default());
        if fields[..needed].iter().any(String::is_empty) || given.len() > width {
            return Err(
                format!("{place}: write `{}`, not `{}`", columns.join(","), excerpt(line)).into()
            );
        }
        rows.push(Row { place, fields });
    }
    if rows.is_empty() {
        return Err(
            format!("{file}:1: there is no row; write each as `{}`", columns.join(",")).into()
        );
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        match rows("f", text, ["net1", "net2", "kind"], 2) {
            Ok(rows) => {
                rows.iter().map(|row| format!("{} {}|", row.place, row.fields.join(" "))).collect()
            }
            Err(problem) => problem.to_string(),
        }
    }

    #[test]
    fn headers_separators_and_quotes_are_followed() {
        assert_eq!(read("# near\n\na  b\nc d or\n"), "f:3 a b |f:4 c d or|");
        assert_eq!(read("fF;Net2;NET1\n1,5;\"b;c\";a\n;;\n"), "f:2 a b;c |");
        assert_eq!(read("Near, by layout\nnet1;net2\na;b\n"), "f:3 a b |");
        assert_eq!(read("a,b\nc\n"), "f:2: write `net1,net2,kind`, not `c`");
        assert_eq!(read("a,b,and,7\n"), "f:1: write `net1,net2,kind`, not `a,b,and,7`");
        assert!(read("net1,net2\n").starts_with("f:1: there is no row"));
    }
}
