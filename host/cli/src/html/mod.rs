//! The report as one page that needs no other file. All that a user or a plugin named is escaped.

mod chains;
mod charts;
mod datapath;
mod origin;
mod schedule;
mod svg;

pub use origin::{Origin, record_command};

use crate::render;
use crate::terminal::inert;
use kensa_model::{Table, Value};
use kensa_runtime::{PassResult, Registry, Run, RunWriter};
use std::fmt::Write;

/// Rows of a table, or items of a list, that a page holds.
const MAX_ROWS: usize = 2000;

pub fn register(registry: &mut Registry) {
    registry.add_run_writer(RunWriter {
        kind: "report",
        extension: "html",
        write: |run| Ok(report(run).into_bytes()),
    });
}

/// `text` as it must stand in HTML or SVG, inside an element or a quoted attribute.
fn escaped(text: &str) -> String {
    let specials = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    specials.iter().fold(inert(text), |text, &(special, name)| text.replace(special, name))
}

fn shown(value: &Value) -> String {
    escaped(&render::plain(value, MAX_ROWS))
}

/// A heading, as text, and the markup under it.
type Section = (String, String);

fn page(title: &str, sections: &[Section]) -> String {
    let (title, style, script) =
        (escaped(title), include_str!("page.css"), include_str!("sort.js"));
    let (mut links, mut body) = (String::new(), String::new());
    for (at, (heading, markup)) in sections.iter().enumerate() {
        let heading = escaped(heading);
        _ = write!(links, "<a href='#s{at}'>{heading}</a>");
        _ = writeln!(body, "<section id='s{at}'><h2>{heading}</h2>\n{markup}</section>");
    }
    format!(
        "<!doctype html>\n<html lang='en'><head><meta charset='utf-8'>\n\
         <meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
         <meta name='viewport' content='width=device-width, initial-scale=1'>\n\
         <title>{title}</title>\n<style>\n{style}</style></head>\n\
         <body><header><h1>{title}</h1><nav>{links}</nav></header>\n<main>\n{body}</main>\n<script>\n{script}</script></body></html>\n"
    )
}

fn figure(caption: &str, markup: &str) -> String {
    format!(
        "<figure><figcaption>{}</figcaption><div class='scroll'>{markup}</div></figure>\n",
        escaped(caption)
    )
}

fn table(name: &str, table: &Table) -> String {
    let rows = &table.rows[..table.rows.len().min(MAX_ROWS)];
    let class =
        |at: usize| if rows.iter().any(|row| row[at].is_number()) { " class='number'" } else { "" };
    let classes = Vec::from_iter((0..table.columns.len()).map(class));
    let mut markup = String::from("<table><thead><tr>");
    for (column, class) in table.columns.iter().zip(&classes) {
        _ = write!(markup, "<th{class}><button>{}</button></th>", escaped(column));
    }
    markup += "</tr></thead><tbody>\n";
    for row in rows {
        let cells = row
            .iter()
            .zip(&classes)
            .map(|(value, class)| format!("<td{class}>{}</td>", shown(value)));
        _ = writeln!(markup, "<tr>{}</tr>", String::from_iter(cells));
    }
    let caption = match table.rows.len() {
        all if all > MAX_ROWS => {
            format!("{name} (the first {MAX_ROWS} of {all} rows; --json prints them all)")
        }
        all @ 11.. => format!("{name} ({all} rows)"),
        _ => name.into(),
    };
    figure(&caption, &(markup + "</tbody></table>"))
}

fn pass(result: &PassResult, registry: &Registry) -> Section {
    let summary = registry.pass(&result.pass).map_or("", |pass| &pass.spec.summary);
    let params =
        String::from_iter(result.params.0.iter().map(|(key, value)| format!(" {key}={value}")));
    let mut markup =
        format!("<p>{}. <code>{}</code></p>\n<dl>", escaped(summary), escaped(params.trim()));
    let mut metrics =
        Vec::from_iter(render::metrics(result, false).map(|(name, value)| (name, shown(value))));
    let is_long = |text: &str| text.len() > 24;
    metrics.sort_by_key(|(_, text)| is_long(text));
    for (name, text) in metrics {
        let class = if is_long(&text) { " class='long'" } else { "" };
        _ = write!(markup, "<div{class}><dt>{}</dt><dd>{text}</dd></div>", escaped(name));
    }
    markup += "</dl>\n<div class='figures'>\n";
    for (name, series) in &result.report.series {
        markup.extend(charts::curve(series).map(|chart| figure(name, &chart)));
    }
    for (name, rows) in render::tables(result) {
        markup.extend(chains::of_table(rows).map(|picture| figure(name, &picture)));
        markup += &table(name, rows);
    }
    (result.pass.clone(), markup + "</div>")
}

/// Each pass that ran more than once, with the parameters and numbers that differ side by side.
fn repeats(results: &[PassResult]) -> impl Iterator<Item = Section> {
    let is_first = |&(at, result): &(usize, &PassResult)| {
        results[..at].iter().all(|it| it.pass != result.pass)
    };
    results.iter().enumerate().filter(is_first).filter_map(move |(_, first)| {
        let runs = Vec::from_iter((1..).zip(results).filter(|(_, it)| it.pass == first.pass));
        let metric = |result: &PassResult, name: &str| {
            result.report.metrics.get(name).cloned().unwrap_or_default()
        };
        let numbers = first.report.metrics.iter().filter(|(_, value)| value.is_number());
        let names = Vec::from_iter(
            numbers
                .filter(|&(name, value)| runs.iter().any(|(_, it)| metric(it, name) != *value))
                .map(|it| it.0),
        );
        let rows = runs.iter().map(|&(step, result)| {
            let differs = |&(key, value): &(&String, &String)| {
                runs.iter().any(|(_, it)| it.params.0.get(key) != Some(value))
            };
            let params = String::from_iter(
                result
                    .params
                    .0
                    .iter()
                    .filter(differs)
                    .map(|(key, value)| format!(" {key}={value}")),
            );
            [format!("step {step}{params}").into()]
                .into_iter()
                .chain(names.iter().map(|name| metric(result, name)))
                .collect()
        });
        let columns = ["run"]
            .into_iter()
            .chain(names.iter().map(|name| name.as_str()))
            .map(String::from)
            .collect();
        let compared = Table { columns, rows: rows.collect() };
        (!names.is_empty())
            .then(|| (format!("{} compared", first.pass), side_by_side(&compared, 1)))
    })
}

/// A table whose first `labels` columns name its rows, and a bar chart of each other column.
fn side_by_side(compared: &Table, labels: usize) -> String {
    let charts = (labels..compared.columns.len())
        .filter_map(|at| Some(figure(&compared.columns[at], &charts::bars(compared, labels, at)?)));
    format!(
        "{}<div class='figures'>\n{}</div>",
        table("results", compared),
        String::from_iter(charts)
    )
}

fn report(run: &Run<'_>) -> String {
    let mut sections = Vec::from_iter(run.results.iter().map(|result| pass(result, run.registry)));
    sections.extend(repeats(run.results));
    let pictures = [
        ("Schedule", schedule::picture(run.design)),
        ("Datapath", run.design.find().map(|rtl| datapath::picture(&rtl))),
        ("Scan chains", run.design.find().and_then(|netlist| chains::of_netlist(&netlist))),
    ];
    sections.extend(
        pictures.into_iter().filter_map(|(heading, markup)| Some((heading.into(), markup?))),
    );
    sections.push(
        Origin {
            registry: run.registry,
            session: run.session,
            inputs: run.inputs,
            steps: &run.job.steps,
        }
        .section(),
    );
    let design = run.job.inputs.first().and_then(|path| path.file_name()).unwrap_or_default();
    page(&format!("Kensa report: {}", design.to_string_lossy()), &sections)
}

/// The page of `kensa compare`.
pub fn comparison(compared: &Table, labels: usize, origin: &Origin<'_>) -> String {
    page(
        "Kensa comparison",
        &[("Comparison".into(), side_by_side(compared, labels)), origin.section()],
    )
}
