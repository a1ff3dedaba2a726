//! Pictures of scan paths: rows of boxes, from the scan input to the scan output.

use super::figure;
use super::svg::{Drawing, LETTER};
use crate::render::plain;
use kensa_model::{Netlist, Table};

const MAX_PATHS: usize = 64;
/// Of a longer path, only the two ends are drawn.
const MAX_STOPS: usize = 96;
const WIDTH: f64 = 1040.0;

struct Stop {
    name: String,
    class: &'static str,
    /// What is written on the wire that leads here.
    link: String,
}

fn draw(paths: impl Iterator<Item = Vec<Stop>>) -> String {
    const GAP: f64 = 26.0;
    const ROW: f64 = 36.0;
    let (mut drawing, mut y, mut widest) = (Drawing::default(), 10.0, 0f64);
    for mut path in paths.take(MAX_PATHS) {
        if path.len() > MAX_STOPS {
            let left_out = MAX_STOPS / 2..path.len() - MAX_STOPS / 2;
            let gap = Stop {
                name: format!("{} more", left_out.len()),
                class: "plain",
                link: String::new(),
            };
            path.splice(left_out, [gap]);
        }
        let mut x = 1.0;
        for (at, stop) in path.iter().enumerate() {
            let width = 14.0 + LETTER * stop.name.chars().count().min(28) as f64;
            if at > 0 {
                if x + GAP + width > WIDTH {
                    (x, y) = (GAP, y + ROW);
                }
                let (tip, level) = (x + GAP, y + 11.0);
                drawing.line(
                    "wire",
                    [
                        (x, level),
                        (tip, level),
                        (tip - 5.0, level - 3.0),
                        (tip, level),
                        (tip - 5.0, level + 3.0),
                    ],
                );
                drawing.text("middle faint", (x + GAP / 2.0, y + 2.0), &stop.link);
                x = tip;
            }
            drawing.block(stop.class, (x, y), (width, 22.0), &stop.name, &stop.name);
            x += width;
            widest = widest.max(x);
        }
        y += ROW + 10.0;
    }
    drawing.finish((widest + 2.0, y - 18.0))
}

/// The scan chains, if there are any.
pub fn of_netlist(netlist: &Netlist) -> Option<String> {
    let test = &netlist.annotations.test;
    let stop = |name: &str, class, inverted: bool| Stop {
        name: name.into(),
        class,
        link: if inverted { "¬" } else { "" }.into(),
    };
    let paths = test.chains.iter().enumerate().map(|(at, chain)| {
        let ports = test.ports.get(at);
        let input = ports.map(|ports| stop(&netlist[ports.input].name, "port", false));
        let output =
            ports.map(|ports| stop(&netlist.outputs[ports.output].name, "port", ports.inverted));
        let cells =
            chain.cells.iter().map(|cell| stop(&netlist[cell.flop].name, "scanned", cell.inverted));
        input.into_iter().chain(cells).chain(output).collect()
    });
    let caption = format!(
        "{} of {} chains, in shift order; ¬ marks an inversion",
        test.chains.len().min(MAX_PATHS),
        test.chains.len()
    );
    (!test.chains.is_empty()).then(|| figure(&caption, &draw(paths)))
}

/// The paths in a table whose columns start with `path`, `from` and `to`. A fourth labels the links.
pub fn of_table(table: &Table) -> Option<String> {
    let paths = table.rows.chunk_by(|a, b| a[0] == b[0]).map(|links| {
        let first = Stop { name: plain(&links[0][1], 1), class: "port", link: String::new() };
        let rest = (1..).zip(links).map(|(number, link)| Stop {
            name: plain(&link[2], 1),
            class: if number == links.len() { "port" } else { "register" },
            link: link.get(3).map(|label| plain(label, 1)).unwrap_or_default(),
        });
        [first].into_iter().chain(rest).collect()
    });
    (table.columns.get(..3)? == ["path", "from", "to"]).then(|| draw(paths))
}
